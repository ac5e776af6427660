"""Ordinary rooms in which people can freeze, or an exit can jam."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely import box

from forewalk import Scenario

from .tracks import line, walk

SEEDS = 20


def _room(area: Any, at: Any, *crowds: dict[str, Any]) -> Scenario:
    return Scenario(space={"area": area}, exit=[{"name": "out", "at": at}], crowd=list(crowds))


def full_room(density: float = 4.5) -> Scenario:
    room = box(0, 0, 10, 8)
    return _room(room, line((10, 3), (10, 5)), {"area": room, "density": density})


def seat_rows() -> Scenario:
    rows = [box(0, 0.8 * row, 6.5, 0.8 * row + 0.5) for row in range(10)]
    area = shapely.union_all([*rows, box(6.5, 0, 7.7, 9)])
    return _room(area, line((6.5, 9), (7.7, 9)), {"area": box(0, 0, 6.5, 8), "people": 120})


def narrow_passage() -> Scenario:
    area = box(0, 0, 6, 6).union(box(6, 2.75, 14, 3.25))
    return _room(area, line((14, 2.75), (14, 3.25)), {"area": box(0, 0, 6, 6), "people": 40})


def on_one_spot(people: int = 40) -> Scenario:
    return _room(box(0, 0, 8, 5), line((8, 2), (8, 3)), {"positions": [[0.05, 0.05]] * people})


def exit_near_its_wall(x: float = 9.995) -> Scenario:
    return _room(box(0, 0, 10, 8), line((x, 3), (x, 4.2)), {"area": box(1, 1, 5, 7), "people": 60})


def free_standing_exit() -> Scenario:
    crowd = {"area": box(0, 0, 6, 6), "people": 50}
    return _room(box(0, 0, 16, 6), line((8.05, 2.5), (8.05, 3.5)), crowd)


def exit_from_both_sides() -> Scenario:
    crowds = [{"area": box(x, 0, x + 10, 2), "people": 40} for x in (0, 14)]
    return _room(box(0, 0, 24, 2), line((12.05, 0), (12.05, 2)), *crowds)


def door_drawn_as_a_box(at: shapely.Geometry | None = None) -> Scenario:
    crowd = {"area": box(0, 0, 7, 5), "people": 100}
    return _room(box(0, 0, 8, 5), at or box(7.9, 2, 8, 3), crowd)


# Each with the width of its narrowest door.
CASES = {
    full_room: 2.0,
    seat_rows: 1.2,
    narrow_passage: 0.5,
    on_one_spot: 1.0,
    exit_near_its_wall: 1.2,
    free_standing_exit: 1.0,
    exit_from_both_sides: 2.0,
    door_drawn_as_a_box: 1.0,
}


def report() -> Iterator[str]:
    yield "| Case | Stuck | Crossings | At the door's capacity (s) | Last out (s) |"
    yield "|---" * 5 + "|"
    for case, width in CASES.items():
        runs = [walk(case(), walkers__seed=seed) for seed in range(SEEDS)]
        stuck = sum(int(np.isnan(run.exit_time).sum()) for run in runs)
        crossings = sum(run.steps_through_walls() for run in runs)
        last = [np.nanmax(run.exit_time) for run in runs]
        yield (
            f"| {case.__name__.replace('_', ' ')} | {stuck} | {crossings} "
            f"| {len(runs[0].exit_time) / (1.3 * width):.0f} | {min(last):.0f} to {max(last):.0f} |"
        )
