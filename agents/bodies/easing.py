"""Moves people who start in one another apart, by as little as it takes. Lengths are in cells."""

from typing import NamedTuple

import numpy as np

from ...continuum.geometry.cut_cells import NOWHERE, Floor, owner_of
from ...continuum.geometry.grid import Grid
from ...continuum.geometry.walls import NO_EXIT, first_hit
from ...continuum.runtime.arrays import Flags, Floats, Ints
from ...continuum.runtime.jit import kernel
from .limits import EASY, Space, X, Y, new_space, wall_limits
from .neighbours import Neighbours, find_neighbours, find_within

_SPARE = 1.03  # Pushes aim a little past touching, or they would only approach it.
_GOLDEN_ANGLE = 2.399963
_ROUNDS = 50  # between checks of progress


class Starts(NamedTuple):
    x: Floats
    y: Floats
    cell: Ints
    movable: Flags  # Listed people keep their place, even at a wall, until someone is in the way.
    boxes: Floats  # (person, 4): what each should stay within


@kernel
def _push_apart(
    floor: Floor,
    walls: Flags,
    room: Ints,
    near: Neighbours,
    starts: Starts,
    radius: float,
    space: Space,
    turn: int,
) -> float:
    """One round. Returns the sum of the overlaps before it."""
    total, limits = 0.0, space.limits
    for own in range(starts.x.size):
        x, y, dx, dy = starts.x[own], starts.y[own], 0.0, 0.0
        for entry in space.found[: find_within(near, x, y, 2 * radius, space.found)]:
            to_x, to_y = near.places[entry, 0] - x, near.places[entry, 1] - y
            gap = np.sqrt(to_x * to_x + to_y * to_y)
            if gap >= 2 * radius or near.who[entry] == own:
                continue
            if first_hit(floor.walls, floor.every_segment, x, y, to_x, to_y)[1] >= 0:
                continue
            push, total = 0.6 * (2 * _SPARE * radius - gap), total + 2 * radius - gap
            if gap < 1e-9:
                angle = _GOLDEN_ANGLE * (own + 1) * (turn + 1)  # A wall may be in one's way.
                to_x, to_y, gap = np.cos(angle), np.sin(angle), 1.0
            dx, dy = dx - push * to_x / gap, dy - push * to_y / gap
            starts.movable[own] = True
        if not starts.movable[own]:
            continue
        share = min(radius / (np.sqrt(dx * dx + dy * dy) + 1e-300), 1.0)
        box = starts.boxes[own]
        dx = min(max(x + share * dx, box[0]), box[2]) - x
        dy = min(max(y + share * dy, box[1]), box[3]) - y
        for row in range(wall_limits(floor.walls, walls, x, y, 2 * radius, limits)[0]):
            excess = max(dx * limits[row, X] + dy * limits[row, Y] + radius - limits[row, EASY], 0)
            dx, dy = dx - excess * limits[row, X], dy - excess * limits[row, Y]
        if first_hit(floor.walls, floor.every_segment, x, y, 1.01 * dx, 1.01 * dy)[1] < 0:
            cell = owner_of(floor, x + dx, y + dy)
            if cell != NOWHERE and room[cell] == room[starts.cell[own]]:
                starts.x[own], starts.y[own], starts.cell[own] = x + dx, y + dy, cell
    return total


def ease_apart(grid: Grid, starts: Starts, radius: float) -> float:
    """Move bodies apart, within their boxes if they can. Returns the sum of the overlaps left."""
    walls, space = grid.walls.exit == NO_EXIT, new_space()
    for boxes in (starts.boxes, np.tile([-np.inf, -np.inf, np.inf, np.inf], (len(starts.x), 1))):
        starts, earlier, overlap = starts._replace(boxes=boxes), np.inf, 1e300
        while overlap < 0.98 * earlier:
            earlier = overlap
            for turn in range(_ROUNDS):
                everyone = grid.with_doubles(starts.x, starts.y, starts.cell)[:3]
                near = find_neighbours(*everyone, 2 * radius, grid.layout.nx)
                overlap = _push_apart(
                    grid.floor, walls, grid.room, near, starts, radius, space, turn
                )
                before = np.column_stack([starts.x, starts.y])
                if grid.take_home(starts.x, starts.y, starts.cell):
                    boxes += np.tile(np.column_stack([starts.x, starts.y]) - before, 2)
                if turn and not overlap:  # The first round also moves people off the walls.
                    return 0.0
    return overlap
