"""The walkers of all populations. Each group follows its own headings, and senses everyone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.binning import density_of_one
from ...agents.people import GONE
from ...agents.placement import apportion
from ...agents.smoothing import Smoother
from ...agents.walkers import Everyone, Proposal, Walkers
from ...agents.walls.admission import CELL, DX, DY, TURNSTILE, admit
from ...continuum.geometry.paces import Conditions
from ...continuum.runtime.arrays import Flags, Floats, Ints
from ...continuum.scheme import Scheme
from ..problem import Problem
from ..state import Stateful
from .bodies import Bodies
from .counterflow import Counterflow
from .mixture import room_to_enter, summed
from .tracers import DUE, OUTSIDE, WALKING

_TRIES = 6  # places at which a body tries to enter, in each step


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Which walkers stand for the crowd."""

    count: int
    seed: int = 0
    smoothing: float = 0.0
    radius: float = 0.0  # of their bodies


class Groups(Stateful):
    """`groups[p]` are the walkers of population p, if it has any. Ids run crowd after crowd.

    Those who have yet to start are in no group's density. Times are in steps.
    """

    def __init__(self, problem: Problem, scheme: Scheme, sample: Sample) -> None:
        self._problem, self._scheme = problem, scheme
        self.count, self.seed, count = sample.count, sample.seed, sample.count
        self.sizes = apportion(problem.timetable.masses, count)
        self.crowd = np.repeat(np.arange(len(self.sizes), dtype=np.int16), self.sizes)
        self.start, self.pace = np.broadcast_to(0.0, count), np.broadcast_to(1.0, count)
        if problem.timetable.has_late:
            self.start = problem.draw_from([c.start for c in problem.crowds], count, self.seed, 4)
        is_paced = problem.timetable.has_late or np.any(problem.streams.paces != 1)
        if is_paced:
            self.pace = problem.draw_from([c.pace for c in problem.crowds], count, self.seed, 5)
        self.ids: dict[int, Any] = {0: slice(None)}
        if len(problem.populations) > 1:
            populations = problem.streams.population_of[self.crowd]
            self.ids = {
                p: np.flatnonzero(populations == p) for p in np.unique(populations).tolist()
            }
        positions, sensing = problem.draw_positions(count, self.seed), scheme.sensing
        self.bodies = Bodies(problem, sample.radius) if sample.radius else None
        if self.bodies:
            positions = self.bodies.eased(positions, self.crowd)
        self.groups: dict[int, Walkers] = {}
        for population, ids in self.ids.items():
            group = self.groups[population] = Walkers(
                scheme,
                positions[ids],
                mass=problem.mass * (len(self.crowd[ids]) / count),
                smoothing=sample.smoothing,
                wall_reach=sample.smoothing if sensing and sensing.walls_as == "crowd" else 0,
                seed=self.seed + (population << 64),
            )
            if self.bodies:
                group.people = group.people._replace(since=np.full(group.count, np.inf))
            if is_paced:
                group.people = group.people._replace(pace=self.pace[ids].copy())
        self._counterflow = (
            Counterflow(scheme, problem.lane_length) if len(self.groups) > 1 else None
        )
        self._allowances = group.turnstiles  # the last group's serve for all
        self.of_one, self.smooth = (
            density_of_one(problem.grid, problem.mass / count),
            Smoother(problem.grid, sample.smoothing),
        )
        self._hold_back_the_late()

    def _hold_back_the_late(self) -> None:
        """Each late walker has a row, in order of starting."""
        timetable = self._problem.timetable
        late = (
            np.flatnonzero(timetable.late[self.crowd]) if timetable.has_late else np.empty(0, int)
        )
        self.late = late = late[np.argsort(self.start[late], kind="stable")]
        self.home = {name: self.gather(name)[late] for name in ("x", "y", "cell")}
        self.stage, self._first_step = (
            np.full(len(late), DUE, np.int8),
            self.start[late].astype(int),
        )
        self.entered, self.outside_cost = self.start[late], np.zeros(len(late))
        self._arrives = timetable.arrives[self.crowd[late]]
        self.population_of_late = self._problem.streams.population_of[self.crowd[late]]
        self._row_of = np.zeros(self.count if len(late) else 0, int)
        self._row_of[late] = np.arange(len(late))
        self._rank = late.copy()  # within its group
        for population, group in self.groups.items():
            own = self.population_of_late == population
            if len(self._problem.populations) > 1:
                self._rank[own] = np.searchsorted(self.ids[population], late[own])
            if own.any():
                group.place(self._rank[own], np.nan, np.nan, GONE)
        self._just_started = np.empty(0, int)
        self._count_the_standing()

    def _count_the_standing(self) -> None:
        self._standing = np.flatnonzero((self.stage == DUE) & ~self._arrives)
        self._standing_counts = self.standing = None
        if len(self._standing):
            self._standing_counts = self.counted(self._standing).astype(np.int32)
            self.standing = self.smooth(self._standing_counts * self.of_one)
        self._add_up()

    def counted(self, rows: Ints, weights: Floats | None = None) -> NDArray[Any]:
        """These late walkers, by the cell that they start in."""
        return np.bincount(self.home["cell"][rows], weights, self._problem.grid.size)

    def _add_up(self) -> None:
        others = [] if self.standing is None else [self.standing]
        self.density = summed([group.density for group in self.groups.values()] + others)

    @property
    def counts(self) -> Ints:
        counts: list[Any] = [group.counts for group in self.groups.values()]
        return summed(counts + [self._standing_counts] * (self.standing is not None))  # type: ignore[return-value]

    @property
    def binned(self) -> Floats:
        """The density before smoothing."""
        return self.counts * self.of_one

    def own_density(self, population: int) -> Floats:
        """Of all in one population who are inside."""
        density = self.groups[population].density
        own = self._standing[self.population_of_late[self._standing] == population]
        return density + self.smooth(self.counted(own) * self.of_one) if len(own) else density

    @property
    def exit_counts(self) -> Ints:
        return sum(group.exit_counts for group in self.groups.values())  # type: ignore[return-value]

    @property
    def remaining(self) -> int:
        """Those who have not left, whether or not they have come."""
        return sum(group.inside for group in self.groups.values())

    @property
    def present(self) -> int:
        return self.remaining - int(np.count_nonzero(self.stage != WALKING)) + len(self._standing)

    def gather(self, name: str) -> NDArray[Any]:
        """A field of `People`, by id. Do not change it."""
        parts = [getattr(group.people, name) for group in self.groups.values()]
        if len(parts) == 1:
            return np.asarray(parts[0])
        whole = np.empty(self.count, parts[0].dtype)
        for ids, part in zip(self.ids.values(), parts, strict=True):
            whole[ids] = part
        return whole

    def where(self, name: str, *, outside_too: bool = False) -> NDArray[Any]:
        """The x, y or cell of all, with those who stand in their places."""
        rows = np.flatnonzero(self.stage != WALKING) if outside_too else self._standing
        if not len(rows):
            return self.gather(name)
        values = self.gather(name).copy()
        values[self.late[rows]] = self.home[name][rows]
        return values

    def set_off(self, step: int) -> Ints:
        """Start those whose time comes within this step. Returns their rows."""
        due = np.arange(*np.searchsorted(self._first_step, [step, step + 1]))
        self.stage[due[self._arrives[due]]] = OUTSIDE
        risen, (entering, doors) = due[~self._arrives[due]], self._enter(step)
        starters, places = np.concatenate([risen, entering]), np.concatenate([risen, doors])
        self.stage[starters], self._just_started = WALKING, starters
        self.entered[starters] = np.maximum(self.entered[starters], step)
        for population, group in self.groups.items():
            theirs = self.population_of_late[starters] == population
            if len(own := starters[theirs]):
                group.place(self._rank[own], *(each[places[theirs]] for each in self.home.values()))
                # They walk for what is left of the step.
                group.people.pace[self._rank[own]] *= step + 1 - self.entered[own]
        if len(starters):
            self._count_the_standing()
        return due

    def _enter(self, step: int) -> tuple[Ints, Ints]:
        """Those who come in, and the rows whose places they take.

        A body whose own place is taken tries those of others in its crowd.
        """
        rows = self._find_room()
        if not (self.bodies and len(rows)):
            return rows, rows
        ids, crowds = self.late[rows, None], self.crowd[self.late[rows], None]
        first = (np.cumsum(self.sizes) - self.sizes)[crowds]
        others = first + (ids + np.arange(_TRIES) * (1 + _TRIES * step)) % self.sizes[crowds]
        others[:, :1] = ids
        tries = self._row_of[others]
        moves = self._problem.grid.moves
        chosen = self.bodies.free_places(
            np.stack([self.home[a][tries] for a in "xy"], axis=2) - moves(self.home["cell"][tries]),
            np.column_stack([self.where(axis) for axis in "xy"]) - moves(self.where("cell")),
        )
        return rows[chosen >= 0], tries[chosen >= 0, chosen[chosen >= 0]]

    def _find_room(self) -> Ints:
        """Those outside who can enter: the earliest, while their cells and the whole have room."""
        waiting = np.flatnonzero(self.stage == OUTSIDE)
        if not len(waiting):
            return waiting
        cells, which, counts = np.unique(
            self.home["cell"][waiting], return_inverse=True, return_counts=True
        )
        room = np.minimum(
            room_to_enter(self._problem, self.density[cells]) / self.of_one[cells], self.count
        )
        ahead = np.empty(len(waiting), int)
        ahead[np.argsort(which, kind="stable")] = np.arange(len(waiting)) - np.repeat(
            np.cumsum(counts) - counts, counts
        )
        # Where a cell holds less than one walker, each has room for a part of one. They add up.
        most = np.minimum(room, counts).sum()
        return waiting[ahead < room[which]][: int(np.ceil(most))]

    def advance(self, policies: Ints, conditions: Conditions, costs: Sequence[Floats]) -> None:
        least = self._least_paces(policies)
        counts, proposals = self.counts, {}
        standing = {name: each[self._standing] for name, each in self.home.items()}
        surroundings = (
            self.bodies.surroundings(self.groups, standing, policies) if self.bodies else {}
        )
        for population, group in self.groups.items():
            theirs, others = (
                self._problem.populations[population].meets(conditions),
                Everyone(self.density, counts, least[population], surroundings.get(population)),
            )
            proposals[population] = group.propose(
                policies[population], theirs, costs[population], others
            )
        for group, proposal, admitted in zip(
            self.groups.values(), proposals.values(), self._admit(proposals, policies), strict=True
        ):
            group.settle(proposal, admitted)
        if len(self.late):
            self._end_first_steps(costs)
        self._add_up()

    def _least_paces(self, policies: Ints) -> dict[int, Floats]:
        if self._counterflow is None:
            return dict.fromkeys(self.groups, np.empty(0))
        densities = [group.binned for group in self.groups.values()]
        rows = self._counterflow.least_paces(densities, self.density, policies[list(self.groups)])
        return dict(zip(self.groups, rows, strict=True))

    def _admit(self, proposals: dict[int, Proposal], policies: Ints) -> list[Flags | None]:
        """Among several populations, a doorway has one allowance for both directions."""
        logs = [log for proposal in proposals.values() for log in proposal.logs]
        if not logs or len(proposals) == 1:
            return [admit(self._allowances, logs) if logs else None] * len(proposals)
        rows = [np.concatenate(proposal.logs) for proposal in proposals.values()]
        crossed = [log[:, TURNSTILE].astype(int) for log in rows]
        for log, population in zip(rows, proposals, strict=True):
            heading = self._scheme.controls.velocity[policies[population][log[:, CELL].astype(int)]]
            # Whoever is jostled back through a neck gives a turn back, and does not take one.
            jostled = np.sum(heading * log[:, [DX, DY]], axis=1) < 0
            doorway = log[:, TURNSTILE] // 2
            log[:, TURNSTILE] = 2 * doorway + (jostled & (doorway >= self._problem.grid.exit_count))
        shared = self._allowances._replace(passed=np.zeros_like(self._allowances.passed))
        turnstiles = np.concatenate(crossed)  # A step up a stair takes longer than one down.
        with np.errstate(invalid="ignore"):  # An exit area has no limit.
            tolls = np.nan_to_num(
                shared.per_step[turnstiles & ~1] / shared.per_step[turnstiles], nan=1
            )
        parts = np.split(admit(shared, rows, tolls), np.cumsum(list(map(len, rows)))[:-1])
        for group, turnstiles, admitted in zip(self.groups.values(), crossed, parts, strict=True):
            np.add.at(group.turnstiles.passed, turnstiles[admitted], 1)
        return list(parts)

    def _end_first_steps(self, costs: Sequence[Floats]) -> None:
        outside, starters = np.flatnonzero(self.stage == OUTSIDE), self._just_started
        for population, group in self.groups.items():
            own = starters[self.population_of_late[starters] == population]
            group.people.pace[self._rank[own]] = self.pace[self.late[own]]
            group.people.cost[self._rank[own]] *= group.steps - self.entered[own]
            own = outside[self.population_of_late[outside] == population]
            waited = np.minimum(group.steps - self.start[self.late[own]], 1) * self._scheme.step
            self.outside_cost[own] += waited * costs[population][self.home["cell"][own]]

    KEPT = "stage", "entered", "outside_cost", "groups"

    def restore(self, state: dict) -> None:
        super().restore(state)
        self._count_the_standing()
