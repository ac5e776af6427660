"""The floor plan as walkers meet it while a given set of exits is open."""

from typing import NamedTuple

import numpy as np
import shapely

from ..continuum.arrays import Flags, Floats, Ints
from ..continuum.cut_cells import Floor
from ..continuum.grid import Grid
from ..continuum.transition import EXIT, PASS, Rule
from ..continuum.walls import NO_EXIT, Walls, cells_filed

# A path is not tested for having touched an exit beyond the distance where the odds are e^−16.
_BRIDGE_REACH = 4.0
_LARGEST_BOX = 2.5


class Terrain(NamedTuple):
    floor: Floor
    necks: Walls
    stops: Flags  # the segments that a move cannot pass: walls, doors and open exit lines
    absorbs: Flags  # the segments of open exits
    doors: Ints  # the same, as a list
    swallowed_by: Ints  # the open exit area that each cell lies in, or NO_EXIT
    room: Ints
    free_boxes: Floats  # from each cell's centre: a box, perhaps empty, in which nothing happens
    near_door: Flags
    is_cut: Flags
    is_rough: Flags  # within two cells of one that is cut
    outlets: Floats  # (side, cell): the share of tries that pass or exit
    gates: Floats  # (side, cell, axis): the middle of each opening


def _grow_boxes(grid: Grid, cells: Ints) -> Floats:
    """Extend each cell's square by whole cells, side after side, while no wall is in it."""
    walls = shapely.STRtree(shapely.linestrings(grid.walls.ends.reshape(-1, 2, 2)))
    centres, outwards = np.tile(grid.centres(cells), 2), np.array([-1.0, -1, 1, 1])
    boxes = np.zeros((len(cells), 4))
    square = outwards * (0.5 - 1e-3)
    for growth in [square, *np.tile(np.diag(outwards), (int(_LARGEST_BOX), 1))]:
        free = np.full(len(cells), True) if growth is square else boxes[:, 0] < 0
        free[walls.query(shapely.box(*(centres + boxes + growth).T), "intersects")[0]] = False
        boxes[free] += growth
    return boxes


def build_terrain(
    grid: Grid, rule: Rule, necks: Walls, open_exits: Flags, crowded: bool
) -> Terrain:
    """With `crowded` there are enough walkers to repay a search for larger free boxes."""
    walls = grid.walls
    is_open = np.append(open_exits, False)  # NO_EXIT indexes the last element
    absorbs = is_open[walls.exit]
    swallowed_by = np.where(is_open[grid.exit_area], grid.exit_area, np.int32(NO_EXIT))

    at_door = np.append(cells_filed(walls, absorbs), np.flatnonzero(swallowed_by != NO_EXIT))
    to_door = grid.distance_to(at_door) - _BRIDGE_REACH * np.sqrt(rule.diffusion)
    to_neck = grid.distance_to(cells_filed(necks, necks.solid))
    clearance = np.minimum(np.minimum(grid.wall_distance, to_neck), to_door) - 0.5

    outlets = rule.links[PASS] + rule.links[EXIT]
    is_cut = (grid.fraction != 1) | np.any((outlets > 0) & (outlets < 1), axis=0)
    # A walker may be outside its cell's square only if the cell is cut; then the box is empty.
    boxes = (np.where(is_cut, 0, clearance.clip(0))[:, None] * (-1, -1, 1, 1)).astype(np.float32)
    if crowded:
        beside_a_wall = (clearance < _LARGEST_BOX) & (
            np.minimum(to_neck, to_door) > _LARGEST_BOX + 1
        )
        cells = np.flatnonzero(beside_a_wall & ~is_cut)
        boxes[cells] = _grow_boxes(grid, cells)
    side, cell, way, width, gate = grid.openings
    gates = np.zeros((4, grid.size, 2), np.float32)
    usable = np.flatnonzero((way == NO_EXIT) | is_open[way])
    best_last = usable[np.lexsort((width[usable], way[usable] != NO_EXIT))]
    gates[side[best_last], cell[best_last]] = gate[best_last]
    return Terrain(
        floor=grid.floor,
        necks=necks,
        stops=walls.solid | absorbs,
        absorbs=absorbs,
        doors=np.flatnonzero(absorbs),
        swallowed_by=swallowed_by,
        room=grid.room,
        free_boxes=boxes,
        near_door=to_door < 3,
        is_cut=is_cut,
        is_rough=grid.distance_to(np.flatnonzero(is_cut & grid.is_open)) <= 2,
        outlets=outlets,
        gates=gates,
    )
