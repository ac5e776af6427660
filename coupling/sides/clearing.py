"""When each floor and each stair of a building was last occupied."""

from typing import Any

import numpy as np

from ...continuum.geometry.paces import NO_STAIR
from ...continuum.runtime.arrays import Floats, Ints
from ..constants import CLEAR
from ..problem import Problem


class Clearing:
    def __init__(self, problem: Problem, unit: float) -> None:
        """People come in whole multiples of the mass `unit`."""
        storeys, self._step = problem.domain.storeys, problem.step
        assert storeys
        self._names = {"floors": storeys.floor_names, "stairs": storeys.stair_names}
        self._least = max(CLEAR * min(1, problem.mass / 50), unit / 2)
        # The first step at which each was seen empty after it was last occupied; −1 while it is.
        self.since = np.zeros(len(storeys.floor_names) + len(storeys.stair_names), int)

    def note(self, step: int, floor: Ints, stair: Ints, masses: Floats) -> None:
        part = np.where(stair == NO_STAIR, floor, len(self._names["floors"]) + stair)
        occupied = np.bincount(part, masses, len(self.since)) >= self._least
        self.since[:] = np.where(occupied, -1, np.where(self.since < 0, step, self.since))

    def times(self) -> dict[str, dict[str, Any]]:
        """0 for what was never occupied, and None for what still is."""
        times = iter(None if step < 0 else step * self._step for step in self.since.tolist())
        return {kind: {name: next(times) for name in names} for kind, names in self._names.items()}
