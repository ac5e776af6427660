"""N walkers who follow dy = (α + V_int) dt + √(2σ) dW in continuous space."""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..continuum.geometry.paces import Conditions
from ..continuum.geometry.walls import NO_EXIT
from ..continuum.runtime.arrays import Flags, Floats, Ints, aligned_zeros, untouched_zeros
from ..continuum.runtime.simd import BLOCK
from ..continuum.scheme import OpenExits, Scheme
from .binning import bin_counts, density_of_one
from .bodies.giving_way import Surroundings, move_bodies
from .bodies.limits import new_space
from .constants import MULTITUDE
from .motion import BATCH, Tally, Tick, move_walkers, new_working_space
from .noise import step_key
from .own_share import OwnShare
from .people import GONE, People
from .smoothing import Smoother
from .steering import ROWS, Field, write_records
from .walls.admission import LOGGED, WALKER, admit, new_turnstiles, turn_back
from .walls.terrain import Terrain, build_terrain
from .walls.wall_push import wall_pushes

_WALKERS_PER_THREAD = 40_000
_BODIES_PER_THREAD = 750
_CELLS_PER_THREAD = 750
_REFUSALS_PER_THREAD = 1000
_CHUNK = 1 << 18


class Everyone(NamedTuple):
    """All who are on the floor, these walkers included."""

    density: Floats
    counts: Ints
    least: Floats  # as in `Field`
    bodies: Surroundings | None = None


class Proposal(NamedTuple):
    """A step that the doorways have yet to admit."""

    terrain: Terrain
    logs: list[Floats]  # of the crossings
    by_cell: Ints  # (thread, cell)
    by_exit: Ints


