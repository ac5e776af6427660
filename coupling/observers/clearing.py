"""When each floor and stair was last occupied, and when a floor's own people had all left it."""

from typing import Any

import numpy as np

from ...continuum.geometry.paces import NO_STAIR
from ..domain import Storeys
from .observer import Observed, Observer


class Clearing(Observer):
    KEPT = ("_since",)

    def __init__(self, storeys: Storeys) -> None:
        floors, self._floors = storeys.floor_names, len(storeys.floor_names)
        self._names = {"floors": floors, "stairs": storeys.stair_names, "vacated": floors}
        # The first step at which each was seen empty after it was last occupied; −1 while it is.
        self._since = np.zeros(sum(map(len, self._names.values())), int)

    def after_step(self, side: Observed) -> None:
        floor, stair, masses = side.occupants()
        part = np.where(stair == NO_STAIR, floor, self._floors + stair)
        held = np.bincount(part, masses, len(self._since) - self._floors)
        occupied = np.append(held, side.not_vacated()) >= (side.unit / 2 or side.problem.clear_mass)
        self._since = np.where(occupied, -1, np.where(self._since < 0, side.step, self._since))

    def figures(self, side: Observed) -> dict[str, Any]:
        """A time is 0 for what was never occupied, and None for what still is."""
        times = (None if n < 0 else n * side.problem.step for n in self._since.tolist())
        table = {kind: {name: next(times) for name in names} for kind, names in self._names.items()}
        return {"clear_times": table}
