"""A walker's drift: the velocities of the cells around it, interpolated.

A neighbour counts only if it is linked to the walker's own cell and is on the same side of any
ridge where routes split, since the mean of two routes leads to neither exit.
"""

from typing import Any, NamedTuple

import numpy as np

from ..continuum.geometry.cut_cells import EAST, NORTH, SOUTH, WEST
from ..continuum.geometry.paces import DOWN, UP, UPHILL_X, UPHILL_Y
from ..continuum.runtime.arrays import Flags, Floats, Ints
from ..continuum.runtime.jit import inlined, kernel
from ..continuum.transition import EXIT, PASS, Rule
from .constants import LEAST_PACE, MOST_BOOST, RIDGE_DEGREES
from .way_ahead import keep_going, least_pace

# A cell's record has a row for each quadrant, with the move, its slopes along x and y and its
# twist; a row with its free box and cost; and one with the walls of that box and whether the cell
# is rough. Places are measured from the cell's centre. Single precision keeps the records in the
# cache; for the move and the cost, what that rounds off is stored too.
HEADER, WALLS, ROWS = 4, 5, 6
BOX, MOVE_REST, COST, COST_REST = 0, 4, 6, 7
ROUGH = 4
_RIDGE_COSINE = float(np.cos(np.radians(RIDGE_DEGREES)))


class Field(NamedTuple):
    """What the cells propose for this step."""

    policy: Ints
    moves: Floats
    own_row: Ints
    own_table: Floats
    wall_pushes: Floats
    box_row: Ints
    free_boxes: Floats
    is_rough: Flags
    costs: Floats  # for each unit of time
    step: float
    counts: Ints
    reach: float  # of the look ahead, in cells; 0 for none
    jammed: float  # the walkers in a cell at the jam density
    least: Floats  # the share of their speed that they keep against other streams; empty for none


@inlined
def _move_nearby(rule: Rule, field: Field, cell: np.uint64, right: int, up: int) -> tuple:
    """A nearby cell's move for a walker in `cell`, and whether it is on the same route."""
    other = np.uint64(np.int64(cell) + up * rule.pitch + right)
    own, theirs = field.policy[cell], field.policy[other]
    own_x, own_y = rule.moves[own, 0], rule.moves[own, 1]
    their_x, their_y = rule.moves[theirs, 0], rule.moves[theirs, 1]
    diverges = (their_x - own_x) * right + (their_y - own_y) * up > 0
    agreement = own_x * their_x + own_y * their_y
    squares = (own_x**2 + own_y**2) * (their_x**2 + their_y**2)
    ridge = diverges & (agreement * abs(agreement) < _RIDGE_COSINE**2 * squares)
    row, heading = np.uint64(field.own_row[cell]), np.uint64(rule.headings[theirs])
    place = np.uint64(3 * up + right + 4)
    x = field.moves[0, other] - field.own_table[row, heading, place, 0]
    y = field.moves[1, other] - field.own_table[row, heading, place, 1]
    # A wall pushes only across the heading, so that it slows nobody.
    across = field.wall_pushes[1, other] * their_x - field.wall_pushes[0, other] * their_y
    if across != 0:
        across /= their_x**2 + their_y**2
    return x - across * their_y, y + across * their_x, not ridge


