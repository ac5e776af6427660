"""Averaging the replies' headings, for crowds that averaging the belief cannot settle.

On a wide floor a best response sends people in streaks towards any thinner patch, however well the
belief is averaged, and exploitability stalls at a few thousandths. The mean of the replies'
headings has no such streaks. It is slow to move people to another route, though, which the belief
does well. So each method takes over when the other stops making progress.
"""

import numpy as np

from ..continuum.arrays import Floats, Ints, aligned_zeros
from ..continuum.controls import STAND
from ..continuum.jit import inlined, kernel
from ..continuum.lanes import (
    LANES,
    Lanes,
    load,
    look_up_pairs,
    magnitude,
    maximum,
    minimum,
    rounded_down,
    store,
    to_byte,
    where,
)
from ..continuum.scheme import Scheme
from .polishing import GOLDEN
from .response import Response

# A method is stalling if so many iterations leave more than this share of the exploitability.
_PATIENCE, _LEFT = 3, 0.75
# If headings settle a window within so many iterations, the next one begins with them too.
_QUICK = 8
# How many replies a policy that is already near the equilibrium counts for.
_HEAD_START = 6
# Where the forecast is thinner than this share of the peak, the newest reply is simply taken.
_NOBODY = 1e-6
_BLOCKS_PER_THREAD = 5000


@inlined
def _turns(x: Lanes, y: Lanes) -> Lanes:
    """A vector's angle, from −1/2 to 1/2, within 2e-6. The series is Abramowitz and Stegun's."""
    across, along = magnitude(x), magnitude(y)
    ratio = minimum(across, along) / (maximum(across, along) + 1e-30)
    square = ratio * ratio
    series = -0.3302995 + square * (0.1801410 + square * (-0.0851330 + square * 0.0208351))
    turns = ratio * (0.9998660 + square * series) * (0.5 / np.pi)
    turns = where(along > across, 0.25 - turns, turns)
    turns = where(x < 0.0, 0.5 - turns, turns)
    return where(y < 0.0, 0.0 - turns, turns)


@kernel
def _average(
    units: Floats,
    means: Floats,
    candidate: Ints,
    reply: Ints,
    forecast: Floats,
    nobody: float,
    share: float,
    known: int,
    first_step: int,
) -> None:
    """Mix `reply` into the means, and round them into it. Rows from `known` on have no mean yet."""
    size, directions = reply.shape[1], units.shape[0] - 1
    for row in range(reply.shape[0]):
        # Rounding up in an evenly spread share of the steps gives headings between those on offer.
        threshold = 0.01 + 0.98 * ((first_step + row) * GOLDEN % 1)
        for cell in range(0, size, LANES):
            at, mean_at = row * size + cell, 2 * (row * size + cell)
            x, y = look_up_pairs(units, reply, at)
            control = load(reply, at)
            mixes = where(control > STAND, load(forecast, at), 0.0) > nobody
            if to_byte(mixes):
                if row < known:
                    old_x, old_y = load(means, mean_at), load(means, mean_at + LANES)
                else:
                    old_x, old_y = look_up_pairs(units, candidate, at)
                x = where(mixes, old_x + share * (x - old_x), x)
                y = where(mixes, old_y + share * (y - old_y), y)
                heading = rounded_down(_turns(x, y) * directions + threshold)
                heading = where(heading < 0.0, heading + directions, heading)
                store(reply, at, where(mixes, 1.0 + heading, control))
            store(means, mean_at, x)
            store(means, mean_at + LANES, y)


class HeadingAverager:
    """Decides, for one window, when to average headings rather than beliefs.

    A window that has no belief to start from is `cold`, and begins with headings. All controls
    must have the same pace.
    """

    def __init__(self, scheme: Scheme, tolerance: float, active: bool, *, cold: bool) -> None:
        self.active = active or cold
        self._scheme, self._tolerance = scheme, tolerance
        self._seen: list[float] = []
        self._replies = 1 if cold else _HEAD_START
        self._iterations_left = _QUICK if active else np.inf
        self._means, self._known = aligned_zeros(0, 2 * scheme.grid.size, dtype=np.float32), 0
        angles = scheme.controls.angle
        self._units = np.nan_to_num(np.stack([np.cos(angles), np.sin(angles)], axis=1))

    @property
    def carries_over(self) -> bool:
        return self.active and self._iterations_left >= 0

    def observe(self, exploitability: float) -> None:
        seen = self._seen
        seen.append(exploitability)
        self._iterations_left -= 1
        # Either method tends to overshoot at first, so its starting point is no yardstick.
        if exploitability <= self._tolerance or len(seen) <= _PATIENCE + 1:
            return
        if min(seen[-2:]) > _LEFT * seen[-1 - _PATIENCE]:
            self.active, self._seen = not self.active, [exploitability]
            self._replies, self._known = _HEAD_START, 0

    def mix(self, candidate: Response, reply: Response, forecast: Floats) -> Response:
        """The reply, with the mean headings wherever the candidate's `forecast` has people."""
        scheme, steps = self._scheme, len(forecast) - 1
        if len(self._means) < steps:
            means = aligned_zeros(steps, self._means.shape[1], dtype=np.float32)
            means[: self._known] = self._means[: self._known]
            self._means = means
        self._replies += 1
        nobody = _NOBODY * forecast[0].max()

        def average(_: int, first: int, stop: int) -> None:
            rows = slice(first, stop)
            fields = (
                self._means[rows],
                candidate.policies[rows],
                reply.policies[rows],
                forecast[rows],
            )
            weights = nobody, 1 / self._replies, self._known - first, reply.start + first
            _average(self._units, *fields, *weights)

        blocks = steps * len(scheme.grid.blocks)
        scheme.team.share(average, steps, scheme.team.parts(blocks, _BLOCKS_PER_THREAD))
        self._known = steps
        return reply
