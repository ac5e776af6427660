"""The part of the interaction velocity that a walker's own binned mass causes."""

import numpy as np

from ..continuum.runtime.arrays import Flags, Floats, Ints, untouched_zeros
from ..continuum.runtime.jit import kernel
from ..continuum.runtime.simd import BLOCK, load, store
from ..continuum.sensing import PUSH, Scratch, look, new_scratch, sense_around
from ..continuum.sensory_region import Sensor
from .smoothing import Diffusion, Smoother, diffuse

_UNKNOWN = -1


@kernel
def _tabulate(
    sensor: Sensor,
    scratch: Scratch,
    diffusion: Diffusion,
    blank: Floats,
    cells: Ints,
    densities: Floats,
    is_open: Flags,
    crowding: Floats,
    table: Floats,
    at_home: Floats,
) -> None:
    """Put one walker alone in each cell, and let that cell and its neighbours sense it."""
    for rank in range(cells.size):
        cell = cells[rank]
        blank[0, cell] = densities[cell]
        reached = diffuse(diffusion, blank[0], cell // BLOCK, cell // BLOCK + 1)
        at_home[cell], sensed = blank[0, cell], -1
        for block in diffusion.reached[: reached if crowding.size else 0]:
            store(blank, block * BLOCK, load(blank, block * BLOCK) * load(crowding, block * BLOCK))
        for place in range(9):
            other = cell + (place // 3 - 1) * diffusion.pitch + place % 3 - 1
            if not (is_open[other] and sensor.reach):
                continue
            if other // BLOCK != sensed:
                sensed = other // BLOCK
                view = look(sensor, scratch.seen, blank, 0, sensed)
                sense_around(sensor, scratch.pair_sums, view, scratch.pushes, 0)
            for heading in range(sensor.directions + 1):
                for axis in range(2):
                    push = scratch.pushes[heading * PUSH + axis * BLOCK + other % BLOCK]
                    table[rank, heading, place, axis] = push
        for block in diffusion.reached[:reached]:
            store(blank, block * BLOCK, 0.0)


class OwnShare:
    """`table[row[c], k, n]` is what a walker in cell c adds to the move of heading k in cell n of
    the 3×3 around it, and `density[c]` what it adds to the density of c.

    Cells far from walls share a row. The others get theirs when a walker first enters.
    """

    def __init__(self, sensor: Sensor, smoother: Smoother, density_of_one: Floats) -> None:
        grid, self._sensor = smoother.grid, sensor
        self._diffusion, self._density_of_one = smoother.diffusion, density_of_one
        self._is_open = grid.is_open
        self._crowding = grid.crowding
        self._scratch, self._blank = new_scratch(sensor, 0), untouched_zeros(1, grid.size)
        self.table = np.zeros((1, self._sensor.directions + 1, 9, 2), np.float32)
        self.row = np.full(grid.size, _UNKNOWN, np.int32)
        self.density = np.zeros(grid.size)
        self._rows_used = 0
        # Beyond six standard deviations a wall changes the smoothed mass by less than a float32.
        spread = min(self._diffusion.passes, 6 * smoother.length / grid.cell)
        clear = grid.wall_distance
        if len(self._crowding):
            clear = np.minimum(clear, grid.distance_to(np.flatnonzero(self._crowding != 1)))
        far = grid.is_open & (clear > max(spread, self._sensor.reach + 1) + 1)
        if far.any():
            self.cover(farthest := np.argmax(grid.wall_distance * far, keepdims=True))
            self.row[far], self.density[far] = 0, self.density[farthest]

    def cover(self, cells: Ints) -> None:
        """Make sure that these cells have their rows."""
        new = cells[self.row[cells] == _UNKNOWN]
        if not len(new):
            return
        first, self._rows_used = self._rows_used, self._rows_used + len(new)
        if self._rows_used > len(self.table):
            known = self.table
            self.table = np.zeros((2 * self._rows_used, *known.shape[1:]), np.float32)
            self.table[:first] = known[:first]
        _tabulate(
            self._sensor,
            self._scratch,
            self._diffusion,
            blank=self._blank,
            cells=new,
            densities=self._density_of_one,
            is_open=self._is_open,
            crowding=self._crowding,
            table=self.table[first:],
            at_home=self.density,
        )
        self.row[new] = np.arange(first, self._rows_used)
