"""Doorways: exit lines, and the necks between walls. Each passes only so many people.

Sensing alone cannot give a door a flow in proportion to its width. People sense over a radius as
large as the door, so a thin door passes twice what a corridor of its width does. Each doorway is
therefore held to a capacity per unit width. Lengths here are in cells.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy import spatial

from ..constants import OUTLINE_DETAIL
from ..runtime.arrays import Flags, Floats, Ints
from .cut_cells import SIDES, owners_of
from .gaps import find_gaps
from .grid import Grid
from .paces import NO_STAIR
from .walls import NO_EXIT, Segments, Walls, cells_filed, distance_to_segments


class Doorways(NamedTuple):
    necks: Segments  # one across each neck, in uncut cells
    filed: Walls  # the same, in each tile that they touch
    widths: Floats  # of the exits, infinite for an area, and then of the necks
    flows: Floats  # for each gate, its capacity as a share of a level doorway's
    stair: Ints  # for each neck, the stair that it is an end of, or NO_STAIR
    is_top: Flags

    @property
    def of_approaches(self) -> Ints:
        """The doorway that each gate belongs to."""
        exits = len(self.widths) - len(self.necks.exit)
        return np.concatenate([np.arange(exits), np.repeat(self.necks.exit, 2)])


class DoorwayLinks(NamedTuple):
    """The links that cross each gate. Gate g has links first[g] : first[g + 1].

    A gate is an exit, or one way through a neck. After E exits, neck n has E + 2n and E + 2n + 1.
    """

    first: Ints
    sides: Ints
    cells: Ints
    squareness: Floats  # the cosine between a link and the doorway's normal
    weights: Floats  # each link's share of the width, over the capacity
    level_approaches: int  # how many; those at the ends of stairs come last


def _find_necks(floor: shapely.Geometry, widest: float) -> Floats:
    necks = find_gaps(floor.simplify(OUTLINE_DETAIL), 0.5, widest)
    # Of the necks at one place, such as the two faces of a wall, the narrowest speaks for all.
    middles = (necks[:, :2] + necks[:, 2:]) / 2
    pairs = spatial.KDTree(middles).query_pairs(0.5 * widest, output_type="ndarray")
    apart = np.linalg.norm(middles[pairs[:, 0]] - middles[pairs[:, 1]], axis=1)
    keep = np.ones(len(necks), bool)
    for narrower, wider in sorted(pairs[apart < 0.45 * _lengths(necks)[pairs[:, 0]]].tolist()):
        keep[wider] &= not keep[narrower]
    return necks[keep]


def _lengths(ends: Floats) -> Floats:
    return np.linalg.norm(ends[:, 2:] - ends[:, :2], axis=1)


def find_doorways(grid: Grid, widest: float) -> Doorways:
    """Every exit line, and the necks up to `widest` cells wide."""
    doors = grid.lines.exit != NO_EXIT
    widths = np.bincount(grid.lines.exit[doors], _lengths(grid.lines.ends[doors]), grid.exit_count)
    necks = _find_necks(grid.outline, widest) if widest else np.empty((0, 4))
    stairs = grid.stairs.ends if grid.stairs else ()
    if stairs:
        necks = np.vstack([_off_the_stairs(grid, necks), *(end.line for end in stairs)])
    level = len(necks) - len(stairs)
    # Run each neck into the walls, to make up for their having been simplified.
    overlap = 2 * OUTLINE_DETAIL * (necks[:, 2:] - necks[:, :2]) / _lengths(necks)[:, None]
    overlap[level:] = 0
    ends = necks + np.hstack([-overlap, overlap])
    numbers = grid.exit_count + np.arange(len(necks))
    lines = Segments(ends, numbers, np.ones(len(necks), bool))
    exit_widths = np.where(grid.exit_is_area, np.inf, widths)
    return Doorways(
        necks=lines,
        filed=grid.filed(lines),
        widths=np.concatenate([exit_widths, _lengths(necks)]),
        flows=np.append(np.ones(grid.exit_count + 2 * level), [end.flows for end in stairs]),
        stair=np.array([NO_STAIR] * level + [end.stair for end in stairs], int),
        is_top=np.array([False] * level + [end.is_top for end in stairs], bool),
    )


def _off_the_stairs(grid: Grid, necks: Floats) -> Floats:
    """A stair's ends stand for all its gaps."""
    assert grid.stairs
    middles = (necks[:, :2] + necks[:, 2:]) / 2
    cells = owners_of(grid.floor, grid.packed(middles))
    ends = shapely.multilinestrings([end.line.reshape(2, 2) for end in grid.stairs.ends])
    at_an_end = shapely.dwithin(ends, shapely.points(middles), 0.5)
    return necks[(grid.stairs.of_cell[cells] == NO_STAIR) & ~at_an_end]


