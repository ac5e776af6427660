"""One walker's step near the true walls: drift slides, noise reflects, exits absorb."""

import numpy as np

from ...continuum.geometry.cut_cells import EAST, NORTH, NOWHERE, SOUTH, WEST, owner_of
from ...continuum.geometry.walls import NO_EXIT, centre_of, first_hit
from ...continuum.rule import EXIT, PASS
from ...continuum.runtime.jit import inlined
from ..constants import MOST_BOUNCES, STANDOFF, WALL_LOOK_AHEAD
from ..noise import uniform
from .terrain import Terrain


@inlined
def _blocked(terrain: Terrain, x: float, y: float, dx: float, dy: float) -> bool:
    segment = first_hit(terrain.floor.walls, terrain.stops, x, y, dx, dy)[1]
    return segment >= 0 and not terrain.absorbs[segment]


@inlined
def through_the_opening(
    terrain: Terrain, cell: int, x: float, y: float, dx: float, dy: float
) -> tuple:
    """Redirect a drift that meets a wall where the grid, which sees less, found an opening."""
    reach = WALL_LOOK_AHEAD / np.sqrt(dx * dx + dy * dy + 1e-300)
    if not _blocked(terrain, x, y, dx * reach, dy * reach):
        return dx, dy
    across, along = EAST if dx > 0 else WEST, NORTH if dy > 0 else SOUTH
    open_x = terrain.links[PASS, across, cell] + terrain.links[EXIT, across, cell]
    open_y = terrain.links[PASS, along, cell] + terrain.links[EXIT, along, cell]
    side = across if abs(dx) * open_x > 1.001 * abs(dy) * open_y else along
    length = np.sqrt(dx * dx * (open_x > 0) + dy * dy * (open_y > 0))
    if length**2 <= 0.01 * (dx * dx + dy * dy):  # the grid, too, sees a wall here
        return dx, dy
    row = terrain.opening_row[cell]
    to_x, to_y = terrain.openings[row, side, 0] - x, terrain.openings[row, side, 1] - y
    if _blocked(terrain, x, y, to_x, to_y):
        centre_x, centre_y = centre_of(terrain.floor.walls.layout, cell)
        to_x, to_y = centre_x - x, centre_y - y
    scale = length / np.sqrt(to_x * to_x + to_y * to_y + 1e-300)
    return to_x * scale, to_y * scale


@inlined
def _travel(terrain: Terrain, x: float, y: float, dx: float, dy: float, rebound: float) -> tuple:
    """Move, losing `rebound` times the part into each wall met: 1 slides and 2 reflects.

    Returns the end point, the exit taken or NO_EXIT, and the share of the move made by then.
    """
    walls, left = terrain.floor.walls, 1.0
    for _ in range(MOST_BOUNCES):
        share, segment = first_hit(walls, terrain.stops, x, y, dx, dy)
        if segment < 0:
            return x + dx, y + dy, NO_EXIT, 1.0
        if terrain.absorbs[segment]:
            return x, y, walls.exit[segment], 1 - left * (1 - share)
        normal_x = walls.ends[segment, 3] - walls.ends[segment, 1]
        normal_y = walls.ends[segment, 0] - walls.ends[segment, 2]
        length = np.sqrt(normal_x**2 + normal_y**2)
        normal_x, normal_y = normal_x / length, normal_y / length
        into = dx * normal_x + dy * normal_y
        share = max(share - STANDOFF / abs(into), 0.0)
        x, y, left = x + share * dx, y + share * dy, left * (1 - share)
        dx = (1 - share) * (dx - rebound * into * normal_x)
        dy = (1 - share) * (dy - rebound * into * normal_y)
    return x, y, NO_EXIT, 1.0


