"""Seeded floor plans, schemes and fields for the property tests."""

import numpy as np
import shapely
from hypothesis import Phase, settings
from hypothesis import strategies as st
from shapely import affinity

from forewalk.continuum import Controls, Grid, Scheme, Sensing
from forewalk.continuum.rule import largest_step
from forewalk.discretisation.discretise import discretise
from validation.buildings import stairwell

# A smaller seed is no simpler case, so nothing is shrunk.
quick = settings(
    max_examples=25, deadline=None, derandomize=True, database=None, phases=[Phase.generate]
)
seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def floor_plan(random):
    """A turned hall with pillars, a thick block, thin walls, and a line and an area as exits."""
    width, height = random.uniform(4, 8, 2)
    area = shapely.box(0, 0, width, height)
    for _ in range(random.integers(4)):
        x, y = random.uniform((1, 1), (width - 1, height - 1))
        block = shapely.box(x, y, x + random.uniform(0.05, 3), y + random.uniform(0.05, 1))
        area = area.difference(affinity.rotate(block, random.choice([0, random.uniform(0, 90)])))
    lines = random.uniform((0.8, 0.8), (width, height), (random.integers(3), 2, 2))
    left = random.uniform(0, width - 1.5)
    exits = [
        shapely.LineString([(left, 0), (left + random.uniform(0.5, 1.5), 0)]),
        shapely.box(0.1, height - 0.9, 0.9, height - 0.1),
    ]
    angle, (dx, dy) = random.choice([0, random.uniform(0, 360)]), random.uniform(-50, 50, 2)

    def placed(shape):
        return affinity.translate(affinity.rotate(shape, angle, origin=(0, 0)), dx, dy)

    return placed(area), placed(shapely.MultiLineString(list(lines))), list(map(placed, exits))


def any_scheme(random, plan=None, exits=True):
    area, thin_walls, doors = plan or floor_plan(random)
    cell = random.uniform(0.2, 0.4)
    grid = Grid(area, cell=cell, thin_walls=thin_walls, exits=doors if exits else ())
    paces = [(1.0,), (0, 0.5, 1)][random.integers(2)]
    controls = Controls(speed=1.3, directions=int(random.choice([4, 6, 16, 32])), paces=paces)
    sigma = random.choice([0, 0.001, 0.2])
    sensing = Sensing(
        repulsion=random.choice([0, 0.2, 3], p=[0.2, 0.5, 0.3]),
        inner=random.choice([0, 0.1]),
        outer=random.uniform(0.3, 1.2),
        walls_as=random.choice(["crowd", "empty"]),
        capacity=random.choice([None, 1.0]),
        pushes_back=bool(random.integers(2)),
    )
    step = largest_step(cell, 1.3, sigma) * random.choice([1, random.uniform(0.2, 1)])
    return Scheme(grid, controls, step=step, sigma=sigma, sensing=sensing)


def any_building(random):
    """The scheme of a building with the defaults, and conditions with zones that hold."""
    angle, width = random.choice([0, random.uniform(0, 360)]), random.uniform(0.9, 1.8)
    zones = [
        {
            "floor": floor,
            "area": shapely.Point(random.uniform((0, 2), (10, 6))).buffer(2),
            "pace": pace,
        }
        for floor, pace in zip(
            ["ground", "level 1"] * 2, random.choice([0, 0.3, 0.8, 2], 4), strict=True
        )
    ]
    changes = {
        "model.sigma": random.choice([0, 1e-4, 0.02]),
        "model.boundary_layer": random.choice([0, 0.15]),
        "space.tiles": bool(random.integers(2)),
        "stair.0.max_density": random.choice([None, 2.5, 6]),
    }
    scenario = stairwell(int(random.integers(2, 4)), 5, angle, width, zone=zones).replace(changes)
    problem = discretise(scenario, "continuum").problem
    return problem.scheme.fork(), problem.environment.at(0)


def any_density(random, grid):
    """Rough, and empty over part of the floor."""
    rows = np.arange(grid.size) < random.uniform(0.3, 1.3) * grid.size
    return random.exponential(2, grid.size) * (random.random(grid.size) < 0.7) * rows * grid.is_open


def any_value(random, grid):
    return random.normal(0, 3, grid.size) * grid.is_open


def any_policy(random, scheme):
    controls = scheme.controls
    chosen = random.integers(controls.first_offered, len(controls), scheme.grid.size)
    return chosen.astype(controls.dtype)


def any_flags(random, grid):
    return random.random(grid.exit_count) < 0.7


def points_on_the_floor(random, grid, count):
    points = grid.origin + random.random((count, 2)) * grid.cell * np.array(grid.shape[::-1])
    return points[grid.cells_of(points) >= 0]


def steps_through_walls(walls, x, y):
    """How many of the steps in (time, walker) tracks touch `walls`."""
    ends = np.stack([x[:-1], y[:-1], x[1:], y[1:]], axis=-1).reshape(-1, 4)
    steps = shapely.linestrings(ends[np.isfinite(ends).all(axis=1)].reshape(-1, 2, 2))
    assert len(steps)
    shapely.prepare(walls)
    return int(shapely.intersects(walls, steps).sum())
