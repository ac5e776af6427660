"""Massless tracers that the continuum carries along, to tell where each crowd ends up.

Crowds that share a stream share a density, so a thousand of them cost no more than one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...agents.noise import step_key, uniform
from ...agents.people import GONE
from ...agents.placement import apportion
from ...continuum.geometry.walls import NO_EXIT
from ...continuum.runtime.arrays import Flags, Floats, Ints
from ...continuum.runtime.jit import kernel
from ...continuum.scheme import Transport
from ..problem import Problem

DUE, OUTSIDE, WALKING, LEFT = range(4)
# Irrational steps spread each crowd's places evenly over its start times and paces.
_TURNS = np.sqrt([2, 3]) % 1


class _Moving(NamedTuple):
    stage: Ints
    cell: Ints
    exit_index: Ints
    exit_step: Floats
    rank: Ints  # within its crowd. Like crowds thus draw alike, and get the same figures


@kernel
def _carry(tracers: _Moving, own: Ints, transport: Transport, key: np.uint64, step: int) -> None:
    for tracer in own:
        if tracers.stage[tracer] != WALKING:
            continue
        cell = np.uint64(tracers.cell[tracer])
        mass = transport.density[cell] * transport.fraction[cell]
        if mass <= transport.dust:
            continue
        left, offset = uniform(key, tracers.rank[tracer]) * mass, 0
        for row in transport.rows:
            offset = transport.offsets[row] if left >= 0 else offset
            left -= transport.sent[row, cell]
        if left < 0:
            tracers.cell[tracer] += offset
        elif transport.exit_of[cell] != NO_EXIT and left < transport.gone[cell]:
            tracers.stage[tracer], tracers.cell[tracer] = LEFT, GONE
            tracers.exit_index[tracer], tracers.exit_step[tracer] = (
                transport.exit_of[cell],
                step + 0.5,
            )


@kernel
def _charge(tracers: _Moving, own: Ints, costs: Floats, step: float, paid: tuple) -> None:
    for tracer in own:
        if tracers.stage[tracer] == WALKING or tracers.stage[tracer] == OUTSIDE:
            cost = step * costs[np.uint64(tracers.cell[tracer])]
            paid[0][tracer] += cost
            paid[1][tracer] += cost * (tracers.stage[tracer] == OUTSIDE)


class Tracers:
    """About `count` of them, shared among the crowds by mass."""

    def __init__(self, problem: Problem, count: int) -> None:
        counts = apportion(problem.timetable.masses, count).clip(1)
        self._seams = problem.grid.seams
        self.crowd = np.repeat(np.arange(len(counts)), counts)
        self.mass = (problem.timetable.masses / counts)[self.crowd]
        rank = np.arange(len(self.crowd)) - np.repeat(np.cumsum(counts) - counts, counts)
        evenly = (rank + 0.5) / counts[self.crowd]
        timing, pacing = np.outer(_TURNS, rank + 0.5) % 1
        self.home, stream = np.zeros((2, len(rank)), np.int32)
        self.start = np.zeros(len(rank))
        for index, (crowd, stop) in enumerate(zip(problem.crowds, np.cumsum(counts), strict=True)):
            own, (cells, density) = slice(stop - counts[index], stop), crowd.patch
            masses = np.cumsum(density * problem.grid.fraction[cells])
            self.home[own] = cells[np.searchsorted(masses, evenly[own] * masses[-1])]
            shares = np.cumsum(problem.streams.shares[index])
            stream[own] = np.searchsorted(shares, pacing[own] * shares[-1])
            if crowd.is_late:
                self.start[own] = crowd.start.spread(counts[index])[timing[own].argsort().argsort()]
        self.pace, self.cost = problem.streams.paces[stream], np.zeros(len(rank))
        self.outside_cost = np.zeros(len(rank))
        self._by_stream = [
            np.flatnonzero(stream == each) for each in range(len(problem.streams.all))
        ]
        populations = problem.streams.population_of[self.crowd]
        self._by_population = [
            np.flatnonzero(populations == n) for n in range(len(problem.populations))
        ]
        self._arrives, self._first_step = (
            problem.timetable.arrives[self.crowd],
            (self.start + 0.5).astype(int),
        )
        self.moving = _Moving(
            stage=np.where(problem.timetable.late[self.crowd], DUE, WALKING).astype(np.int8),
            cell=self.home.copy(),
            exit_index=np.full(len(rank), NO_EXIT, np.int16),
            exit_step=np.full(len(rank), np.nan),
            rank=rank,
        )

    def set_off(self, step: int, admitted: Floats | None) -> None:
        """`admitted` is the share of those outside each cell who enter it now."""
        stage, starts = self.moving.stage, self._first_step == step
        stage[starts] = np.where(self._arrives[starts], OUTSIDE, WALKING)
        if admitted is not None:
            waiting = np.flatnonzero(stage == OUTSIDE)
            draws = np.random.default_rng(step).random(len(waiting))
            stage[waiting[draws < admitted[self.home[waiting]]]] = WALKING

    @property
    def inside(self) -> Flags:
        return (self.moving.stage == WALKING) | ((self.moving.stage == DUE) & ~self._arrives)

    def pay(self, costs: list[Floats], step: float) -> None:
        """Charge those who have started, and not left, the cost of their cell, by population."""
        for own, own_costs in zip(self._by_population, costs, strict=True):
            _charge(
                self.moving,
                own,
                np.ascontiguousarray(own_costs),
                step,
                (self.cost, self.outside_cost),
            )

    def carry(self, step: int, stream: int, transport: Transport) -> None:
        key = step_key(int(transport.rows[0]), step)  # each sweep of a step has its own
        _carry(self.moving, self._by_stream[stream], transport, key, step)
        if self._seams:
            cells = self.moving.cell
            cells[:] = np.where(cells == GONE, GONE, self._seams.home[cells])

    def state(self) -> dict[str, NDArray[Any]]:
        arrays = self.moving._asdict() | {"cost": self.cost, "outside_cost": self.outside_cost}
        return {name: array.copy() for name, array in arrays.items()}

    def restore(self, state: dict[str, NDArray[Any]]) -> None:
        self.moving = _Moving(*(state[name].copy() for name in _Moving._fields))
        self.cost, self.outside_cost = state["cost"].copy(), state["outside_cost"].copy()
