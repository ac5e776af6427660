"""Which approach each cell's route passes next, and how far off that is.

Routes are traced from cell to cell until they leave, or take a link across a doorway. Each exit and
each such link is a *crossing*. Lengths are in cells.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..constants import SIDESTEPS
from ..controls import STAND
from ..geometry.cut_cells import EAST, NORTH, SOUTH, WEST
from ..geometry.paces import Conditions
from ..geometry.walls import Layout
from ..rule import EXIT, PASS, Rule
from ..runtime.arrays import Flags, Floats, Ints
from ..runtime.jit import inlined, kernel
from ..scheme import OpenExits, Scheme

NO_CROSSING, _UNSEEN, _ON_THE_WAY, _DEAD_END = -1, -2, -3, -4
_GOLDEN = (np.sqrt(5) - 1) / 2


class Crossings(NamedTuple):
    """The exits, then the links across inner doorways. Approach g has first[g] : first[g + 1]."""

    first: Ints
    approach: Ints
    beyond: Ints  # the cell that each leads to; a closed one for an exit


class Catchments(NamedTuple):
    crossing: Ints  # for each cell; NO_CROSSING where people stand, or never come to one
    distance: Floats


class _Ends(NamedTuple):
    """Where a route can end."""

    exit_of: Ints
    of_links: Ints  # (side, cell): the crossing across a doorway, or NO_CROSSING
    places: Ints  # (axis, cell): the column and row that each would have without tiles
    dead: Ints  # receives the cells that are dead ends


@inlined
def _side_taken(rule: Rule, cell: np.uint64, control: np.uint64, places: Ints) -> int:
    """The side by which a route leaves a cell; negative if it heads straight into a wall."""
    x, y = rule.units[control, 0], rule.units[control, 1]
    across, along = EAST if x > 0 else WEST, NORTH if y > 0 else SOUTH
    pull_x, pull_y = abs(x), abs(y)
    if rule.walled[cell]:
        pull_x *= rule.links[PASS, across, cell] + rule.links[EXIT, across, cell]
        pull_y *= rule.links[PASS, along, cell] + rule.links[EXIT, along, cell]
        if pull_x + pull_y == 0:
            return -1
    # Always taking the stronger pull would bend routes towards the axes. This takes each in turn.
    column, row = places[0, cell], places[1, cell]
    turn = ((column if x > 0 else -column) + (row if y > 0 else -row)) * _GOLDEN
    return across if (0.1 + 0.8 * (turn - np.floor(turn))) * (pull_x + pull_y) < pull_x else along


@inlined
def _beyond(rule: Rule, cell: int, side: int) -> int:
    there = cell + (rule.pitch if side & 1 else 1) * (1 - (side & 2))
    return rule.home[np.uint64(there)] if rule.home.size else there


@kernel
def _trace(
    rule: Rule, layout: Layout, ends: _Ends, policy: Ints, found: Catchments, path: Ints
) -> int:
    """Follow every route, and count the dead ends. One that ends in c gets `_DEAD_END` − c."""
    dead_ends = 0
    for row in range(layout.ny):
        for column in range(layout.nx):
            cell, count = layout.base + row * rule.pitch + column, 0
            crossing, distance = np.int64(found.crossing[np.uint64(cell)]), 0.0
            while crossing == _UNSEEN:
                at = np.uint64(cell)
                control = np.uint64(policy[at])
                path[np.uint64(count)], found.crossing[at], count = cell, _ON_THE_WAY, count + 1
                if control == STAND:
                    crossing = np.int64(NO_CROSSING)
                    break
                side = _side_taken(rule, at, control, ends.places)
                if side < 0 or found.crossing[np.uint64(_beyond(rule, cell, side))] == _ON_THE_WAY:
                    crossing, distance = np.int64(_DEAD_END - cell), 0.0
                    ends.dead[np.uint64(dead_ends)], dead_ends = cell, dead_ends + 1
                    break
                found.distance[at] = abs(rule.units[control, side & 1])
                if rule.walled[at] and rule.links[EXIT, side, at] > 0:
                    crossing = ends.exit_of[at]
                elif rule.hindered_blocks[at >> np.uint64(3)]:
                    crossing = ends.of_links[side, at]
                if crossing >= 0:
                    distance = -0.5 * found.distance[at]
                    break
                cell = _beyond(rule, cell, side)
                crossing = found.crossing[np.uint64(cell)]
                distance = found.distance[np.uint64(cell)]
            for back in range(count - 1, -1, -1):
                at = np.uint64(path[np.uint64(back)])
                distance += found.distance[at]
                found.crossing[at], found.distance[at] = crossing, distance
    return dead_ends


@inlined
def _resolved(found: Catchments, cell: int) -> tuple:
    crossing, distance = np.int64(found.crossing[cell]), found.distance[cell]
    end = _DEAD_END - crossing
    if crossing <= _DEAD_END and end != cell:
        return np.int64(found.crossing[end]), distance + found.distance[end]
    return crossing, distance


@inlined
def _way_on(rule: Rule, ends: _Ends, found: Catchments, start: int) -> tuple:
    """The nearest crossing by way of the cells around a dead end, with a turn at most."""
    best, least = np.int64(NO_CROSSING), np.inf
    for first_side in range(4):
        for turn in range(3):
            cell = start
            for hops in range(SIDESTEPS):
                side = (first_side + turn - 1) & 3 if hops >= SIDESTEPS // 2 else first_side
                if rule.links[EXIT, side, cell] > 0:
                    crossing, distance = np.int64(ends.exit_of[cell]), -0.5
                elif rule.links[PASS, side, cell] == 0:
                    break
                elif ends.of_links[side, cell] >= 0:
                    crossing, distance = np.int64(ends.of_links[side, cell]), -0.5
                else:
                    crossing, distance = _resolved(found, _beyond(rule, cell, side))
                if crossing >= 0:
                    if distance + hops + 1 < least:
                        best, least = crossing, distance + hops + 1
                    break
                cell = _beyond(rule, cell, side)
    return best, least


@kernel
def _step_aside(rule: Rule, ends: _Ends, count: int, found: Catchments) -> None:
    for _ in range(SIDESTEPS):
        for cell in ends.dead[:count]:
            if found.crossing[cell] < 0:
                crossing, distance = _way_on(rule, ends, found, cell)
                if crossing >= 0:
                    found.crossing[cell], found.distance[cell] = crossing, distance
    for cell in range(found.crossing.size if count else 0):
        if found.crossing[cell] <= _DEAD_END:
            crossing, found.distance[cell] = _resolved(found, cell)
            found.crossing[cell] = max(crossing, NO_CROSSING)


class CatchmentFinder:
    """Finds the catchments of a policy."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, grid, links = scheme, scheme.grid, scheme.rule().doorway_links
        widths = scheme.doorways.effective_widths
        exits, inner = np.arange(grid.exit_count), slice(links.first[grid.exit_count], None)
        sides, cells = links.sides[inner], links.cells[inner]
        approaches = np.concatenate([exits, links.approaches[inner]])
        self.crossings = Crossings(
            first=np.searchsorted(approaches, np.arange(len(widths) + 1)),
            approach=approaches,
            beyond=np.concatenate([0 * exits, grid.home(links.beyond[inner])]),
        )
        # Where two doorways cross one link, the narrower counts.
        order = np.argsort(-widths[approaches[len(exits) :]], kind="stable")
        self._of_links = np.full((4, grid.size), NO_CROSSING, np.int32)
        self._of_links[sides[order], cells[order]] = len(exits) + order
        self._blank = np.where(grid.is_own, _UNSEEN, NO_CROSSING).astype(np.int32)
        self._places = grid.uncut_centres(np.arange(grid.size)).T.astype(int).astype(np.int16, "C")
        self._path, self._dead_ends = np.empty((2, grid.size), np.int32)
        self._recent: deque[tuple[Conditions, Ints, Catchments]] = deque(maxlen=2)

    def __call__(self, policy: Ints, open_exits: OpenExits) -> Catchments:
        """Do not change the answer: it is kept, as one policy is asked about several times."""
        grid, conditions = self._scheme.grid, self._scheme.grid.conditions(open_exits).barriers
        for known_conditions, known_policy, known in self._recent:
            if known_conditions == conditions and np.array_equal(known_policy, policy):
                return known
        phase = self._scheme.phase(open_exits)
        found = Catchments(self._blank.copy(), np.zeros(grid.size))
        ends = _Ends(phase.exit_of, self._of_links, self._places, self._dead_ends)
        dead_ends = _trace(phase.rule, grid.layout, ends, policy, found, self._path)
        _step_aside(phase.rule, ends, dead_ends, found)
        self._recent.appendleft((conditions, policy.copy(), found))
        return found

    def first_among(self, chosen: Flags, catchments: Catchments) -> Ints:
        """For each cell, the first of the `chosen` approaches on its route; negative for none."""
        approaches = np.append(self.crossings.approach, NO_CROSSING)  # which indexes itself
        after = np.append(catchments.crossing[self.crossings.beyond], NO_CROSSING)
        stops = np.append(chosen[self.crossings.approach], True)
        found = np.where(stops, np.arange(len(approaches)), after)
        for _ in range(len(approaches).bit_length()):
            found = found[found]
        return np.where(stops[found], approaches[found], NO_CROSSING)[catchments.crossing]