def _normal(ends: Floats) -> Floats:
    along = ends[..., 2:] - ends[..., :2]
    return along[..., ::-1] * (1, -1) / np.linalg.norm(along, axis=-1, keepdims=True)


def cells_near_necks(grid: Grid, doorways: Doorways) -> Iterator[Ints]:
    """For each neck, the open cells from which one move can cross it."""
    necks, count = doorways.filed, len(doorways.stair)
    numbers = necks.exit[necks.filed] - grid.exit_count
    by_neck = cells_filed(necks, necks.solid)[np.argsort(numbers, kind="stable")]
    groups = np.split(by_neck, np.cumsum(np.bincount(numbers, minlength=count))[:-1])
    around = (grid.layout.pitch * np.arange(-1, 2)[:, None] + np.arange(-1, 2)).ravel()
    for touched in groups[:count]:
        near = np.unique(touched[:, None] + around)
        yield near[grid.is_own[near]]


def crosses(grid: Grid, doorways: Doorways, neck: int, cells: Ints, steps: Ints) -> Floats:
    """1 for steps from these cells that pass a neck by its first gate, −1 by its second, else 0."""
    if grid.stairs and (stair := doorways.stair[neck]) != NO_STAIR:
        before, after = (
            grid.stairs.of_cell[[cells, cells + steps @ (1, grid.layout.pitch)]] == stair
        )
        return (1.0 * after - before) * (1 if doorways.is_top[neck] else -1)
    ends = doorways.necks.ends[neck]
    normal, along = _normal(ends), ends[2:] - ends[:2]
    centres = grid.uncut_centres(cells)
    here, there = centres - ends[:2], centres + steps - ends[:2]
    share = (here + there) / 2 @ along / (along @ along)
    within = np.abs(share - 0.5) < 0.5 + 0.5 / np.linalg.norm(along)
    return within * (1.0 * (here @ normal > 0) - (there @ normal > 0))


def find_doorway_links(grid: Grid, doorways: Doorways, capacity: float) -> DoorwayLinks:
    """`capacity` is the most that density times displacement may average over a doorway."""
    none = np.empty(0, np.int64)
    found: list[tuple] = [(none, none, np.empty(0), np.empty(0))]

    def hold(sides: Ints, cells: Ints, widths: Floats, squareness: Floats, number: int) -> None:
        shares = np.minimum(widths, grid.fraction[cells]) * squareness / doorways.widths[number]
        felt = grid.stairs.crowding[cells] if grid.stairs else 1  # The kernels get that density.
        most = capacity * doorways.flows[len(found) - 1] * felt
        found.append((sides, cells, squareness, shares / most))

    side, cell, way, width, gate = grid.openings
    for index in range(grid.exit_count):
        ends = grid.walls.ends[grid.walls.exit == index]
        rows = np.flatnonzero((way == index) & grid.is_own[cell])
        if grid.exit_is_area[index] or not len(rows) or not np.isfinite(capacity):
            found.append(found[0])
            continue
        # Those who reach a line from its two sides share its one capacity.
        normals = _normal(ends[distance_to_segments(gate[rows, None], ends).argmin(axis=1)])
        squareness = np.abs(normals[np.arange(len(rows)), side[rows] % 2])
        hold(side[rows], cell[rows], width[rows], squareness, index)

    for neck, near in enumerate(cells_near_necks(grid, doorways)):
        number, ends = grid.exit_count + neck, doorways.necks.ends[neck]
        sides, ranks = np.nonzero(grid.faces[:, near])
        cells = near[ranks]
        sign = crosses(grid, doorways, neck, cells, SIDES[sides])
        for rows in (np.flatnonzero(sign > 0), np.flatnonzero(sign < 0)):
            widths, squareness = grid.faces[sides[rows], cells[rows]], np.abs(_normal(ends))
            hold(sides[rows], cells[rows], widths, squareness[sides[rows] % 2], number)
    level = len(doorways.flows) - 2 * int(np.count_nonzero(doorways.stair != NO_STAIR))
    first = np.cumsum([len(gate[0]) for gate in found])
    sides, cells, squareness, weights = map(np.concatenate, zip(*found, strict=True))
    return DoorwayLinks(first, sides, cells, squareness, weights, level)
