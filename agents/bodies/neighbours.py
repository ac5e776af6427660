"""Who is near a place, in a time that grows with neither the crowd nor the plan.

People are sorted by the square that they stand in. The rows of squares wrap round a table that is
a few times as long as the crowd.
"""

from typing import NamedTuple

import numpy as np

from ...continuum.runtime.arrays import Floats, Ints
from ...continuum.runtime.jit import inlined, kernel
from ..people import GONE

# Of one row of squares, no more are looked at. Only a heap on one spot has so many.
_MOST_IN_A_ROW = 200


class Neighbours(NamedTuple):
    """Entries first[b] : first[b + 1] are those of bucket b. Lengths are in cells."""

    reach: float  # the side of a square
    stride: int  # between the buckets of two rows of squares
    last_row: int  # of the table; one less than a power of two
    first: Ints
    places: Floats  # (entry, axis)
    who: Ints  # the row of each in the arrays that it came from


@inlined
def _bucket(near: Neighbours, column: int, row: int) -> np.uint64:
    return np.uint64(column + (row & near.last_row) * near.stride)


@kernel
def _sort(near: Neighbours, x: Floats, y: Floats, cells: Ints) -> None:
    scale = 1 / near.reach
    for person in range(x.size):
        if cells[person] != GONE:
            near.first[_bucket(near, int(x[person] * scale), int(y[person] * scale))] += 1
    total = 0
    for place in range(near.first.size):
        total += near.first[place]
        near.first[place] = total
    for person in range(x.size - 1, -1, -1):
        if cells[person] != GONE:
            bucket = _bucket(near, int(x[person] * scale), int(y[person] * scale))
            near.first[bucket] -= 1
            entry = np.uint64(near.first[bucket])
            near.places[entry, 0], near.places[entry, 1] = x[person], y[person]
            near.who[entry] = person


def find_neighbours(x: Floats, y: Floats, cells: Ints, reach: float, width: int) -> Neighbours:
    """Sort by square those whose cell is not GONE, on a grid `width` cells wide."""
    stride = int(width / reach) + 3
    rows = max(4, 1 << (3 * len(x) // stride).bit_length())
    near = Neighbours(
        reach=reach,
        stride=stride,
        last_row=rows - 1,
        first=np.zeros(stride * rows + 1, np.int32),
        places=np.empty((len(x), 2)),
        who=np.empty(len(x), np.int32),
    )
    _sort(near, x, y, cells)
    return near


@inlined
def find_within(near: Neighbours, x: float, y: float, radius: float, found: Ints) -> int:
    """List the entries within a radius of a place, at most the reach. Returns how many."""
    scale, count = 1 / near.reach, 0
    left, right = int(max(x - radius, 0.0) * scale), int((x + radius) * scale)
    for row in range(int(max(y - radius, 0.0) * scale), int((y + radius) * scale) + 1):
        bucket = _bucket(near, left, row)
        first, stop = near.first[bucket], near.first[bucket + np.uint64(right - left + 1)]
        # Without a branch, as no processor can guess who is near.
        for entry in range(first, min(np.int64(stop), np.int64(first) + _MOST_IN_A_ROW)):
            at = np.uint64(entry)
            found[np.uint64(count)] = entry
            count += (near.places[at, 0] - x) ** 2 + (near.places[at, 1] - y) ** 2 <= radius**2
    return count


def new_found() -> Ints:
    return np.empty(4 * _MOST_IN_A_ROW + 1, np.uint32)
