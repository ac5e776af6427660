"""The highest density of a run, and where and when it was."""

from typing import Any

from .observer import Observed, Observer


class Peak(Observer):
    KEPT = "_density", "_cell", "_step"

    def __init__(self) -> None:
        self._density, self._cell, self._step = 0.0, 0, 0

    def after_step(self, side: Observed) -> None:
        density = side.flat_density
        if density[cell := int(density.argmax())] > self._density:
            self._density, self._cell, self._step = float(density[cell]), cell, side.step

    def figures(self, side: Observed) -> dict[str, Any]:
        at = side.problem.domain.describe_cell(self._cell)
        when = self._step * side.problem.step
        peak = {"peak_density": self._density, "peak_at": [*at["place"], when]}
        return peak | ({"peak_floor": at["floor"]} if "floor" in at else {})
