"""Where and when the walkers' steps cross straight lines."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely
from shapely import LineString

from .description import Building
from .runs import Tracks

# A step that slides round a corner is stored as its chord, which may cut so much off the corner.
_CORNER = 0.1
# Someone who steps back over a line without having got this far from it has not passed.
_PASSED = 0.3
_ROUND_OFF = 1e-6


def _coordinates(points: np.ndarray, line: LineString) -> tuple[np.ndarray, np.ndarray]:
    """The distance along a line from its start, and to its left."""
    start, stop = np.array(line.coords)
    x, y = (stop - start) / line.length
    return (points - start) @ [x, y], (points - start) @ [-y, x]


def crossings(tracks: Tracks, levels: list[str], line: LineString) -> tuple[np.ndarray, np.ndarray]:
    """The steps, and the walkers, that go from one side of a line on these levels to the other."""
    along, left = _coordinates(tracks.points, line)
    step, walker = np.nonzero(
        (left[:-1] > _ROUND_OFF) & (left[1:] < -_ROUND_OFF)
        | (left[:-1] < -_ROUND_OFF) & (left[1:] > _ROUND_OFF)
    )
    before, after = (step, walker), (step + 1, walker)
    share = left[before] / (left[before] - left[after])
    where = along[before] + share * (along[after] - along[before])
    there = np.isin(tracks.level[before], levels) & np.isin(tracks.level[after], levels)
    hit = there & (where >= 0) & (where <= line.length)
    return step[hit], walker[hit]


def passages(tracks: Tracks, levels: list[str], line: LineString) -> list[tuple[float, bool]]:
    """When people passed a doorway, in order, and whether to its left. Dithering is not counted."""
    _, left = _coordinates(tracks.points, line)
    steps, walkers = crossings(tracks, levels, line)
    found = []
    for walker in np.unique(walkers):
        kept: list[int] = []
        for step in steps[walkers == walker]:
            if kept and np.abs(left[kept[-1] + 1 : step + 1, walker]).max() < _PASSED:
                kept.pop()
            else:
                kept.append(step)
        found += [(float(tracks.times[step + 1]), bool(left[step, walker] < 0)) for step in kept]
    return sorted(found)


def is_left(line: LineString, point: np.ndarray) -> bool:
    return bool(_coordinates(point, line)[1] > 0)


def walls(building: Building, name: str) -> Iterator[LineString]:
    """A level's walls as straight pieces, each stopping just short of its corners."""
    level, stairs = building.levels[name], building.stairs_at(name)
    shapes = [level.outline, *level.obstacles, *(stair.outline for stair in stairs)]
    ends = [
        line
        for stair in building.stairs
        for floor, line in stair.ends
        if name in (floor, stair.name)
    ]
    openings = shapely.union_all(ends).buffer(1e-3) if ends else shapely.Polygon()
    for shape in shapes:
        outline = shape.exterior if shape.area else shape
        for part in shapely.get_parts(outline.difference(openings)):
            for piece in map(LineString, pairwise(part.coords)):
                if piece.length > 2 * _CORNER + _ROUND_OFF:
                    yield LineString([piece.interpolate(_CORNER), piece.interpolate(-_CORNER)])
