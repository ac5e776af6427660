"""When the real crowd would have let one more person through a doorway, by its own count."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...continuum.geometry.paces import DOWN, UP
from ...continuum.routes.catchments import CatchmentFinder
from ...continuum.runtime.arrays import Flags, Floats, Ints
from ...continuum.scheme import OpenExits, Scheme
from ..problem import Problem
from .history import History

_LONGEST_DETOUR = 1.083  # of a way along links and diagonals, over the straight line


def _links(scheme: Scheme) -> sparse.csr_array:
    """The lengths between neighbours that see each other, corners included."""
    grid, pairs = scheme.grid, []
    is_open = grid.faces > 0
    for side, offset in enumerate(grid.offsets):
        turn = (side + 1) % 4
        both_ways = is_open[side] & np.roll(is_open[turn], -offset)
        both_ways &= is_open[turn] & np.roll(is_open[side], -grid.offsets[turn])
        for cells, step, length in [
            (np.flatnonzero(is_open[side]), offset, 1.0),
            (np.flatnonzero(both_ways), offset + grid.offsets[turn], np.sqrt(2)),
        ]:
            pairs.append((np.full(len(cells), length), cells, cells + step))
    lengths, starts, stops = map(np.concatenate, zip(*pairs, strict=True))
    if grid.stairs:  # as long as a level way that takes the least time that they can
        paces = grid.stairs.paces[[UP, DOWN]][:, starts].max(axis=0)
        lengths /= np.where(paces > 0, paces, 1)
    own = grid.is_own[starts]
    lengths, ends = lengths[own], (starts[own], grid.home(stops[own]))
    return sparse.csr_array((lengths, np.array(ends, np.int32)), shape=(grid.size, grid.size))


class Turn(NamedTuple):
    approach: int
    steps: Floats  # at which someone in each cell may pass it
    binds: Flags  # the cells whose route is committed to it


class Turns:
    """Turns are kept at the exits, and at the doorways that were `queued` for at length."""

    def __init__(self, problem: Problem, scheme: Scheme, history: History) -> None:
        grid = scheme.grid
        doorway_of = scheme.doorways.of_approaches
        moments, people, queued = history
        self._problem, self._moments, self._trace = problem, moments, CatchmentFinder(scheme)
        self._population, self._starts = problem.streams.population_of[people.crowd], people.start
        self._slowness = 1 / people.pace
        self.steps = np.array([moment.step for moment in moments])
        changes = np.diff([moment.net for moment in moments], axis=0, prepend=0)[..., doorway_of]
        changes[..., grid.exit_count + 1 :: 2] *= -1
        self._passed = changes.clip(0).sum(axis=1).cumsum(axis=0)
        self._exits = grid.exit_count
        self._kept = (queued[doorway_of] & (self._passed[-1] > 0)) | (doorway_of < self._exits)
        # An exit area has no capacity; for the purpose here it is a door as wide as people sense.
        reach = scheme.sensing.outer if scheme.sensing else grid.cell
        widths = np.nan_to_num(scheme.doorways.effective_widths * grid.cell, posinf=reach)
        self._per_step = scheme.capacity * widths * scheme.step
        stride = scheme.controls.top_speed * scheme.step
        self._last_stretch = reach / stride
        self._walks: dict[int, Floats] = {}  # the steps from every cell to an approach, unhindered
        self._last_there: dict[int, Ints] = {}  # by approach, each person's last moment at it
        self._farthest: dict[int, Floats] = {}  # each person's longest walk to it from now on
        self._each = problem.mass / len(moments[0].cells)
        self._index, self._lines = len(moments), dict[int, Floats]()
        self.beyond: dict[int, Ints] = {}
        links = _links(scheme)
        doorway_links = scheme.rule().doorway_links
        exit_of = scheme.phase().exit_of
        for approach in np.flatnonzero(self._kept).tolist():
            own = slice(doorway_links.first[approach], doorway_links.first[approach + 1])
            cells = doorway_links.cells[own]
            if approach >= grid.exit_count:
                self.beyond[approach] = doorway_links.beyond[own]
            elif not len(cells):
                cells = np.flatnonzero(exit_of == approach)
            distance = sparse.csgraph.dijkstra(links, indices=cells, min_only=True)
            self._walks[approach] = (distance * grid.cell / stride).astype(np.float32)
            near = self._walks[approach] <= self.steps[1] + 2 * grid.cell / stride
            self._farthest[approach] = np.zeros(len(moments[0].cells), np.float32)
            self._last_there[approach] = last = np.full(len(moments[0].cells), -1)
            for index, moment in enumerate(moments):
                last[near[moment.cells]] = index  # GONE indexes a closed cell

    def _turn(self, approach: int, index: int, line: Floats, arrivals: Floats) -> Floats:
        """D⁻¹(A(t)): when someone who comes at t may pass, for each of `arrivals`.

        A counts the real people in `line` who would come sooner, and D those who really passed.
        Times are in steps from the moment with this `index`.
        """
        passed = self._passed[:, approach]
        before, up_to = np.searchsorted(line, arrivals), np.searchsorted(line, arrivals, "right")
        ahead = self._each * (before + up_to) / 2
        # Nobody waits at an idle door for a straggler, so the last few pass at the capacity.
        counted = (ahead - self._per_step[approach] * self._last_stretch).clip(0)
        ticket = np.minimum(passed[index] + counted, passed[-1])
        after = np.maximum(np.searchsorted(passed, ticket - 1e-9), 1)
        early = (passed[after] - ticket) / (passed[after] - passed[after - 1] + 1e-300)
        step = self.steps[after] - early.clip(0, 1) * (self.steps[after] - self.steps[after - 1])
        rest = passed[index] + ahead - ticket
        return (step - self.steps[index]).clip(0) + rest / self._per_step[approach]

    def _find_lines(self, index: int) -> dict[int, Floats]:
        """For each approach, when the real people would come who head for it and do get there.

        That is after their walk, and after their wait at the first approach on the way.
        """
        moment, trace, problem = self._moments[index], self._trace, self._problem
        conditions = problem.environment.at(moment.step)
        theirs = (conditions.with_only(each.exits) for each in problem.populations)
        routes = list(map(trace, moment.policy, theirs))

        def next_among(approaches: Flags) -> Ints:
            by_population = [trace.first_among(approaches, each) for each in routes]
            return np.array(by_population)[self._population, moment.cells]

        first, idle = next_among(self._kept), (self._starts - moment.step).clip(0)
        arrivals = {k: idle + self._slowness * w[moment.cells] for k, w in self._walks.items()}
        held = np.zeros(len(moment.cells))
        for approach in self._walks:
            people = (first == approach) & (self._last_there[approach] >= index)
            line = arrivals[approach][people]
            held[people] = (self._turn(approach, index, np.sort(line), line) - line).clip(0)
        lines = {}
        for approach, walks in self._walks.items():
            people = next_among(np.arange(len(self._kept)) == approach) == approach
            # A policy that changes with time misleads when traced, so the tracks count too.
            walk, farthest = walks[moment.cells], self._farthest[approach]
            np.maximum(farthest, walk, out=farthest, where=np.isfinite(walk))
            people |= farthest <= walk + self._last_stretch
            people &= self._last_there[approach] >= index
            lines[approach] = np.sort((arrivals[approach] + held * (first != approach))[people])
        return lines

    def along(self, policy: Ints, index: int, conditions: OpenExits, pace: float) -> Iterator[Turn]:
        """The turns that those who follow `policy` must keep, and the first at each exit.

        Beyond another doorway, someone may still choose between exits, so a turn there does not
        bind them yet. Moments must be taken from the last to the first.
        """
        if index != self._index:
            self._index, self._lines = index, self._find_lines(index)
        lines, now, trace = self._lines, self.steps[index], self._trace
        routes, exits = trace(policy, conditions), self._exits
        first = trace.first_among(self._kept, routes)
        for approach, walks in self._walks.items():
            binds = (first if approach >= exits else routes.crossing) == approach
            cells = np.isfinite(walks) if approach < exits else binds
            steps = np.full(len(walks), np.inf)
            walk = walks[cells] / pace
            turn = self._turn(approach, index, lines[approach], walk)
            steps[cells] = now + np.maximum(turn, walk / _LONGEST_DETOUR)
            yield Turn(approach, steps, binds)