@inlined
def _keep_going(rule: Rule, field: Field, cell: int, nearby: Floats) -> None:
    control = np.uint64(field.policy[cell])
    x, y = rule.moves[control, 0], rule.moves[control, 1]
    pace = 0.0
    if field.reach and nearby[4, 0] * x + nearby[4, 1] * y < LEAST_PACE * (x * x + y * y):
        pace = least_pace(rule, field.counts, cell, control, field.reach, field.jammed)
    if field.least.size:
        pace = max(pace, field.least[cell])
    if not pace and rule.pushes_back:
        return
    for place in range(9):
        other = np.uint64(cell + (place // 3 - 1) * rule.pitch + place % 3 - 1)
        nearby[place, 0], nearby[place, 1] = keep_going(
            rule, np.uint64(field.policy[other]), nearby[place, 0], nearby[place, 1], pace
        )


@inlined
def _slow_down(rule: Rule, control: np.uint64, cell: int, nearby: Floats) -> None:
    """By the walker's own cell alone, or it would slow before it came to a stair or a zone."""
    uphill = rule.units[control, 0] * rule.paces[UPHILL_X, cell]
    uphill += rule.units[control, 1] * rule.paces[UPHILL_Y, cell]
    pace = rule.paces[UP if uphill > 0 else DOWN, cell]
    for place in range(9):
        nearby[place, 0], nearby[place, 1] = pace * nearby[place, 0], pace * nearby[place, 1]


@kernel
def write_records(
    rule: Rule,
    field: Field,
    cells: Ints,
    rows: Ints,
    records: Floats,
    nearby: Floats,
    too_fast: Flags,
) -> None:
    """Write these `rows` of records for the `cells`. `nearby` is working space, (9, axis)."""
    links = rule.links
    for rank in range(cells.size):
        cell, record = cells[rank], records[np.uint64(rows[rank])]
        header, box = record[HEADER], np.uint64(field.box_row[cell])
        for side in range(4):
            header[BOX + side] = field.free_boxes[box, side]
            record[WALLS, side] = field.free_boxes[box, 4 + side]
        cost = field.costs[cell] * field.step
        header[COST], header[COST_REST] = cost, cost - np.float32(cost)
        record[WALLS, ROUGH] = field.is_rough[cell]
        same_route = 0
        for place in range(9):
            x, y, same = _move_nearby(rule, field, np.uint64(cell), place % 3 - 1, place // 3 - 1)
            nearby[place, 0], nearby[place, 1] = x, y
            same_route |= same << place
        _keep_going(rule, field, cell, nearby)
        if rule.paces.size:
            _slow_down(rule, np.uint64(field.policy[cell]), cell, nearby)
        too_fast[rank] = max(abs(nearby[4, 0]), abs(nearby[4, 1])) > rule.limit
        for axis in range(2):
            header[MOVE_REST + axis] = nearby[4, axis] - np.float32(nearby[4, axis])
        for quadrant in range(4):
            right, up = 1 - 2 * (quadrant & 1), 1 - (quadrant & 2)
            across, along = EAST if right > 0 else WEST, NORTH if up > 0 else SOUTH
            beside, ahead, corner = 4 + right, 4 + 3 * up, 4 + right + 3 * up
            use_beside, use_ahead = same_route >> beside & 1, same_route >> ahead & 1
            use_corner = same_route >> corner & 1
            if rule.walled[cell]:
                use_beside &= (links[PASS, across, cell] > 0) & (links[EXIT, across, cell] == 0)
                use_ahead &= (links[PASS, along, cell] > 0) & (links[EXIT, along, cell] == 0)
                use_corner &= links[PASS, along, cell + right] > 0
                use_corner &= links[PASS, across, cell + up * rule.pitch] > 0
            use_corner &= use_beside & use_ahead
            for axis in range(2):
                terms, own = record[quadrant], nearby[4, axis]
                slope_x, slope_y = nearby[beside, axis] - own, nearby[ahead, axis] - own
                terms[axis], terms[axis + 2] = own, use_beside * slope_x
                terms[axis + 4] = use_ahead * slope_y
                terms[axis + 6] = use_corner * (nearby[corner, axis] - own - slope_x - slope_y)


@inlined
def bilinear(terms: Any, across: Any, along: Any) -> tuple:
    """The move at some distance from a cell's centre, for one walker or for a vector of them."""
    x = terms[0] + along * terms[4] + across * (terms[2] + along * terms[6])
    return x, terms[1] + along * terms[5] + across * (terms[3] + along * terms[7])


@inlined
def cost_in(record: Floats) -> float:
    return np.float64(record[HEADER, COST]) + record[HEADER, COST_REST]


@inlined
def drift(record: Floats, x: float, y: float, pace: float, limit: float) -> tuple:
    """The move of a walker at (x, y) from its cell's centre, capped as the continuum's is."""
    terms, across, along = record[(x < 0) + 2 * (y < 0)], min(abs(x), 0.5), min(abs(y), 0.5)
    move_x, move_y = bilinear(terms, across, along)
    if record[WALLS, ROUGH]:
        # A slanting wall's staircase of cells turns the headings this way and that, and averaging
        # them would cost speed.
        mean = 0.0
        for corner in range(4):
            right, up = float(corner & 1), float(corner >> 1)
            x, y = bilinear(terms, right, up)
            mean += abs(1 - right - across) * abs(1 - up - along) * np.sqrt(x * x + y * y)
        boost = min(mean / np.sqrt(move_x**2 + move_y**2 + 1e-300), MOST_BOOST)
        move_x, move_y = boost * move_x, boost * move_y
    move_x, move_y = move_x + record[HEADER, MOVE_REST], move_y + record[HEADER, MOVE_REST + 1]
    return min(max(pace * move_x, -limit), limit), min(max(pace * move_y, -limit), limit)