@inlined
def _touched_exit(terrain: Terrain, path: tuple, diffusion: float, draw: float) -> tuple:
    """Whether the Brownian bridge between two points inside touched an exit, and when."""
    walls, (x0, y0, x1, y1) = terrain.floor.walls, path
    for door in terrain.doors:
        start_x, start_y = walls.ends[door, 0], walls.ends[door, 1]
        along_x, along_y = walls.ends[door, 2] - start_x, walls.ends[door, 3] - start_y
        squared = along_x**2 + along_y**2
        before = (x0 - start_x) * along_y - (y0 - start_y) * along_x
        after = (x1 - start_x) * along_y - (y1 - start_y) * along_x
        exponent = before * after / (squared * diffusion)
        if not 0 < exponent < 30:
            continue
        share = before / (before + after)
        x, y = x0 + share * (x1 - x0), y0 + share * (y1 - y0)
        place = ((x - start_x) * along_x + (y - start_y) * along_y) / squared
        to_x, to_y = start_x + place * along_x - x, start_y + place * along_y - y
        if 0 <= place < 1 and not _blocked(terrain, x, y, to_x, to_y):
            draw -= np.exp(-exponent)
            if draw < 0:
                return walls.exit[door], share
    return NO_EXIT, 1.0


@inlined
def _along_the_bar(terrain: Terrain, x: float, y: float, end_x: float, end_y: float) -> tuple:
    """A barred zone is made of cells, so a move slides along one axis: the longer, if it can."""
    across_first = abs(end_x - x) > abs(end_y - y)
    for attempt in range(2):
        to_x, to_y = (end_x, y) if across_first != (attempt == 1) else (x, end_y)
        owner = owner_of(terrain.floor, to_x, to_y)
        clear = first_hit(terrain.floor.walls, terrain.stops, x, y, to_x - x, to_y - y)[1] < 0
        if clear and not terrain.barred[owner]:
            return to_x, to_y, owner
    return x, y, NOWHERE


@inlined
def careful_step(
    terrain: Terrain, cell: int, move: tuple, diffusion: float, key: np.uint64, walker: int
) -> tuple:
    """A move against the walls: x, y, the cell, the exit or NO_EXIT, and the share of it spent."""
    x, y, dx, dy, noise_x, noise_y = move
    if terrain.swallowed_by[cell] != NO_EXIT:
        return x, y, cell, terrain.swallowed_by[cell], 0.0
    walls = terrain.floor.walls
    end_x, end_y = x + dx + noise_x, y + dy + noise_y
    share, segment = first_hit(walls, terrain.stops, x, y, end_x - x, end_y - y)
    if segment >= 0 and terrain.absorbs[segment]:
        return x, y, cell, walls.exit[segment], share
    if segment >= 0:
        slid_x, slid_y, way, share = _travel(terrain, x, y, dx, dy, 1.0)
        if way == NO_EXIT:
            end_x, end_y, way, share = _travel(terrain, slid_x, slid_y, noise_x, noise_y, 2.0)
        if way != NO_EXIT:
            return x, y, cell, way, share
        # A trajectory joins its points by straight lines, which must not cut a corner either.
        if _blocked(terrain, x, y, end_x - x, end_y - y):
            end_x, end_y = slid_x, slid_y
            if _blocked(terrain, x, y, end_x - x, end_y - y):
                end_x, end_y = x, y
    if diffusion > 0 and terrain.near_door[cell]:
        way, share = _touched_exit(terrain, (x, y, end_x, end_y), diffusion, uniform(key, walker))
        if way != NO_EXIT:
            return x, y, cell, way, share
    owner = owner_of(terrain.floor, end_x, end_y)
    if terrain.barred.size and terrain.barred[owner] and not terrain.barred[cell]:
        end_x, end_y, owner = _along_the_bar(terrain, x, y, end_x, end_y)
    # A gap too narrow for the grid has no headings, so it is as good as a wall.
    if owner == NOWHERE or terrain.room[owner] != terrain.room[cell]:
        return x, y, cell, NO_EXIT, 1.0
    return end_x, end_y, owner, NO_EXIT, 1.0
