"""Houses with stairs of many shapes, turned by any angle and moved anywhere."""

from functools import partial
from itertools import pairwise

import numpy as np
from shapely import LineString, Polygon, affinity, box

import forewalk as fw


def _line(x0, y0, x1, y1):
    return LineString([(x0, y0), (x1, y1)])


def _dog_leg(flight, well=0.0):
    """Outside the east wall, with a landing 1.2 deep."""
    wall = box(10, 4.2, 10 + flight, 4.2 + well) if well else _line(10, 4.2, 10 + flight, 4.2)
    area = box(10, 3, 11.2 + flight, 5.4 + well)
    return area, [wall], _line(10, 3, 10, 4.2), _line(10, 4.2 + well, 10, 5.4 + well)


def _spiral(degrees, post, width=0.85):
    angles = np.radians(np.linspace(90 - degrees, 90, degrees // 20 + 1))
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    inner, outer = (np.array([5, 3]) + radius * rays for radius in (post / 2, post / 2 + width))
    ends = (LineString([inner[n], outer[n]]) for n in (-1, 0))
    return Polygon([*outer, *inner[::-1]]), [], *ends


# Each is its area, its obstacles, its top and its bottom.
STAIRS = {
    "straight": (box(4, 3, 8, 4.2), [], _line(4, 3, 4, 4.2), _line(8, 3, 8, 4.2)),
    "along a wall": (box(4, 0, 8, 1), [], _line(4, 0, 4, 1), _line(8, 0, 8, 1)),
    "tapering": (
        Polygon([(4, 3), (8, 2.5), (8, 4.5), (4, 4)]),
        [],
        _line(4, 3, 4, 4),
        _line(8, 2.5, 8, 4.5),
    ),
    "quarter turn": (
        box(5, 0, 10, 1.1) | box(8.9, 0, 10, 3.4),
        [],
        _line(5, 0, 5, 1.1),
        _line(8.9, 3.4, 10, 3.4),
    ),
    "dog-leg 2.4": _dog_leg(2.4),
    "dog-leg 2.15": _dog_leg(2.15),
    "dog-leg 1.2": _dog_leg(1.2),
    "dog-leg with a well": _dog_leg(2.3, well=0.2),
    "spiral 240": _spiral(240, post=0.1),
    "spiral 180": _spiral(180, post=0.02, width=1.2),
    "spiral 270": _spiral(270, post=0.18),
    "spiral 320": _spiral(320, post=0.1),
    "wide spiral": _spiral(270, post=1, width=1.2),
}


def placed(shape, degrees, shift):
    return affinity.translate(affinity.rotate(shape, degrees, origin=(0, 0)), *shift)


def house(stair, degrees=0.0, shift=(0.0, 0.0), storeys=2, **sections):
    """Ten people at the top, behind a partition that ends on the outer walls."""
    moved = partial(placed, degrees=degrees, shift=shift)
    area, obstacles, top, bottom = STAIRS[stair]
    names = ["ground", *(f"floor {n}" for n in range(1, storeys))]
    outline = moved(box(0, 0, 10, 8))
    partition = [moved(box(2, 0, 2.2, 5)), moved(box(2, 6, 2.2, 8))]
    return fw.Scenario(
        space={"area": outline},
        floor=[
            {"height": 2.6 * n, "area": outline, "obstacles": partition} for n in range(1, storeys)
        ],
        stair=[
            {
                "area": moved(area),
                "obstacles": [moved(each) for each in obstacles],
                "top": {"floor": above, "at": moved(top)},
                "bottom": {"floor": below, "at": moved(bottom)},
            }
            for below, above in pairwise(names)
        ],
        exit=[{"at": moved(_line(0, 1, 0, 2))}],
        crowd=[{"floor": names[-1], "people": 10}],
        **sections,
    )
