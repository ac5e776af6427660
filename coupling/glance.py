"""How people picture a crowd when they plan a route through it.

Seen exactly, a crowd near the jam density has all its cost in chance cracks. These draw everyone
sideways, close at once and open elsewhere: queues slosh, and the game never converges. So the
picture is blurred, and nowhere so dense that it would stop anyone.
"""

import math
from dataclasses import dataclass

from ..agents.smoothing import Smoother
from ..continuum.arrays import Floats
from ..continuum.grid import Grid
from ..continuum.jit import kernel

# Below this share of the ceiling a crowd is on the move; at the ceiling it is a queue.
_MOVING = 0.7
_MOVING_BLUR = 3


@dataclass(frozen=True, kw_only=True)
class Glance:
    length: float
    ceiling: float
    hold_steps: int = 1  # so blurred a picture changes slowly, and may serve for this many steps
    strides: bool = False  # whether the wider blur may skip cells

    def picture_at(self, step: int, now: int) -> int:
        """Which picture of a forecast from `now` serves at a step. All windows cut time alike."""
        return step // self.hold_steps - now // self.hold_steps

    def span(self, step: int, now: int, thaw: int) -> tuple[int, int]:
        """The steps that share their picture with this one."""
        first = step - step % self.hold_steps
        return max(first, now), min(first + self.hold_steps, thaw)

    def moments(self, now: int, thaw: int) -> list[int]:
        """The step that each picture of a forecast shows. The last is the frozen crowd's."""
        firsts = range(now - now % self.hold_steps, thaw, self.hold_steps) if thaw > now else ()
        return [*(sum(self.span(first, now, thaw)) // 2 for first in firsts), thaw]


@kernel
def _keep_queues_sharp(sharp: Floats, ceiling: float, smeared: Floats) -> None:
    for cell in range(sharp.size):
        queueing = min(max((sharp[cell] / ceiling - _MOVING) / (1 - _MOVING), 0.0), 1.0)
        smeared[cell] = min(smeared[cell] + queueing * (sharp[cell] - smeared[cell]), ceiling)


class Eye:
    """Applies a glance to densities. Without one, it sees them as they are."""

    def __init__(self, grid: Grid, glance: Glance | None) -> None:
        self._glance = glance
        length = glance.length if glance else 0
        self.blur, wide = Smoother(grid, length), _MOVING_BLUR * length
        stride = int(length / grid.cell + 1e-9) if glance and glance.strides else 1
        if stride > 1:
            ripples = stride * grid.cell / 2
            rest = math.sqrt(wide**2 - ripples**2)
            self._smears = [Smoother(grid, rest, stride=stride), Smoother(grid, ripples)]
        else:
            self._smears = [Smoother(grid, wide)]

    def pictures(self, now: int, forecast: Floats) -> list[Floats]:
        """Those of a forecast; only the frozen crowd, as it is, if there is no glance."""
        if not self._glance:
            return [forecast[-1]]
        moments = self._glance.moments(now, now + len(forecast) - 1)
        return [self(forecast[step - now]) for step in moments]

    def __call__(self, density: Floats) -> Floats:
        """Those on the move are blurred further than a queue is.

        Otherwise everyone in a corridor swerves to its emptier side at each plan, and back at the
        next; and those who race for a door chase every thinner streak in the forecast.
        """
        if not self._glance:
            return density
        sharp = self.blur(density)
        picture = self._smears[0](sharp)
        for smear in self._smears[1:]:
            smear.in_place(picture)
        _keep_queues_sharp(sharp, self._glance.ceiling, picture)
        return picture
