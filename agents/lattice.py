"""Walkers who jump between cells with the odds P of the transition rule.

Walkers in one cell are alike, so only their number is kept, and a step is one multinomial draw a
cell: its cost does not grow with their number. Their mean is the push-forward scheme itself.
"""

import numpy as np

from ..continuum.push_forward import Others
from ..continuum.runtime.arrays import Floats, Ints
from ..continuum.scheme import OpenExits, Scheme
from .binning import density_of_one


def sample_counts(masses: Floats, count: int, random: np.random.Generator) -> Ints:
    """How many of `count` independent walkers fall in each cell."""
    cells, counts = np.flatnonzero(masses > 0), np.zeros(len(masses), np.int64)
    counts[cells] = random.multinomial(count, masses[cells] / masses[cells].sum())
    return counts


class LatticeWalkers:
    """`count` walkers drawn from `density`, who share its mass or have a `unit` each."""

    def __init__(
        self,
        scheme: Scheme,
        density: Floats,
        *,
        count: int,
        unit: float | None = None,
        seed: int = 0,
    ) -> None:
        grid = scheme.grid
        self.scheme, self.count = scheme, count
        self._random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(3,)))
        self.counts: Ints = np.zeros(grid.size, np.int64)
        self.unit = unit or grid.mass(density) / count
        if count:
            self.counts = sample_counts(density * grid.fraction, count, self._random)
        self._density_of_one = density_of_one(grid, self.unit)

    @property
    def density(self) -> Floats:
        return self.counts * self._density_of_one

    def advance(
        self, policy: Ints, open_exits: OpenExits = None, among: Others | None = None
    ) -> Ints:
        """Take one step under `policy`, and return how many left by each exit."""
        grid = self.scheme.grid
        odds, jumps, exit_of = self.scheme.transition(self.density, policy, open_exits, among)
        cells = np.flatnonzero(self.counts)
        # Staying comes last: the last outcome takes the remainder, round-off included.
        order = [*range(1, len(odds)), 0]
        drawn = self._random.multinomial(self.counts[cells], odds[:, cells][order].T.clip(0, 1))
        self.counts = np.zeros_like(self.counts)
        for jump, movers in zip([*jumps[1:], None, 0], drawn.T, strict=True):
            if jump is not None:
                self.counts[cells + jump] += movers
        if grid.seams:
            grid.seams.fold_counts(self.counts)
        leavers = drawn[:, -2]
        doors = exit_of[cells[leavers > 0]]
        return np.bincount(doors, leavers[leavers > 0], grid.exit_count).astype(np.int64)
