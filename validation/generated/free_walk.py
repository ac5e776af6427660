"""Lower bounds on walking: the highest pace at a place, and the quickest way out."""

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra
from shapely import LineString

from .description import GROUND, Building, Exit, Stair, Zone

# A grid may put the edge of a zone or a stair this far from where it was drawn.
GRID_SLACK = 0.3
# And a change may take effect this many seconds early or late.
TIME_SLACK = 0.3
_SPACING_ON_DOORWAYS = 0.1


def contains(shape: shapely.Geometry, points: np.ndarray) -> np.ndarray:
    """Which of the points, whose last axis is x and y, lie in a shape."""
    return shapely.contains_xy(shape, points[..., 0], points[..., 1])


def zone_levels(building: Building, zone: Zone) -> list[str]:
    """The levels that a zone can touch: its own, and the stairs that join its floor."""
    return [zone.level, *(stair.name for stair in building.stairs_at(zone.level))]


def highest_pace(
    building: Building, level: np.ndarray, points: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """The most that zones can multiply speed by. Near an edge, the doubt goes to the faster side.

    `level`, `times` and all but the last axis of `points` are broadcast together.
    """
    pace = np.ones(np.broadcast_shapes(level.shape, points.shape[:-1], times.shape))
    for zone in building.zones:
        if zone.pace == 0:
            continue
        grow = 1 if zone.pace > 1 else -1
        holds = times >= zone.starts - grow * TIME_SLACK if zone.starts else np.True_
        holds = holds & (times <= zone.stops + grow * TIME_SLACK)
        if zone.area is not None:
            on = np.isin(level, zone_levels(building, zone))
            on = on & contains(zone.area.buffer(grow * GRID_SLACK), points)
        else:
            on = level == zone.level
            for stair in building.stairs:
                for floor, line in stair.ends:
                    if zone.level in (floor, stair.name):
                        near = contains(line.buffer(GRID_SLACK), points)
                        near = near & np.isin(level, [floor, stair.name])
                        on = on | near if grow > 0 else on & ~near
        pace = np.where(on & holds, pace * zone.pace, pace)
    return pace


def _best_pace(building: Building, level: str) -> float:
    """The most that zones multiply speed by, anywhere on a level and at any time."""
    pace = 1.0
    for zone in building.zones:
        everywhere = zone.level == level and zone.area is None
        always = zone.starts == 0 and zone.stops == np.inf
        if (zone.pace > 1 and level in zone_levels(building, zone)) or (everywhere and always):
            pace *= zone.pace or 1.0
    return pace


def points_along(line: LineString) -> np.ndarray:
    count = int(np.ceil(line.length / _SPACING_ON_DOORWAYS)) + 1
    return np.linspace(line.coords[0], line.coords[-1], count)


class QuickestWays:
    """Shortest paths for a point, from corner to corner, in metres of level floor.

    Each level is walked at its best pace, and nothing is ever shut, so nobody can do better.
    """

    def __init__(self, building: Building) -> None:
        self._building = building
        self._regions = {name: building.walkable(name) for name in building.levels}
        doorways = [(each.name, [GROUND], each.line) for each in building.exits]
        doorways += [
            (stair.name, [stair.name, floor], line)
            for stair in building.stairs
            for floor, line in stair.ends
        ]
        groups = [(name, levels, points_along(line)) for name, levels, line in doorways]
        for name, region in self._regions.items():
            groups.append(("", [name], np.unique(shapely.get_coordinates(region), axis=0)))
        self._points = np.concatenate([points for _, _, points in groups])
        self._doorway = np.array([name for name, _, points in groups for _ in points])
        self._nodes = {
            name: np.flatnonzero([name in levels for _, levels, points in groups for _ in points])
            for name in self._regions
        }
        self._costs = np.full((len(self._points),) * 2, np.inf)
        for name, nodes in self._nodes.items():
            block = np.ix_(nodes, nodes)
            legs = self._legs(name, self._points[nodes])
            self._costs[block] = np.minimum(self._costs[block], legs)

    def _legs(self, name: str, starts: np.ndarray) -> np.ndarray:
        """The cost from each start straight to each node of a level; infinite through a wall."""
        ends = self._points[self._nodes[name]]
        pairs = np.stack(np.broadcast_arrays(starts[:, None], ends[None]), axis=2)
        region = self._regions[name].buffer(1e-6, join_style="mitre")
        shapely.prepare(region)
        length = np.linalg.norm(pairs[:, :, 1] - pairs[:, :, 0], axis=-1)
        clear = shapely.covers(region, shapely.linestrings(pairs)) | (length < 1e-3)
        level, pace = self._building.levels[name], _best_pace(self._building, name)
        if isinstance(level, Stair):  # every exit is on the ground floor
            below_ground = level.upper == GROUND
            pace *= level.pace("up" if below_ground else "down")
        return np.where(clear, length / pace + 1e-6, np.inf)

    def length(self, floor: str, starts: np.ndarray, exits: list[Exit]) -> np.ndarray:
        """From each start to the nearest of `exits`; infinite for a start that is off the floor."""
        goals = np.flatnonzero(np.isin(self._doorway, [each.name for each in exits]))
        onward = dijkstra(self._costs, directed=False, indices=goals, min_only=True)
        return (self._legs(floor, starts) + onward[self._nodes[floor]]).min(axis=1)