class Walkers:
    """Walkers who start at `positions` (N, 2) and share `mass` equally.

    They sense their own binned density, smoothed over `smoothing`, less their own part of it. The
    step, σ and the sensing are the scheme's. Walker n's noise depends on (seed, n, step) alone.
    Within `wall_reach` of a wall they edge away from it.
    """

    def __init__(
        self,
        scheme: Scheme,
        positions: Floats,
        *,
        mass: float,
        smoothing: float = 0,
        wall_reach: float = 0,
        seed: int = 0,
    ) -> None:
        grid, count = scheme.grid, len(positions)
        self.scheme, self.seed, self.count, self.mass = scheme, seed, count, mass
        self.people = People(
            x=np.empty(count),
            y=np.empty(count),
            cell=np.empty(count, np.int32),
            exit_index=np.full(count, NO_EXIT, np.int16),
            exit_step=np.full(count, np.nan),
            cost=np.zeros(count),
            pace=np.empty(0),
            since=np.empty(0),
        )
        for chunk in (slice(first, first + _CHUNK) for first in range(0, count, _CHUNK)):
            self.people.x[chunk], self.people.y[chunk] = grid.to_cells(positions[chunk]).T
            self.people.cell[chunk] = grid.cells_of(positions[chunk])
        if np.any(self.people.cell < 0):
            place = positions[np.argmin(self.people.cell)]
            raise ValueError(
                f"the walker at {place.tolist()} is off the floor that the grid covers"
            )
        self.steps = 0
        self.capped = 0.0  # the mass whose velocity was capped, summed over the steps
        self._density_of_one = density_of_one(grid, mass / count)
        self._smoother = Smoother(grid, smoothing)
        self._wall_pushes = wall_pushes(scheme, mass / count, wall_reach)
        self._terrain: tuple[Conditions, Terrain] | None = None
        self._own_shares: dict[tuple[bool, ...], OwnShare] = {}
        per_step = scheme.capacity * grid.cell * scheme.step * count / mass
        self.turnstiles = new_turnstiles(scheme.doorways, per_step)
        self._jammed = scheme.jam_density * grid.cell**2 * count / mass  # walkers in a cell
        # A multitude that is not smoothed is the continuum's own crowd, and never freezes.
        sensing, coarse = scheme.sensing, smoothing or self._jammed < MULTITUDE
        looks_ahead = sensing and sensing.capacity and coarse
        self._look_ahead = sensing.outer / grid.cell if sensing and looks_ahead else 0.0
        self._log = np.empty((count if np.isfinite(scheme.capacity) else 0, LOGGED))
        self._record_at = np.zeros(grid.size, np.int32)
        self._records = aligned_zeros(min(count, grid.size), ROWS, BLOCK, dtype=np.float32)
        self._scratch = [new_working_space() for _ in scheme.scratch]
        self._spaces = [new_space() for _ in scheme.scratch]
        self._no_costs = untouched_zeros(grid.size)
        self._count_afresh()

    def _count_afresh(self) -> None:
        grid, cells, exits = self.scheme.grid, self.people.cell, self.people.exit_index
        self.exit_counts = np.bincount(exits[exits != NO_EXIT], minlength=grid.exit_count)
        self._bin(np.bincount(cells[cells != GONE], minlength=grid.size).astype(np.int32))

    def _bin(self, counts: Ints) -> None:
        self.counts, self._bins = counts, bin_counts(self.scheme.grid, counts, self._density_of_one)
        self.density = self._smoother.in_place(self._bins.density)

    @property
    def binned(self) -> Floats:
        """The density before smoothing."""
        return self.counts * self._density_of_one

    @property
    def inside(self) -> int:
        return self.count - int(self.exit_counts.sum())

    @property
    def x(self) -> Floats:
        """NaN for those who have left."""
        grid, people = self.scheme.grid, self.people
        return grid.origin[0] + grid.cell * (people.x - grid.moves(people.cell)[:, 0])

    @property
    def y(self) -> Floats:
        grid, people = self.scheme.grid, self.people
        return grid.origin[1] + grid.cell * (people.y - grid.moves(people.cell)[:, 1])

    @property
    def exit_time(self) -> Floats:
        """NaN for those still inside."""
        return self.people.exit_step * self.scheme.step

    @property
    def through_necks(self) -> Floats:
        """The net mass that has passed each neck."""
        passed = self.turnstiles.passed[2 * self.scheme.grid.exit_count :]
        return (passed[::2] - passed[1::2]) * self.mass / self.count

    def density_of_others(self, density: Floats | None = None) -> Floats:
        """In each occupied cell, the density (theirs, unless given) less one walker's share."""
        cells, own_share = self._bins.cells, self._own_share((True,) * self.scheme.grid.exit_count)
        own_share.cover(cells)
        others = (self.density if density is None else density).copy()
        others[cells] = np.maximum(others[cells] - own_share.density[cells], 0)
        return others

    def _phase(self, open_exits: OpenExits) -> tuple[Terrain, OwnShare]:
        scheme = self.scheme
        now = scheme.grid.conditions(open_exits).barriers
        if self._terrain is None or self._terrain[0] != now:
            crowded, necks = self.count > 2 * scheme.grid.size, scheme.doorways.filed
            self._terrain = (
                now,
                build_terrain(scheme.grid, scheme.rule(now), necks, scheme.flags(now), crowded),
            )
        return self._terrain[1], self._own_share(now.open_exits)

    def _own_share(self, flags: tuple[bool, ...]) -> OwnShare:
        if flags not in self._own_shares:
            sensor = self.scheme.phase(flags).sensor
            self._own_shares[flags] = OwnShare(sensor, self._smoother, self._density_of_one)
        return self._own_shares[flags]

    def advance(
        self, policy: Ints, open_exits: OpenExits = None, costs: Floats | None = None
    ) -> None:
        """Take one step under `policy`, and run up each cell's running cost, if given."""
        proposal = self.propose(policy, open_exits, costs)
        self.settle(proposal, admit(self.turnstiles, proposal.logs) if proposal.logs else None)

    def propose(
        self,
        policy: Ints,
        open_exits: OpenExits,
        costs: Floats | None,
        others: Everyone | None = None,
    ) -> Proposal:
        scheme, terrain = self.scheme, self._phase(open_exits)[0]
        rule, key = scheme.rule(open_exits), step_key(self.seed, self.steps)
        self._steer(
            policy, open_exits, costs, others or Everyone(self.density, self.counts, np.empty(0))
        )
        tick = Tick(self.steps, key, rule.diffusion, rule.limit, self._record_at, self._records)
        return self._move(terrain, tick, others and others.bodies)

    def settle(self, proposal: Proposal, admitted: Flags | None) -> None:
        """End the step. `admitted` says which of its crossings stand, if doorways have a limit."""
        if admitted is not None:
            if len(self.people.since):
                crossed = np.concatenate([log[:, WALKER] for log in proposal.logs])
                self.people.since[crossed[admitted].astype(int)] = np.inf
            self._turn_back(proposal, admitted)
        self.exit_counts += sum(proposal.by_exit)
        self._bin(self._across_the_seams(sum(proposal.by_cell[1:], proposal.by_cell[0])))
        self.steps += 1

    def _across_the_seams(self, counts: Ints) -> Ints:
        """Take those who stand in a copy of a cell to that cell itself."""
        grid, people = self.scheme.grid, self.people
        moved = grid.take_home(people.x, people.y, people.cell)
        return grid.seams.fold_counts(counts) if grid.seams and moved else counts

    def place(self, walkers: Ints, x: Floats | float, y: Floats | float, cells: Ints | int) -> None:
        """Put walkers on the floor, in cells from the origin; or with GONE, take them off it."""
        counts, before = self.counts.copy(), self.people.cell[walkers]
        self.people.x[walkers], self.people.y[walkers], self.people.cell[walkers] = x, y, cells
        after = self.people.cell[walkers]
        np.subtract.at(counts, before[before != GONE], 1)
        np.add.at(counts, after[after != GONE], 1)
        self._bin(counts)

    def _steer(
        self, policy: Ints, open_exits: OpenExits, costs: Floats | None, others: Everyone
    ) -> None:
        """Write a record for each occupied cell."""
        scheme, (terrain, own_share) = self.scheme, self._phase(open_exits)
        rule, (_, cells, around, blocks) = scheme.rule(open_exits), self._bins
        own_share.cover(cells)
        seams = scheme.grid.seams
        field = Field(
            policy=scheme.checked_policy(policy),
            moves=scheme.moves(others.density, policy, open_exits, blocks, around),
            own_row=own_share.row,
            own_table=own_share.table,
            wall_pushes=self._wall_pushes,
            is_rough=terrain.is_rough,
            box_row=terrain.box_row,
            free_boxes=terrain.free_boxes,
            costs=self._no_costs if costs is None else np.ascontiguousarray(costs, float),
            step=scheme.step,
            counts=seams.fill(others.counts.copy()) if seams else others.counts,
            least=others.least,
            reach=self._look_ahead,
            jammed=self._jammed,
        )
        too_fast = np.empty(len(cells), bool)
        rows = cells if len(self._records) == scheme.grid.size else np.arange(len(cells))

        def write(_: int, first: int, stop: int) -> None:
            write_records(
                rule,
                field,
                cells=cells[first:stop],
                rows=rows[first:stop],
                records=self._records,
                nearby=np.empty((9, 2)),
                too_fast=too_fast[first:stop],
            )

        scheme.team.share(write, len(cells), scheme.team.parts(len(cells), _CELLS_PER_THREAD))
        self._record_at[cells] = rows * (ROWS * BLOCK)
        if np.count_nonzero(too_fast):
            self.capped += self.counts[cells[too_fast]].sum() * self.mass / self.count

    def _move(self, terrain: Terrain, tick: Tick, bodies: Surroundings | None) -> Proposal:
        scheme, grid, people = self.scheme, self.scheme.grid, self.people
        parts = scheme.team.parts(self.count, _BODIES_PER_THREAD if bodies else _WALKERS_PER_THREAD)
        by_cell = np.zeros((parts, grid.size), np.int32)
        by_exit = np.zeros((parts, grid.exit_count), np.int32)

        logs: dict[int, Floats] = {}

        def move(thread: int, first_batch: int, stop_batch: int) -> None:
            first, stop = first_batch * BATCH, min(stop_batch * BATCH, self.count)
            log = self._log[first:stop]
            tally = Tally(by_cell[thread], by_exit[thread], *self._scratch[thread], log)
            given = terrain, people, tick, tally
            logs[first] = log[
                : move_bodies(*given, bodies, self._spaces[thread], first, stop)
                if bodies
                else move_walkers(*given, first, stop)
            ]

        scheme.team.share(move, -(-self.count // BATCH), parts)
        in_order = [logs[first] for first in sorted(logs)] if len(self._log) else []
        return Proposal(terrain, in_order, by_cell, by_exit)

    def _turn_back(self, proposal: Proposal, admitted: Flags) -> None:
        (terrain, logs, by_cell, by_exit), team = proposal, self.scheme.team
        if not (refused := len(admitted) - np.count_nonzero(admitted)):
            return

        def undo(thread: int, task: tuple[Floats, int]) -> None:
            log, first = task
            turn_back(terrain, self.people, log, admitted[first:], by_cell[thread], by_exit[thread])

        tasks = zip(logs, accumulate(map(len, logs), initial=0), strict=False)
        team.each(undo, tasks, min(len(by_cell), team.parts(int(refused), _REFUSALS_PER_THREAD)))

    def state(self) -> dict[str, NDArray[Any]]:
        people = {name: array.copy() for name, array in self.people._asdict().items()}
        people["allowance"] = self.turnstiles.allowance.copy()
        people["passed"] = self.turnstiles.passed.copy()
        return {**people, "steps": np.array(self.steps), "capped": np.array(self.capped)}

    def restore(self, state: dict[str, NDArray[Any]]) -> None:
        for name, array in self.people._asdict().items():
            array[:] = state[name] if len(array) else 0
        self.turnstiles.allowance[:] = state["allowance"]
        self.turnstiles.passed[:] = state.get("passed", 0)
        self.steps, self.capped = int(state["steps"]), float(state["capped"])
        self._count_afresh()
