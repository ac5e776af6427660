"""From walkers to a density, by counting them cell by cell."""

from typing import NamedTuple

import numpy as np

from ..continuum.geometry.grid import Grid
from ..continuum.runtime.arrays import Floats, Ints, aligned_zeros
from ..continuum.runtime.jit import kernel
from ..continuum.runtime.simd import BLOCK, load, store, to_byte


class Bins(NamedTuple):
    density: Floats
    cells: Ints  # those that are occupied
    around: Ints  # for each block, a bit for each open cell that is occupied or next to one that is
    blocks: Ints  # those with any such bit


@kernel
def _fill_bins(
    counts: Ints, density_of_one: Floats, fraction: Floats, pitch: int, bins: Bins
) -> tuple[int, int]:
    """Fill the bins from counts by cell. Returns how many cells and blocks are listed."""
    across, cells, blocks = pitch // BLOCK, 0, 0
    for block in range(bins.around.size):
        count = load(counts, block * BLOCK)
        occupied = np.int64(to_byte(count > 0.0))
        if not occupied:
            continue
        store(bins.density, block * BLOCK, count * load(density_of_one, block * BLOCK))
        for element in range(BLOCK):
            bins.cells[np.uint64(cells)] = block * BLOCK + element
            cells += int(occupied >> element & 1)
        for middle in (block - across, block, block + across):
            bins.around[np.uint64(middle - 1)] |= occupied << BLOCK - 1
            bins.around[np.uint64(middle)] |= occupied | occupied << 1 | occupied >> 1
            bins.around[np.uint64(middle + 1)] |= occupied >> BLOCK - 1
    for block in range(bins.around.size):
        if bins.around[block]:
            bins.around[block] &= to_byte(load(fraction, block * BLOCK) > 0.0)
            bins.blocks[np.uint64(blocks)] = block
            blocks += bins.around[block] != 0
    return cells, blocks


def bin_counts(grid: Grid, counts: Ints, density_of_one: Floats) -> Bins:
    blocks = grid.size // BLOCK
    lists = np.empty(grid.size, int), np.zeros(blocks, np.uint8), np.empty(blocks, int)
    bins = Bins(aligned_zeros(grid.size), *lists)
    cells, blocks = _fill_bins(counts, density_of_one, grid.fraction, grid.layout.pitch, bins)
    return Bins(bins.density, bins.cells[:cells], bins.around, bins.blocks[:blocks])


def density_of_one(grid: Grid, mass: float) -> Floats:
    """The density that `mass` makes in each cell."""
    areas = grid.fraction * grid.cell**2
    return np.divide(mass, areas, out=aligned_zeros(grid.size), where=grid.is_open)


def bin_points(grid: Grid, points: Floats, mass_each: float = 1.0) -> Floats:
    """The density of equal masses at `points`."""
    cells = grid.cells_of(points)
    if np.any(cells < 0):
        raise ValueError("some of the points are off the floor")
    return np.bincount(cells, minlength=grid.size) * density_of_one(grid, mass_each)
