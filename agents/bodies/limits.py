"""Limits on a move. Each is a row: a unit vector, and how far the move may go along it."""

from typing import NamedTuple

import numpy as np

from ...continuum.geometry.walls import Walls, cell_at
from ...continuum.runtime.arrays import Flags, Floats, Ints
from ...continuum.runtime.jit import helper, inlined
from .neighbours import new_found

MOST_WALLS, MOST_LIMITS = 8, 48
# The columns: the direction; the most that is comfortable; the most that is possible.
X, Y, EASY, HARD = range(4)
_SAME_WALL = 0.95  # the cosine within which the pieces of a curved wall give one limit


class Space(NamedTuple):
    """One thread's working space."""

    limits: Floats
    found: Ints  # the neighbours


def new_space() -> Space:
    return Space(np.zeros((MOST_LIMITS, 4)), new_found())


@helper
def wall_limits(
    walls: Walls, counts: Flags, x: float, y: float, reach: float, limits: Floats
) -> tuple[int, bool]:
    """List the walls within reach, each with its distance. Also whether any is a corner."""
    layout, ends, found, corner = walls.layout, walls.ends, 0, False
    low = cell_at(layout, x - reach, y - reach)
    width = cell_at(layout, x + reach, y - reach) - low + 1
    for row in range(low, cell_at(layout, x - reach, y + reach) + 1, layout.pitch):
        for entry in range(walls.first[row], walls.first[row + width]):
            wall = walls.filed[entry]
            to_x, to_y = ends[wall, 0] - x, ends[wall, 1] - y
            along_x, along_y = ends[wall, 2] - ends[wall, 0], ends[wall, 3] - ends[wall, 1]
            foot = -(to_x * along_x + to_y * along_y) / (along_x**2 + along_y**2)
            share = min(max(foot, 0.0), 1.0)
            to_x, to_y = to_x + share * along_x, to_y + share * along_y
            gap = np.sqrt(to_x**2 + to_y**2)
            if not (counts[wall] and 0 < gap < reach):
                continue
            to_x, to_y, corner, slot = to_x / gap, to_y / gap, corner or share != foot, 0
            while slot < found and limits[slot, X] * to_x + limits[slot, Y] * to_y < _SAME_WALL:
                slot += 1
            if slot < MOST_WALLS and (slot == found or gap < limits[slot, EASY]):
                limits[slot, X], limits[slot, Y], limits[slot, EASY] = to_x, to_y, gap
                found = max(found, slot + 1)
    return found, corner


@inlined
def insert(limits: Floats, first: int, count: int, limit: tuple) -> int:
    """Add to the rows from `first`, nearest first, so that the order of asking does not matter."""
    row = count
    while row > first and limits[row - 1, HARD] > limit[HARD]:
        for column in range(4):
            limits[row, column] = limits[row - 1, column]
        row -= 1
    limits[row, X], limits[row, Y], limits[row, EASY], limits[row, HARD] = limit
    return count + 1


@inlined
def slid(
    limits: Floats, count: int, kind: int, x: float, y: float, rounds: int
) -> tuple[float, float]:
    """A move without what exceeds each limit of a `kind`, in turn. The first have the last word."""
    for _ in range(rounds):
        before = x, y
        for rank in range(count):
            row = np.uint64(count - 1 - rank)
            excess = max(x * limits[row, X] + (y * limits[row, Y] - limits[row, kind]), 0.0)
            x, y = x - excess * limits[row, X], y - excess * limits[row, Y]
        if (x, y) == before:
            break
    return x, y


@inlined
def possible_share(limits: Floats, count: int, x: float, y: float) -> float:
    share = 1.0
    for row in range(count):
        if share * (x * limits[row, X] + y * limits[row, Y]) > limits[row, HARD]:
            share = limits[row, HARD] / (x * limits[row, X] + y * limits[row, Y])
    return share
