"""Where a floor is narrowest: lines from a protruding corner to the wall opposite."""

import numpy as np
import shapely

from ..runtime.arrays import Floats
from .walls import segments_of

_CHUNK = 2000


def _protruding_corners(floor: shapely.Geometry) -> Floats:
    corners = [np.empty((0, 2))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(floor))):
        points = shapely.get_coordinates(ring)[:-1]
        before, after = points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points
        corners.append(points[before[:, 0] * after[:, 1] < before[:, 1] * after[:, 0]])
    return np.vstack(corners)


def find_gaps(floor: shapely.Geometry, shortest: float, longest: float) -> Floats:
    """Rows x0, y0, x1, y1, shortest first. No other wall is in the circle that each spans."""
    walls = shapely.linestrings(segments_of(floor).reshape(-1, 2, 2))
    tree, corners = shapely.STRtree(walls), shapely.points(_protruding_corners(floor))
    shapely.prepare(floor)
    found = [np.empty((0, 4))]
    for chunk in (corners[first : first + _CHUNK] for first in range(0, len(corners), _CHUNK)):
        corner, wall = tree.query(chunk, "dwithin", distance=longest)
        lines = shapely.shortest_line(chunk[corner], walls[wall])
        lines = lines[shapely.length(lines) > shortest]
        lines = lines[shapely.contains(floor, shapely.centroid(lines))]
        _, room = tree.query_nearest(
            shapely.centroid(lines), return_distance=True, all_matches=False
        )
        lines = lines[room > 0.4995 * shapely.length(lines)]
        found.append(shapely.get_coordinates(lines).reshape(-1, 4))
    gaps = np.vstack(found)
    lengths = np.linalg.norm(gaps[:, 2:] - gaps[:, :2], axis=1)
    return gaps[np.argsort(lengths, kind="stable")]
