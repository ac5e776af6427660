"""What changes people's pace from that on a level, open floor: stairs, and zones."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Ints, aligned_zeros

NO_STAIR = -1
# The rows of a table of paces: the direction uphill, and the shares of their speed that people
# keep, in plan, going that way and the other.
UPHILL_X, UPHILL_Y, UP, DOWN = range(4)


class StairEnd(NamedTuple):
    """A doorway. Its line has the higher side on its right, so that its first gate leads down."""

    stair: int
    is_top: bool
    line: Floats  # x0, y0, x1, y1, in uncut cells
    flows: tuple[float, float]  # down and up, as shares of a level doorway's


class Stairs(NamedTuple):
    of_cell: Ints  # or NO_STAIR
    paces: Floats
    crowding: Floats  # how much of a density is felt. People stand closer on a stair
    aversion: Floats  # to cutting a turn: the factor on the running cost that routes are chosen by
    ends: tuple[StairEnd, ...]


@dataclass(frozen=True, eq=False)
class Zone:
    """A field of pace, which is 1 outside its cells."""

    cells: Ints
    shares: Floats  # of each cell's floor that it covers
    pace: float  # 0 bars it


class Conditions(NamedTuple):
    """What holds at one time."""

    open_exits: tuple[bool, ...]
    zones: tuple[Zone, ...] = ()

    @property
    def barriers(self) -> "Conditions":
        """Only what decides where people can go: the exits, and the barred zones."""
        return Conditions(self.open_exits, tuple(zone for zone in self.zones if not zone.pace))


def level_paces(size: int) -> Floats:
    paces = aligned_zeros(4, size)
    paces[UP:] = 1
    return paces


def paces_with(stairs: Stairs | None, zones: tuple[Zone, ...], size: int) -> Floats:
    """The table of paces while these zones hold. It has no columns if all are 1."""
    slowing = [zone for zone in zones if zone.pace]
    paces = level_paces(size if stairs or slowing else 0)
    if stairs:
        paces[:] = stairs.paces
    for zone in slowing:  # Times add up, in a cell that is partly covered.
        paces[UP:, zone.cells] /= 1 + zone.shares * (1 / zone.pace - 1)
    return paces


def along(paces: Floats, units: Floats, policy: Ints) -> Floats:
    """Each cell's pace for its control, whose direction is in `units`."""
    own, cells = paces[DOWN].copy(), np.flatnonzero(paces[UP] != paces[DOWN])
    uphill = cells[np.sum(units[policy[cells]].T * paces[:UP, cells], axis=0) > 0]
    own[uphill] = paces[UP, uphill]
    return own
