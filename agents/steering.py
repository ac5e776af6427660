"""A walker's drift: the velocities of the cells around it, interpolated.

A neighbour counts only if it is linked to the walker's own cell and is on the same side of any
ridge where routes split, since the mean of two routes leads to neither exit.
"""

from typing import NamedTuple

import numpy as np

from ..continuum.arrays import Floats, Ints
from ..continuum.cut_cells import EAST, NORTH, SOUTH, WEST
from ..continuum.jit import helper, inlined, kernel
from ..continuum.transition import PASS, Rule
from ..continuum.walls import Layout, centre_of

# A record holds a cell's centre, clearance, cost and move, then for each quadrant the slopes of
# the move along x and y and its twist.
CENTRE, CLEARANCE, COST, MOVE, QUADRANTS, RECORD = 0, 2, 3, 4, 8, 32
# Diverging headings further apart than this are different routes.
_RIDGE_COSINE = float(np.cos(np.radians(50)))


class Field(NamedTuple):
    """What the cells propose for this step."""

    policy: Ints
    moves: Floats
    own_row: Ints
    own_table: Floats
    clearance: Floats
    costs: Floats


@helper
def _move_nearby(rule: Rule, field: Field, cell: int, right: int, up: int) -> tuple:
    """A nearby cell's move for a walker in `cell`, and whether it is on the same route."""
    other = cell + up * rule.pitch + right
    own, theirs = field.policy[cell], field.policy[other]
    own_x, own_y = rule.moves[own, 0], rule.moves[own, 1]
    their_x, their_y = rule.moves[theirs, 0], rule.moves[theirs, 1]
    diverges = (their_x - own_x) * right + (their_y - own_y) * up > 0
    lengths = np.sqrt((own_x**2 + own_y**2) * (their_x**2 + their_y**2))
    ridge = diverges and own_x * their_x + own_y * their_y < _RIDGE_COSINE * lengths
    row, place, heading = field.own_row[cell], 3 * up + right + 4, rule.headings[theirs]
    x = field.moves[0, other] - field.own_table[row, place, heading, 0]
    return x, field.moves[1, other] - field.own_table[row, place, heading, 1], not ridge


@kernel
def write_records(rule: Rule, layout: Layout, field: Field, cells: Ints, records: Floats) -> None:
    """One record for each of the occupied `cells`."""
    links = rule.links
    for rank in range(cells.size):
        cell, record = cells[rank], records[rank]
        record[CENTRE], record[CENTRE + 1] = centre_of(layout, cell)
        record[CLEARANCE], record[COST] = field.clearance[cell], field.costs[cell]
        x, y, _ = _move_nearby(rule, field, cell, cell - cell, cell - cell)
        record[MOVE], record[MOVE + 1] = x, y
        for quadrant in range(4):
            right, up = 1 - 2 * (quadrant & 1), 1 - (quadrant & 2)
            across, along = EAST if right > 0 else WEST, NORTH if up > 0 else SOUTH
            at = QUADRANTS + 6 * quadrant
            for term in range(6):
                record[at + term] = 0.0
            beside, ahead = links[PASS, across, cell] > 0, links[PASS, along, cell] > 0
            if beside:
                other_x, other_y, beside = _move_nearby(rule, field, cell, right, up - up)
                if beside:
                    record[at], record[at + 1] = other_x - x, other_y - y
            if ahead:
                other_x, other_y, ahead = _move_nearby(rule, field, cell, up - up, up)
                if ahead:
                    record[at + 2], record[at + 3] = other_x - x, other_y - y
            beside = beside and links[PASS, along, cell + right] > 0
            if beside and ahead and links[PASS, across, cell + up * rule.pitch] > 0:
                other_x, other_y, same_route = _move_nearby(rule, field, cell, right, up)
                if same_route:
                    record[at + 4] = other_x - x - record[at] - record[at + 2]
                    record[at + 5] = other_y - y - record[at + 1] - record[at + 3]


@inlined
def drift(records: Floats, rank: np.uint64, x: float, y: float, limit: float) -> tuple:
    """The move at an offset (x, y) from a cell's centre, capped as the continuum's is."""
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
    return min(max(move_x, -limit), limit), min(max(move_y, -limit), limit)
