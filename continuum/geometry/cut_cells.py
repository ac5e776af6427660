"""How much floor, and how wide an opening, each cell near a wall stands for.

A cell is open if its centre is on the floor. Every point belongs to the nearest open centre that
it can see, so the two sides of a thin wall never share a cell. Areas and openings are measured on
a finer lattice of such points, and so hardly depend on where the grid lines fall.
"""

from typing import NamedTuple

import numpy as np

from ..constants import SAMPLES
from ..runtime.arrays import Flags, Floats, Ints
from ..runtime.jit import helper, kernel
from .walls import NO_EXIT, Walls, cell_at, first_hit

NOWHERE = -1
EAST, NORTH, WEST, SOUTH = range(4)
_SQUARES_AT_ONCE = 4096
SIDES = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])


class Floor(NamedTuple):
    """What it takes to find the cell that a point belongs to."""

    walls: Walls
    every_segment: Flags
    is_open: Flags


class Openings(NamedTuple):
    """Parts of cell sides that lead somewhere; one row each."""

    side: Ints
    cell: Ints
    exit: Ints  # NO_EXIT for the way to the neighbour
    width: Floats  # in cells
    middle: Floats  # a point in the opening


@helper
def owner_of(floor: Floor, x: float, y: float) -> int:
    """The cell that a point belongs to, or NOWHERE."""
    walls = floor.walls
    if not (0 < x < walls.layout.nx and 0 < y < walls.layout.ny):
        return NOWHERE
    home = cell_at(walls.layout, x, y)
    if walls.first[home] == walls.first[home + 1]:
        return home if floor.is_open[home] else NOWHERE
    home_x, home_y = np.floor(x) + 0.5, np.floor(y) + 0.5
    nearest, owner = np.inf, NOWHERE
    for rank in range(9):
        if owner == home:  # it comes first, and if it is in sight no other centre is nearer
            break
        up, right = (rank // 3 + 1) % 3 - 1, (rank + 1) % 3 - 1
        cell = home + up * walls.layout.pitch + right
        dx, dy = home_x + right - x, home_y + up - y
        distance = dx * dx + dy * dy
        if not floor.is_open[cell] or distance >= nearest:
            continue
        if first_hit(walls, floor.every_segment, x, y, dx, dy)[1] < 0:
            nearest, owner = distance, cell
    return owner


@kernel
def find_owners(floor: Floor, x: Floats, y: Floats, owners: Ints) -> None:
    for point in range(x.size):
        owners[point] = owner_of(floor, x[point], y[point])


@kernel
def _cast_rays(floor: Floor, counts: Flags, starts: Floats, move: Floats, hits: tuple) -> None:
    for ray in range(len(starts)):
        x, y, row = starts[ray, 0], starts[ray, 1], min(ray, move.shape[0] - 1)
        hit = first_hit(floor.walls, counts, x, y, move[row, 0], move[row, 1])
        hits[0][ray], hits[1][ray] = hit


def first_hits(floor: Floor, counts: Flags, starts: Floats, move: Floats) -> tuple[Floats, Ints]:
    """`first_hit` from each start, for one move or one each: the shares, and the segments met."""
    hits = np.empty(len(starts)), np.empty(len(starts), np.int32)
    _cast_rays(floor, counts, np.ascontiguousarray(starts), np.array(move, float, ndmin=2), hits)
    return hits


def owners_of(floor: Floor, points: Floats) -> Ints:
    owners = np.empty(len(points), np.int32)
    find_owners(floor, points[:, 0].copy(), points[:, 1].copy(), owners)
    return owners


def _group(side: int, cell: Ints, exits: Ints, points: Floats) -> Openings:
    """Merge the sample steps that leave one cell by one side for one destination."""
    keys, group, count = np.unique(
        cell + 1j * exits, return_inverse=True, return_counts=True, equal_nan=False
    )
    middle = np.stack([np.bincount(group, axis, len(keys)) / count for axis in points.T], axis=1)
    # The mean of an opening in two parts may lie in the wall between them.
    by_distance = np.lexsort((np.sum((points - middle[group]) ** 2, axis=1), group))
    central = points[by_distance[np.cumsum(count) - count]]
    cells, ways = keys.real.astype(int), keys.imag.astype(int)
    return Openings(np.full(len(keys), side), cells, ways, count / (2 * SAMPLES), central)


def measure(floor: Floor, centres: Floats) -> tuple[Floats, Openings]:
    """Floor area by owner, and the openings, from the squares around `centres`."""
    samples, steps = np.zeros(floor.is_open.size, int), []
    for first in range(0, max(len(centres), 1), _SQUARES_AT_ONCE):
        cells, found = _sample(floor, centres[first : first + _SQUARES_AT_ONCE])
        np.add.at(samples, cells, 1)
        steps.append(found)
    kinds = (map(np.concatenate, zip(*parts, strict=True)) for parts in zip(*steps, strict=True))
    openings = [_group(kind // 2, *parts) for kind, parts in enumerate(kinds)]
    return samples / (2 * SAMPLES**2), Openings(*map(np.concatenate, zip(*openings, strict=True)))


def _sample(floor: Floor, centres: Floats) -> tuple[Ints, list[tuple]]:
    """Each sample's owner; and for each side, the steps that pass it and then those that exit."""
    walls = floor.walls
    # One ring of samples beyond each square tells who owns the far end of every step.
    square, rank = np.divmod(np.arange(-1, SAMPLES + 1), SAMPLES)
    offset = (rank + 0.5) / SAMPLES - 0.5
    # A sample on a diagonal may be as near one centre as another. Breaking the tie once each way
    # keeps the measures symmetric.
    columns = (square + offset * stretch for stretch in (1 - 1e-7, 1 + 1e-7))
    lattices = [np.stack(np.meshgrid(xs, square + offset), axis=-1) for xs in columns]
    points = (centres[:, None, None, None] + lattices).reshape(-1, SAMPLES + 2, SAMPLES + 2, 2)
    owners = owners_of(floor, points.reshape(-1, 2)).reshape(points.shape[:-1])
    owned = owners[:, 1:-1, 1:-1] != NOWHERE
    cell, starts = owners[:, 1:-1, 1:-1][owned], points[:, 1:-1, 1:-1][owned]
    steps = []
    for side, (right, up) in enumerate(SIDES):
        beyond = owners[:, 1 + up :, 1 + right :][:, :SAMPLES, :SAMPLES][owned]
        leaves = beyond != cell
        source, start, move = cell[leaves], starts[leaves], SIDES[side] / SAMPLES
        met = first_hits(floor, floor.every_segment, start, move)[1]
        passes = beyond[leaves] == source + up * walls.layout.pitch + right
        passes &= first_hits(floor, walls.solid, start, move)[1] < 0
        exits = np.where(met >= 0, walls.exit[met], NO_EXIT)
        for chosen, way in [(passes, np.full_like(exits, NO_EXIT)), (exits != NO_EXIT, exits)]:
            steps.append((source[chosen], way[chosen], start[chosen] + move / 2))
    return cell, steps
