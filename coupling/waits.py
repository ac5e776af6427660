"""Nobody expects to pass a queue faster than its doorway serves it.

Waits have a row for each picture of a forecast, and a last one for the frozen crowd. They depend on
who is bound for which doorway, and that depends on the waits, so those that people believe in are
an average of those that their routes have led to.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..continuum.arrays import Floats, Ints
from ..continuum.catchments import Tracer
from ..continuum.scheme import Scheme
from .glance import Eye, Glance
from .levels import Flow, fill_waits
from .schedule import Schedule

# Between levels, in lengths of the picture's blur. Closer ones are too noisy for windows to settle.
_SPACING = 2
# In a forecast people expect a level to advance as it really does, even where it carries less than
# its gate could serve, as at the back of a queue. Below this share of that, it holds nobody up.
_LEAST_FLUX = 0.2
_NO_WAIT = 1e-3  # steps a cell; less is not worth the slower arithmetic
# Of the newest waits in the belief: at first, and at least.
_FIRST_SHARE, _LEAST_SHARE = 0.2, 0.015
# A swing, once begun, takes many iterations to die down. So that share falls faster than it rises.
_MOST_FALL, _MOST_RISE, _RISE_BETWEEN_WINDOWS = 0.5, 1.2, 1.5
_SWING = 0.7  # a larger fall marks one, and the window then stays this far below where it began


class Waits:
    def __init__(self, scheme: Scheme, glance: Glance, eye: Eye, schedule: Schedule) -> None:
        self._scheme, self._glance, self._eye, self._schedule = scheme, glance, eye, schedule
        grid, self._trace = scheme.grid, Tracer(scheme)
        self._capacities = scheme.capacity * scheme.step / grid.cell * self._trace.widths
        self._spacing = max(1.0, _SPACING * glance.length / grid.cell)
        self._still = np.zeros(grid.size)
        self.believed: Floats = np.zeros((1, grid.size), np.float32)
        self._start, self._share = 0, _FIRST_SHARE
        self._last_gap: Floats | None = None
        self._last_factor = self._ceiling = 1.0

    def met(self, now: int, forecast: Floats, policies: Ints, pictures: list[Floats]) -> Floats:
        """The waits in a forecast of people who follow `policies`."""
        scheme, schedule = self._scheme, self._schedule.known_at(now)
        thaw = now + len(forecast) - 1
        steps = self._glance.moments(now, thaw)
        waits = np.empty((len(steps), scheme.grid.size), np.float32)
        for row, step, picture in zip(waits, steps, pictures, strict=True):
            density, flags = forecast[step - now], schedule.open_at(step)
            policy = policies[min(step - now, len(policies) - 1)]
            flow = Flow(
                mass=density * scheme.grid.fraction,
                pictured=scheme.headway(picture, policy, flags),
                true=scheme.headway(density, policy, flags) if step < thaw else self._still,
            )
            routes = self._trace.passages, self._trace(policy, flags)
            least = self._capacities * (_LEAST_FLUX if step < thaw else 1)
            fill_waits(row, flow, *routes, least_flux=least, spacing=self._spacing)
            # Traced distances are ragged, and people would steer by that.
            row[:] = self._eye.blur(row)
        waits[waits < _NO_WAIT] = 0
        return waits

    def move_on(self, now: int) -> None:
        """Begin a window."""
        passed = self._glance.picture_at(now, self._start)
        self.believed = self.believed[min(passed, len(self.believed) - 1) :]
        self._start, self._last_gap, self._last_factor, self._ceiling = now, None, 1.0, 1.0
        self._share = min(_RISE_BETWEEN_WINDOWS * self._share, _FIRST_SHARE)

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
        self._share = min(max(min(self._share, self._ceiling), _LEAST_SHARE), most)
        return self._share

    def blend(self, met: Floats, share: float, *, moved: bool = False) -> None:
        """Mix `met` into the belief. If the frozen crowd has `moved` on, its old waits are void."""
        known, believed = min(len(self.believed), len(met)) - 1, met.copy()
        believed[:known] += (1 - share) * (self.believed[:known] - met[:known])
        if moved:
            self._last_gap = None
        else:
            believed[-1] += (1 - share) * (self.believed[-1] - met[-1])
        believed[believed < _NO_WAIT] = 0
        self.believed = believed

    def state(self) -> dict[str, NDArray[Any]]:
        return {"waits": self.believed, "waits_share": np.array(self._share)}

    def restore(self, state: dict[str, NDArray[Any]]) -> None:
        self.believed, self._share = state["waits"], float(state["waits_share"])
        self._start = int(state["start"])
