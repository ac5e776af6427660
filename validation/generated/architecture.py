"""Random floors, stairs, exits, rooms and columns, in which every place can be reached.

Each partition has a door, and nothing is built in the approach to a door, an exit or a stair.
"""

from itertools import pairwise

import numpy as np
import shapely
from numpy.random import Generator
from shapely import LineString, Point, Polygon, box

from .description import GROUND, Building, Door, Exit, Floor, Stair

_APPROACH = 1.3
_SMALLEST_ROOM = 2.4
_CLEAR_OF_COLUMN = 0.9
_TRIES = 20


def between(rng: Generator, low: float, high: float) -> float:
    """A uniform draw, to the centimetre."""
    return round(float(rng.uniform(low, high)), 2)


def add_floors(building: Building, rng: Generator) -> None:
    """One to three floors with the same outline, of which one may be a basement."""
    outline = box(0, 0, between(rng, 8, 14), between(rng, 6.5, 9))
    storey = between(rng, 2.6, 3.5)
    names = {0: GROUND, 1: "first", 2: "second", -1: "basement"}
    choices = [[0], [0, 1], [0, -1], [0, 1, 2], [0, 1, -1]]
    for number in choices[rng.choice(len(choices), p=[0.3, 0.35, 0.1, 0.15, 0.1])]:
        building.floors.append(Floor(names[number], number * storey, outline, rooms=[outline]))


def add_stairs(building: Building, rng: Generator) -> None:
    """One or two stairs a storey: dog-legs outside the end walls, or straight flights inside."""
    _, _, length, depth = building.floors[0].outline.bounds
    width, flight = between(rng, 0.9, 1.4), between(rng, 2.0, 3.0)
    well = between(rng, 0.3, depth - 2 * width - 0.3)
    below: dict[int, bool] = {}  # for each end wall with a stair, whether that is straight
    for lower, upper in pairwise(sorted(building.floors, key=lambda floor: floor.height)):
        free = [int(end) for end in rng.permutation(2) if not below.get(int(end))]
        ends = free[: 2 if rng.random() < 0.3 else 1]
        below = {end: end == ends[0] and end not in below and rng.random() < 0.5 for end in ends}
        for end, straight in below.items():
            wall, inwards = (0.0, 1) if end == 0 else (length, -1)
            if straight:
                run = between(rng, 3.2, min(5.0, depth - 2 * _APPROACH))
                south = between(rng, _APPROACH, depth - _APPROACH - run)
                side = wall + inwards * width
                outline, rails = box(wall, south, side, south + run), []
                lines = [LineString([(wall, y), (side, y)]) for y in (south, south + run)]
                top, bottom = lines if rng.random() < 0.5 else lines[::-1]
                approach = outline.buffer(_APPROACH, join_style="mitre")
            else:
                run, rail, north = 2 * (flight + width), well + width, well + 2 * width
                outline = box(wall, well, wall - inwards * (flight + width), north)
                rails = [LineString([(wall, rail), (wall - inwards * flight, rail)])]
                top = LineString([(wall, well), (wall, rail)])
                bottom = LineString([(wall, rail), (wall, north)])
                approach = box(wall, well - 0.2, wall + inwards * _APPROACH, north + 0.2)
            name, rise = f"stair {len(building.stairs) + 1}", upper.height - lower.height
            building.stairs.append(
                Stair(name, outline, rails, upper.name, lower.name, top, bottom, rise, run)
            )
            lower.keep_clear.append(approach)
            upper.keep_clear.append(approach)


def add_exits(building: Building, rng: Generator) -> None:
    """One to three doors in the ground floor's outer walls."""
    ground, wanted = building.floors[0], rng.choice([1, 2, 3], p=[0.3, 0.5, 0.2])
    corners = np.array(ground.outline.exterior.coords)
    taken = [stair.outline for stair in building.stairs_at(GROUND)]
    while len(building.exits) < wanted:
        side, width = rng.integers(4), between(rng, 0.8, 1.6)
        wall = LineString(corners[side : side + 2])
        start = between(rng, 0.3, wall.length - width - 0.3)
        line = LineString([wall.interpolate(start), wall.interpolate(start + width)])
        if all(line.distance(other) > _APPROACH for other in taken):
            building.exits.append(Exit(f"exit {len(building.exits) + 1}", line))
            ground.keep_clear.append(_approach(line))
            taken.append(line)


def add_rooms(building: Building, rng: Generator) -> None:
    """Up to three partitions a floor, each of which splits a room in two."""
    for floor in building.floors:
        wanted = rng.integers(1, 5)
        for _ in range(_TRIES):
            if len(floor.rooms) < wanted:
                _try_partition(building, floor, rng)


def _try_partition(building: Building, floor: Floor, rng: Generator) -> None:
    index, across = int(rng.integers(len(floor.rooms))), int(rng.random() < 0.35)
    bounds = np.reshape(floor.rooms[index].bounds, (2, 2))
    (low, high), (first, last) = bounds[:, across], bounds[:, 1 - across]
    half = 0.0 if rng.random() < 0.5 else between(rng, 0.05, 0.2)
    if high - low < 2 * (_SMALLEST_ROOM + half):
        return
    middle = between(rng, low + _SMALLEST_ROOM + half, high - _SMALLEST_ROOM - half)

    def strip(near: float, far: float, start: float, stop: float) -> Polygon | LineString:
        (x0, y0), (x1, y1) = (
            ((start, near), (stop, far)) if across else ((near, start), (far, stop))
        )
        return LineString([(x0, y0), (x1, y1)]) if near == far else box(x0, y0, x1, y1)

    wall = strip(middle - half, middle + half, first, last)
    if shapely.intersects(wall, floor.keep_clear).any():
        return
    doors = 2 if last - first > 5.5 and rng.random() < 0.35 else 1
    jambs = [first]
    for start, stop in pairwise(np.linspace(first, last, doors + 1)):
        width = between(rng, 0.75, 1.4)
        near = between(rng, start + 0.45, stop - width - 0.45)
        line = strip(middle, middle, near, near + width)
        building.doors.append(Door(f"door {len(building.doors) + 1}", floor.name, line, doors > 1))
        floor.keep_clear.append(_approach(line))
        jambs += [near, near + width]
    for start, stop in np.reshape([*jambs, last], (-1, 2)):
        floor.obstacles.append(strip(middle - half, middle + half, start, stop))
    floor.rooms[index : index + 1] = [
        strip(low, middle - half, first, last),
        strip(middle + half, high, first, last),
    ]


def add_columns(building: Building, rng: Generator) -> None:
    """Up to three square or round columns a floor, with room to pass on every side."""
    for floor in building.floors:
        for _ in range(rng.integers(4)):
            centre = Point(rng.uniform(0, floor.outline.bounds[2:]).round(2))
            style = "square" if rng.random() < 0.6 else "round"
            column = centre.buffer(between(rng, 0.12, 0.35), quad_segs=3, cap_style=style)
            if (
                building.walkable(floor.name).contains(column.buffer(_CLEAR_OF_COLUMN))
                and not shapely.intersects(column, floor.keep_clear).any()
            ):
                floor.obstacles.append(column)


def _approach(doorway: LineString) -> Polygon:
    return doorway.buffer(_APPROACH, cap_style="flat").buffer(0.2, join_style="mitre")
