"""How far two densities are apart, in a sense that sampling and refinement both reduce."""

import numpy as np

from ..agents.binning import density_of_one
from ..agents.smoothing import Smoother
from ..continuum.geometry.grid import Grid
from ..continuum.runtime.arrays import Floats


class WeakDistance:
    """The L1 distance after smoothing over a fixed `length`, as a share of `mass`.

    Cell by cell it would not converge: walkers gather on lines that the push-forward smears.
    """

    def __init__(self, grid: Grid, length: float, mass: float) -> None:
        self.grid, self.mass = grid, mass
        self.smooth = Smoother(grid, length)

    def of(self, smoothed_difference: Floats) -> float:
        return self.grid.mass(np.abs(smoothed_difference)) / self.mass

    def sampling_noise(self, density: Floats, count: int, random: np.random.Generator) -> float:
        """The distance from a density to one sample of it, by `count` walkers less those gone."""
        grid = self.grid
        cells = np.flatnonzero(density > 1e-9 * density.max())
        odds = density[cells] * grid.fraction[cells] * grid.cell**2 / self.mass
        counts = np.zeros(grid.size)
        counts[cells] = random.multinomial(count, np.append(odds / max(odds.sum(), 1), 0))[:-1]
        return self.of(self.smooth(counts * density_of_one(grid, self.mass / count) - density))
