"""The crowd as walkers, who plan from their own binned density."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...continuum.geometry.paces import Conditions
from ...continuum.runtime.arrays import Floats, Ints
from ..constants import MOST_WATCHED
from ..observers.observer import Occupants
from ..observers.outcomes import Fates, Outcomes, means_by_crowd, outcomes_of
from ..problem import Problem
from ..regret.history import Starters
from ..speed_classes import class_shares
from ..streams.groups import Groups, Sample
from ..streams.mixture import Densities
from ..streams.tracers import DUE, OUTSIDE
from .side import Side

_CHUNK = 1 << 18


class WalkerSide(Side):
    KEPT = *Side.KEPT, "walkers", "_last_seen"

    def __init__(
        self, problem: Problem, sample: Sample, threads: int = 1, keep_every: int | None = None
    ) -> None:
        super().__init__(problem, threads, keep_every, problem.mass / sample.count)
        self.walkers = Groups(problem, self.scheme, sample)
        self._costs_are_local = [costs.is_local() for costs in self._costs]
        self._watched = slice(None, None, -(-sample.count // MOST_WATCHED))
        self._homes, self._last_seen = self.sampled_cells().copy(), self._watched_places()
        self._observe()

    @property
    def flat_density(self) -> Floats:
        return self.walkers.density

    @property
    def evacuated(self) -> Floats:
        return self.walkers.exit_counts / self.walkers.count

    @property
    def remaining(self) -> float:
        return self.walkers.remaining / self.walkers.count

    @property
    def x(self) -> Floats:
        """NaN for those who have left, or have yet to come."""
        return self.problem.domain.coordinate(
            0, self.walkers.where("x"), self.walkers.where("cell")
        )

    @property
    def y(self) -> Floats:
        return self.problem.domain.coordinate(
            1, self.walkers.where("y"), self.walkers.where("cell")
        )

    def whereabouts(self, ids: Ints | slice) -> tuple[Ints, Ints, Floats]:
        """The floor, the stair and the height of these walkers."""
        x, y, cells = (self.walkers.where(name)[ids] for name in ("x", "y", "cell"))
        return self.problem.domain.whereabouts(x, y, cells)

    def occupants(self) -> Occupants:
        floor, stair, _ = self.whereabouts(slice(None))
        inside = floor >= 0
        return Occupants(floor[inside], stair[inside], np.full(inside.sum(), self.unit))

    def not_vacated(self) -> Floats:
        cells = self.sampled_cells()
        return self.problem.domain.on_their_floors(
            self._homes, cells, np.full(len(cells), self.unit)
        )

    @property
    def exit_time(self) -> Floats:
        return self.walkers.gather("exit_step") * self.problem.step

    @property
    def exit_index(self) -> Ints:
        return self.walkers.gather("exit_index")

    @property
    def group(self) -> Ints:
        return self.walkers.crowd

    @property
    def start_time(self) -> Floats:
        """For an arrival, when it came, whether or not there was room."""
        return self.walkers.start * self.problem.step

    @property
    def free_speed(self) -> Floats:
        return self.walkers.pace * self.scheme.controls.speed

    def _outside_costs(self) -> Floats:
        walkers = self.walkers
        return np.asarray(np.bincount(walkers.late, walkers.outside_cost, walkers.count), float)

    def costs(self) -> Floats:
        """What each walker has paid, with the terminal cost once the horizon is reached."""
        problem, costs = self.problem, self.walkers.gather("cost").copy()
        costs[self.walkers.late] += self.walkers.outside_cost
        for index, population in enumerate(problem.populations):
            if population.terminal is not None and self.step == problem.horizon_steps:
                x, y = self.x, self.y
                inside = np.isfinite(x) & (problem.streams.population_of == index)[self.group]
                costs[inside] += population.terminal.at(x[inside], y[inside])
        return costs

    def _watched_places(self) -> Floats:
        """Of those who walk; NaN for the others."""
        x, y, cells = (self.walkers.gather(name)[self._watched] for name in ("x", "y", "cell"))
        grid = self.problem.grid
        return np.array([x, y]) - (0 if grid.shifts is None else grid.shifts[:, cells] / grid.cell)

    def through_doorways(self) -> Floats:
        problem, walkers = self.problem, self.walkers
        net = np.zeros((len(problem.populations), len(self.scheme.doorways.widths)))
        for population, group in walkers.groups.items():
            net[population] = np.append(
                group.exit_counts / walkers.count * problem.mass, group.through_necks
            )
        return net

    def waiting(self, policies: Ints, conditions: Conditions, steps: int) -> list[Floats]:
        """Judged by where they were at the last entry of the log, as jostling is no progress."""
        problem, scheme, cells = self.problem, self.scheme, self.sampled_cells()
        before, self._last_seen = self._last_seen, self._watched_places()
        free = scheme.controls.top_speed * scheme.step / scheme.grid.cell * steps
        populations = problem.streams.population_of[self.group[self._watched]]
        free = free * self.walkers.pace[self._watched]
        if scheme.rule(conditions).paces.size:
            free *= np.array([scheme.free_pace(row, conditions) for row in policies])[
                populations, cells
            ]
        lack = 1 - np.hypot(*(self._last_seen - before)) / free
        masks = ((populations == index) & np.isfinite(lack) for index in range(len(policies)))
        return [
            np.bincount(cells[own], lack[own].clip(0), scheme.grid.size) * problem.mass / len(cells)
            for own in masks
        ]

    def sampled_cells(self) -> Ints:
        return self.walkers.where("cell", outside_too=True)[self._watched]

    def sampled_starts(self) -> Starters:
        walkers, entered = self.walkers, self.walkers.start.copy()
        entered[walkers.late] = np.where(walkers.stage == OUTSIDE, self.step, walkers.entered)
        own = self._watched
        return Starters(walkers.crowd[own], self._homes, walkers.pace[own], entered[own])

    def _set_off(self) -> Iterator[tuple[Starters, Floats]]:
        walkers, step, late = self.walkers, self.step, self.problem.timetable.late

        def starters(ids: Ints, cells: Ints) -> tuple[Starters, Floats]:
            masses = np.full(len(ids), self.problem.mass / walkers.count)
            return Starters(
                walkers.crowd[ids], cells, walkers.pace[ids], walkers.start[ids]
            ), masses

        if len(walkers.late) and len(due := walkers.set_off(step)):
            yield starters(walkers.late[due], walkers.home["cell"][due])
        for first in range(0, 0 if step else walkers.count, _CHUNK):
            ids = first + np.flatnonzero(~late[walkers.crowd[first : first + _CHUNK]])
            yield starters(ids, walkers.gather("cell")[ids])

    def own_density(self, population: int) -> Floats:
        if population not in self.walkers.groups:
            return np.zeros(self.problem.grid.size)
        return self.walkers.own_density(population)

    @property
    def _others(self) -> float:
        """A walker plans against the others only, so a lone one does not dodge itself."""
        return 1 - 1 / max(self.walkers.present, 1)

    def densities(self) -> Densities:
        """They know where everyone is, but only the laws of when the rest will start."""
        problem, walkers, streams, others = (
            self.problem,
            self.walkers,
            self.problem.streams,
            self._others,
        )
        size, foresees = problem.grid.size, any(p.window_steps != 0 for p in problem.populations)
        walking: list[Floats] = [np.zeros(size)] * len(streams.all)
        outside = np.zeros((len(streams.all) * problem.timetable.has_arrivals, size))
        for population, group in walkers.groups.items():
            own = streams.of[population]
            walking[own.start] = group.density * others
            if foresees and own.stop - own.start > 1:
                inside = group.people.cell >= 0
                shares = class_shares(group.people.pace[inside], streams.paces[own]).T
                counts = (np.bincount(group.people.cell[inside], row, size) for row in shares)
                walking[own] = [walkers.smooth(each * walkers.of_one) * others for each in counts]
            rows = np.flatnonzero(
                (walkers.stage == OUTSIDE) & (walkers.population_of_late == population)
            )
            if len(rows):
                shares = class_shares(walkers.pace[walkers.late[rows]], streams.paces[own]).T
                outside[own] = [walkers.counted(rows, row) * walkers.of_one for row in shares]
        due = np.bincount(
            walkers.crowd[walkers.late[walkers.stage == DUE]], minlength=len(walkers.sizes)
        )
        standing = None if walkers.standing is None else walkers.standing * others
        return Densities(problem, walking, due / walkers.sizes.clip(1), outside, standing)

    def _densities_paid_for(self, population: int) -> tuple[Floats, Floats]:
        """Nor does it pay for its own density. In a nonlocal cost that is so on average only."""
        densities, group = (
            super()._densities_paid_for(population),
            self.walkers.groups.get(population),
        )
        if group is None or not self.problem.populations[population].running.minds_the_crowd:
            return densities
        if self._costs_are_local[population]:
            return group.density_of_others(densities[0]), group.density_of_others(densities[1])
        return densities[0] * self._others, densities[1] * self._others

    def _move(self, policies: Ints, conditions: Conditions, costs: list[Floats]) -> None:
        self.walkers.advance(policies, conditions, costs)

    def _figures(self) -> dict[str, Any]:
        times = np.sort(self.exit_time[self.exit_index >= 0])
        most = -(-95 * self.walkers.count // 100)
        capped = float(sum(group.capped for group in self.walkers.groups.values()))
        return {
            "inside": self._as_people(self.walkers.remaining),
            "mean_exit_time": float(times.mean()) if len(times) else None,
            "time_95": float(times[most - 1]) if len(times) >= most else None,
            "last_exit_time": float(times[-1]) if self.is_empty else None,
            "mean_cost": float(self.costs().mean()),
            "capped": capped / self.problem.mass / max(self.step, 1),
        }

    def _as_people(self, walkers: int) -> float:
        """Whole people if there is one walker a person, and else their mass."""
        return (
            walkers
            if self.walkers.count == max(round(self.problem.mass), 1)
            else walkers * self.unit
        )

    def _refine(self, summary: dict[str, Any]) -> None:
        """The walkers' own exit times give each crowd's last, and each exit's flow."""
        by_crowd = np.split(self.exit_time, np.cumsum(self.walkers.sizes)[:-1])
        for crowd, times in zip(summary["crowds"].values(), by_crowd, strict=True):
            crowd["inside"] = self._as_people(int(np.isnan(times).sum()))
            crowd["last_exit_time"] = (
                float(times.max()) if len(times) and not crowd["inside"] else None
            )
        names = self.problem.domain.exit_names
        for row in (row for row in summary["doorways"] if row["kind"] == "exit"):
            times = np.sort(self.exit_time[self.exit_index == names.index(row["name"])])
            first, last = (math.ceil(share * len(times)) - 1 for share in (0.1, 0.9))
            mass, span = (
                (last - first) * self.problem.mass / self.walkers.count,
                times[last] - times[first],
            )
            row["flow"] = float(mass / span) if span > 0 else None

    def crowd_masses(self) -> Floats:
        """Whole walkers may not share the mass quite as the crowds do."""
        return self.walkers.sizes * self.problem.mass / self.walkers.count

    def outcomes(self) -> Outcomes:
        walkers, nothing = self.walkers, np.broadcast_to(0.0, self.walkers.count)
        fates = Fates(
            crowd=self.group,
            exit_index=self.exit_index,
            exit_time=self.exit_time,
            start_time=self.start_time if len(walkers.late) else nothing,
            cost=self.costs(),
            outside_cost=self._outside_costs() if len(walkers.late) else nothing,
        )
        return outcomes_of(fates, len(self.problem.crowds), len(self.problem.domain.exit_names))

    def gone_by_crowd(self) -> Floats:
        return means_by_crowd(self.group, 1.0 * (self.exit_index >= 0), len(self.problem.crowds))
