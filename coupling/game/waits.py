"""Nobody expects to pass a queue faster than its doorway serves it.

Waits have a row for each picture of a forecast, and a last one for the frozen crowd. They depend on
who is bound for which doorway, and that depends on the waits, so those that people believe in are
an average of those that their routes have led to.
"""

import numpy as np

from ...continuum.runtime.arrays import Floats
from ..constants import FIRST_WAIT_SHARE, LEAST_WAIT_SHARE
from ..state import Stateful
from .queues import NO_WAIT, Queues

# A swing, once begun, takes many iterations to die down. So that share falls faster than it rises.
_MOST_FALL, _MOST_RISE, _RISE_BETWEEN_WINDOWS = 0.5, 1.2, 1.5
_SWING = 0.7  # a larger fall marks one, and the window then stays this far below where it began


class Waits(Stateful):
    KEPT = "believed", "_share", "_start"

    def __init__(self, queues: Queues) -> None:
        self.queues, grid = queues, queues.grid
        self.believed: Floats = np.zeros((1, grid.size), np.float32)
        self._start, self._share = 0, FIRST_WAIT_SHARE
        self._last_gap: Floats | None = None
        self._last_factor = self._ceiling = 1.0

    def move_on(self, now: int) -> None:
        """Begin a window."""
        passed = self.queues.perception.picture_at(now, self._start)
        self.believed = self.believed[min(passed, len(self.believed) - 1) :]
        self._start, self._last_gap, self._last_factor, self._ceiling = now, None, 1.0, 1.0
        self._share = min(_RISE_BETWEEN_WINDOWS * self._share, FIRST_WAIT_SHARE)

    def at(self, step: int) -> Floats:
        row = self.queues.perception.picture_at(step, self._start)
        return self.believed[min(row, len(self.believed) - 1)]

    def safe_share(self, met: Floats, most: float) -> float:
        """The largest share of `met`, up to `most`, that will not swing people between doors.

        How strongly they react differs tenfold between rooms. Aitken's rule reads it off the way
        that the gap between belief and outcome changed with the last share.
        """
        known = min(len(self.believed), len(met)) - 1
        gap = np.concatenate([met[-1:] - self.believed[-1:], met[:known] - self.believed[:known]])
        last, self._last_gap = self._last_gap, gap
        if not gap.any():
            return most
        if last is not None:
            last, gap = last[: len(gap)], gap[: len(last)]
            change = gap - last
            overlap, square = (np.einsum("rc,rc", change, x, dtype=float) for x in (last, change))
            factor = np.clip(abs(overlap) / (square + 1e-300), _MOST_FALL, _MOST_RISE)
            if factor < _SWING <= self._last_factor:
                self._ceiling = _SWING * self._share
            self._share, self._last_factor = self._share * float(factor), float(factor)
        self._share = min(max(min(self._share, self._ceiling), LEAST_WAIT_SHARE), most)
        return self._share

    def blend(self, met: Floats, share: float, *, moved: bool = False) -> None:
        """Mix `met` into the belief. If the frozen crowd has `moved` on, its old waits are void."""
        known, believed = min(len(self.believed), len(met)) - 1, met.copy()
        believed[:known] += (1 - share) * (self.believed[:known] - met[:known])
        if moved:
            self._last_gap = None
        else:
            believed[-1] += (1 - share) * (self.believed[-1] - met[-1])
        believed[believed < NO_WAIT] = 0
        self.believed = believed
