"""Holds walkers to each doorway's capacity: whoever is one too many waits just short of it."""

from typing import NamedTuple

import numpy as np

from ...continuum.geometry.cut_cells import NOWHERE, owner_of
from ...continuum.geometry.doorways import Doorways
from ...continuum.geometry.walls import NO_EXIT, first_hit
from ...continuum.runtime.arrays import Flags, Floats, Ints
from ...continuum.runtime.jit import inlined, kernel
from ...continuum.runtime.sorting import sort_by_value
from ..constants import WAITING_MARGIN
from ..people import GONE, People
from .terrain import Terrain

# A crossing is logged as the walker, the turnstile, the share of the step at which it came, and
# the walker's cell, position, move and cost before it. The lowest TURN is admitted first.
WALKER, TURNSTILE, SHARE, CELL, X, Y, DX, DY, PAID, TURN, LOGGED = range(11)
NO_TURNSTILE = -1


class Turnstiles(NamedTuple):
    """Turnstiles 2d and 2d + 1 are the two directions through doorway d. Counts are in walkers."""

    per_step: Floats
    allowance: Floats
    passed: Floats


def new_turnstiles(doorways: Doorways, per_step_and_width: float) -> Turnstiles:
    per_step = np.repeat(doorways.widths * per_step_and_width, 2)
    necks = 2 * len(doorways.stair)
    per_step[len(per_step) - necks :] *= doorways.flows[len(doorways.flows) - necks :]
    return Turnstiles(per_step, np.ones_like(per_step), np.zeros_like(per_step))


@inlined
def turnstile_crossed(terrain: Terrain, x: float, y: float, dx: float, dy: float) -> tuple:
    """The turnstile that a move passes first, and the share of the move made by then."""
    necks = terrain.necks
    share, neck = first_hit(necks, necks.solid, x, y, dx, dy)
    if neck < 0:
        return NO_TURNSTILE, 1.0
    along_x, along_y = (
        necks.ends[neck, 2] - necks.ends[neck, 0],
        necks.ends[neck, 3] - necks.ends[neck, 1],
    )
    return 2 * necks.exit[neck] + (dx * along_y > dy * along_x), share


def admit(turnstiles: Turnstiles, logs: list[Floats], tolls: Floats | None = None) -> Flags:
    """Which of the logged crossings stand: the earliest, while allowances last.

    The logs are in order of walker, which settles ties. Each uses up one turn, or its toll.
    """
    turns, crossed = (np.concatenate([log[:, n] for log in logs]) for n in (TURN, TURNSTILE))
    order, admitted = np.arange(len(turns)), np.zeros(len(turns), bool)
    sort_by_value(turns, order)
    _admit(turnstiles, crossed, np.ones(len(order)) if tolls is None else tolls, order, admitted)
    return admitted


@kernel
def _admit(
    turnstiles: Turnstiles, crossed: Floats, tolls: Floats, order: Ints, admitted: Flags
) -> None:
    allowance = turnstiles.allowance
    for turnstile in range(allowance.size):
        allowance[turnstile] = min(allowance[turnstile], 1.0) + turnstiles.per_step[turnstile]
    for row in order:
        turnstile = int(crossed[row])
        if allowance[turnstile] >= 1:
            admitted[row] = True
            allowance[turnstile] -= tolls[row]
            turnstiles.passed[turnstile] += 1
            allowance[turnstile ^ 1] += 1  # noise may carry the same walker straight back


@kernel
def turn_back(
    terrain: Terrain, people: People, log: Floats, admitted: Flags, by_cell: Ints, by_exit: Ints
) -> None:
    """Undo the crossings that were not admitted."""
    for row in range(log.shape[0]):
        if admitted[row]:
            continue
        walker = int(log[row, WALKER])
        if people.cell[walker] == GONE:
            by_exit[people.exit_index[walker]] -= 1
        else:
            by_cell[people.cell[walker]] -= 1
        x, y, cell = log[row, X], log[row, Y], int(log[row, CELL])
        dx, dy = 0.5 * log[row, SHARE] * log[row, DX], 0.5 * log[row, SHARE] * log[row, DY]
        walls = terrain.floor.walls
        if (
            dx * dx + dy * dy > WAITING_MARGIN**2
            and first_hit(walls, terrain.stops, x, y, 1.5 * dx, 1.5 * dy)[1] < 0
        ):
            owner = owner_of(terrain.floor, x + dx, y + dy)
            clear = turnstile_crossed(terrain, x, y, dx, dy)[0] == NO_TURNSTILE
            clear &= not (terrain.barred.size and terrain.barred[owner] > terrain.barred[cell])
            if clear and owner != NOWHERE and terrain.room[owner] == terrain.room[cell]:
                x, y, cell = x + dx, y + dy, owner
        people.x[walker], people.y[walker], people.cell[walker] = x, y, cell
        people.exit_index[walker], people.exit_step[walker] = NO_EXIT, np.nan
        people.cost[walker] = log[row, PAID]
        by_cell[cell] += 1
