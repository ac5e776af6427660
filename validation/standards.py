"""Standard evacuation tests, set up as in JuPedSim's public verification suite."""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely import box

from forewalk import Scenario, load

from .tracks import Tracks, line, steady_flow, walk


def _one_exit(area: shapely.Geometry, way_out: shapely.Geometry, /, **crowd: object) -> Scenario:
    return Scenario(space={"area": area}, exit=[{"name": "out", "at": way_out}], crowd=[crowd])


def rimea_1() -> float:
    """Seconds for one person to walk 40 m at 1.33 m/s."""
    scenario = _one_exit(box(-1, 0, 40, 2), line((40, 0), (40, 2)), positions=[[0, 1]])
    return float(walk(scenario, model__speed=1.33).exit_time[0])


def imo_4() -> float:
    """People per second, from the first to the last of 100 to leave by a 1 m door."""
    room = box(0, 0, 8, 5)
    times = walk(_one_exit(room, line((8, 2), (8, 3)), area=room, people=100)).exit_time
    return float(99 / np.ptp(times))


def rimea_6() -> Tracks:
    area = box(0, 0, 12, 2).union(box(10, 0, 12, 12))
    return walk(_one_exit(area, line((10, 12), (12, 12)), area=box(0, 0, 6, 2), people=20))


def rimea_9() -> tuple[float, float]:
    """Seconds to empty the hall by four doors, and by two."""
    hall = load("hall-four-doors")
    four, two = walk(hall), walk(hall, exit=[dict(door) for door in hall.exit[:2]])
    return four.exit_time.max(), two.exit_time.max()


def rimea_12(width: float) -> tuple[float, float, float]:
    """The flow, and the most people ever within 2 m before the first and the second bottleneck."""
    low, high = 5 - width / 2, 5 + width / 2
    area = shapely.union_all([box(0, 0, 10, 10), box(0, low, 30, high), box(15, 0, 25, 10)])
    tracks = walk(_one_exit(area, line((30, low), (30, high)), area=box(0, 0, 5, 10), people=150))
    x, y = np.moveaxis(tracks.points, 2, 0)
    queues = [
        ((x < mouth) & (np.hypot(x - mouth, y - 5) < 2)).sum(axis=1).max() for mouth in (10, 25)
    ]
    return steady_flow(tracks.exit_time), queues[0], queues[1]


def rimea_15() -> list[float]:
    """Seconds for 500 people on routes 20 m wide: short, round a corner, and long.

    The straight ones are as long as the corner's inner and outer edges.
    """
    crowd = {"area": box(0, 0, 6, 20), "people": 500}
    corner = box(0, 0, 34, 20).union(box(14, 0, 34, 50))
    routes = [
        _one_exit(box(0, 0, 44, 20), line((44, 0), (44, 20)), **crowd),
        _one_exit(corner, line((14, 50), (34, 50)), **crowd),
        _one_exit(box(0, 0, 84, 20), line((84, 0), (84, 20)), **crowd),
    ]
    return [walk(route).exit_time.max() for route in routes]


def nist_4_1() -> tuple[float, dict[str, float]]:
    """The share who were heading for the near exit when it shut, and who left by each."""
    scenario = Scenario(
        space={"area": box(0, 0, 15, 10)},
        exit=[
            {"name": "near", "at": line((0, 4.5), (0, 5.5)), "closes": 1, "notice": 0},
            {"name": "far", "at": line((15, 4.5), (15, 5.5))},
        ],
        crowd=[{"area": box(2.5, 2, 5, 8), "people": 10}],
    )
    tracks = walk(scenario)
    moved = tracks.points[round(1 / tracks.step)] - tracks.points[0]
    return float(np.mean(moved[:, 0] < 0)), tracks.summary["exits"]


def report() -> Iterator[str]:
    yield f"RiMEA 1: {rimea_1():.1f} s"
    yield f"IMO 4: {imo_4():.2f} people/s"
    corner = rimea_6()
    crossings, left = corner.steps_through_walls(), corner.summary["remaining"]
    yield f"RiMEA 6: {crossings} steps through a wall, {left:.0%} left inside"
    four, two = rimea_9()
    yield f"RiMEA 9: {four:.0f} s and {two:.0f} s, ratio {two / four:.2f}"
    for width in (1, 1.5, 2):
        yield "RiMEA 12, {} m: {:.2f} people/s; at most {} and {} waiting".format(
            width, *rimea_12(width)
        )
    yield "RiMEA 15: {:.1f}, {:.1f} and {:.1f} s".format(*rimea_15())
    heading, exits = nist_4_1()
    yield f"NIST 4.1: {heading:.0%} set off for the near exit, {exits['far']:.0%} took the far"
