"""A walker's drift: the velocities of the cells around it, interpolated.

A neighbour counts only if it is linked to the walker's own cell and is on the same side of any
ridge where routes split, since the mean of two routes leads to neither exit.
"""

from typing import NamedTuple

import numpy as np

from ..continuum.arrays import Flags, Floats, Ints
from ..continuum.cut_cells import EAST, NORTH, SOUTH, WEST
from ..continuum.jit import helper, inlined, kernel
from ..continuum.transition import EXIT, PASS, Rule
from ..continuum.walls import Layout, centre_of

# A record holds a cell's centre, move, free box, cost and whether it is rough, then for each
# quadrant the slopes of the move along x and y and its twist.
CENTRE, MOVE, BOX, COST, ROUGH, QUADRANTS, RECORD = 0, 2, 4, 8, 9, 10, 34
# Diverging headings further apart than this are different routes.
_RIDGE_COSINE = float(np.cos(np.radians(50)))
_MOST_BOOST = 1.1


class Field(NamedTuple):
    """What the cells propose for this step."""

    policy: Ints
    moves: Floats
    own_row: Ints
    own_table: Floats
    wall_pushes: Floats
    free_boxes: Floats
    is_rough: Flags
    costs: Floats
    scratch: Floats  # (9, axis)


@inlined
def _move_nearby(rule: Rule, field: Field, cell: int, right: int, up: int) -> tuple:
    """A nearby cell's move for a walker in `cell`, and whether it is on the same route."""
    other = cell + up * rule.pitch + right
    own, theirs = field.policy[cell], field.policy[other]
    own_x, own_y = rule.moves[own, 0], rule.moves[own, 1]
    their_x, their_y = rule.moves[theirs, 0], rule.moves[theirs, 1]
    diverges = (their_x - own_x) * right + (their_y - own_y) * up > 0
    agreement = own_x * their_x + own_y * their_y
    squares = (own_x**2 + own_y**2) * (their_x**2 + their_y**2)
    ridge = diverges & (agreement * abs(agreement) < _RIDGE_COSINE**2 * squares)
    row, place, heading = field.own_row[cell], 3 * up + right + 4, rule.headings[theirs]
    x = field.moves[0, other] - field.own_table[row, place, heading, 0]
    y = field.moves[1, other] - field.own_table[row, place, heading, 1]
    # A wall pushes only across the heading, so that it slows nobody.
    across = field.wall_pushes[1, other] * their_x - field.wall_pushes[0, other] * their_y
    if across != 0:
        across /= their_x**2 + their_y**2
    return x - across * their_y, y + across * their_x, not ridge


@kernel
def write_records(rule: Rule, layout: Layout, field: Field, cells: Ints, records: Floats) -> None:
    """One record for each of the occupied `cells`."""
    links, nearby = rule.links, field.scratch
    for rank in range(cells.size):
        cell, record = cells[rank], records[rank]
        record[CENTRE], record[CENTRE + 1] = centre_of(layout, cell)
        for side in range(4):
            record[BOX + side] = record[CENTRE + side % 2] + field.free_boxes[cell, side]
        record[COST] = field.costs[cell]
        record[ROUGH] = field.is_rough[cell]
        same_route = 0
        for place in range(9):
            x, y, same = _move_nearby(rule, field, cell, place % 3 - 1, place // 3 - 1)
            nearby[place, 0], nearby[place, 1] = x, y
            same_route |= same << place
        record[MOVE], record[MOVE + 1] = nearby[4, 0], nearby[4, 1]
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
                at, own = QUADRANTS + 6 * quadrant + axis, nearby[4, axis]
                slope_x, slope_y = nearby[beside, axis] - own, nearby[ahead, axis] - own
                record[at], record[at + 2] = use_beside * slope_x, use_ahead * slope_y
                record[at + 4] = use_corner * (nearby[corner, axis] - own - slope_x - slope_y)


@helper
def _lost_length(record: Floats, at: int, across: float, along: float, length: float) -> float:
    """The factor by which averaging shortened the moves.

    It matters beside a slanting wall, whose staircase of cells turns headings this way and that.
    """
    mean = 0.0
    for right in range(2):
        for up in range(2):
            x = record[MOVE] + right * record[at] + up * (record[at + 2] + right * record[at + 4])
            y = record[MOVE + 1] + right * record[at + 1]
            y += up * (record[at + 3] + right * record[at + 5])
            mean += abs(1 - right - across) * abs(1 - up - along) * np.sqrt(x * x + y * y)
    return min(mean / length, _MOST_BOOST) if length > 0 else 1.0


@inlined
def drift(records: Floats, rank: np.uint64, x: float, y: float, limit: float) -> tuple:
    """The move at a point, capped as the continuum's is."""
    x, y = x - records[rank, CENTRE], y - records[rank, CENTRE + 1]
    at = np.uint64(QUADRANTS + 6 * (x < 0) + 12 * (y < 0))
    one, two, three, four, five = (
        np.uint64(1),
        np.uint64(2),
        np.uint64(3),
        np.uint64(4),
        np.uint64(5),
    )
    across, along = min(abs(x), 0.5), min(abs(y), 0.5)
    move_x = records[rank, MOVE] + along * records[rank, at + two]
    move_x += across * (records[rank, at] + along * records[rank, at + four])
    move_y = records[rank, MOVE + 1] + along * records[rank, at + three]
    move_y += across * (records[rank, at + one] + along * records[rank, at + five])
    if records[rank, ROUGH]:
        boost = _lost_length(records[rank], int(at), across, along, np.sqrt(move_x**2 + move_y**2))
        move_x, move_y = boost * move_x, boost * move_y
    return min(max(move_x, -limit), limit), min(max(move_y, -limit), limit)
