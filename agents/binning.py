"""From walkers to a density: counting by cell, then smoothing that stops at walls."""

from typing import NamedTuple

import numpy as np

from ..continuum.arrays import Floats, aligned_zeros
from ..continuum.grid import Grid
from ..continuum.jit import helper, kernel
from ..continuum.lanes import LANES, load, store, to_byte
from ..continuum.transition import spreading_shares


class Diffusion(NamedTuple):
    """Smoothing as passes of diffusion, which keeps mass, uniform crowds and walls."""

    passes: int
    rate: float
    pitch: int
    shares: Floats  # (side, cell)
    spare: Floats  # zero between calls


@helper
def diffuse(diffusion: Diffusion, field: Floats, lowest: int, highest: int, clear: bool) -> None:
    """Smooth in place a field that is zero outside the box with these corner cells; or zero it."""
    pitch, size, margin = diffusion.pitch, field.size, diffusion.passes
    first_row = max(lowest // pitch - margin, 1)
    stop_row = min(highest // pitch + margin + 1, size // pitch - 1)
    first_block = max(lowest % pitch - margin, 0) // LANES
    stop_block = min(highest % pitch + margin, pitch - 1) // LANES + 1
    source, target = field, diffusion.spare
    for turn in range(0 if clear else 2 * diffusion.passes):
        axis = turn & 1
        offset = pitch if axis else 1
        for row in range(first_row, stop_row):
            for block in range(first_block, stop_block):
                cell = row * pitch + block * LANES
                here = load(source, cell)
                ahead = load(diffusion.shares, axis * size + cell)
                behind = load(diffusion.shares, (axis + 2) * size + cell)
                gain = ahead * (load(source, cell + offset) - here)
                gain += behind * (load(source, cell - offset) - here)
                store(target, cell, here + diffusion.rate * gain)
        source, target = target, source
    for row in range(first_row, stop_row):
        for block in range(first_block, stop_block):
            store(field if clear else diffusion.spare, row * pitch + block * LANES, 0.0)


@kernel
def _smooth(diffusion: Diffusion, density: Floats, smooth: Floats) -> None:
    pitch = diffusion.pitch
    bottom, top, left, right = density.size, -1, pitch, -1
    for row in range(density.size // pitch):
        for column in range(0, pitch, LANES):
            block = load(density, row * pitch + column)
            store(smooth, row * pitch + column, block)
            if to_byte(block == 0.0) != 255:
                bottom, top = min(bottom, row), row
                left, right = min(left, column), max(right, column + LANES - 1)
    if top >= 0:
        diffuse(diffusion, smooth, bottom * pitch + left, top * pitch + right, False)


class Smoother:
    """Spreads a density like a Gaussian whose standard deviation is `length`, in the open."""

    def __init__(self, grid: Grid, length: float) -> None:
        variance = (length / grid.cell) ** 2
        passes = int(np.ceil(1.5 * variance))  # no pass moves more than a third each way
        rate = variance / (2 * passes) if passes else 0.0
        self.grid, self.length = grid, length
        shares, spare = spreading_shares(grid), aligned_zeros(grid.size)
        self.diffusion = Diffusion(passes, rate, grid.layout.pitch, shares, spare)

    def __call__(self, density: Floats) -> Floats:
        if not self.diffusion.passes:
            return density
        if np.shape(density) != (self.grid.size,):
            raise ValueError("a smoother takes the grid's flat arrays; convert with Grid.pad")
        smooth = aligned_zeros(self.grid.size)
        _smooth(self.diffusion, np.ascontiguousarray(density, float), smooth)
        return smooth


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
