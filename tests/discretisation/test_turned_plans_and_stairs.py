"""Stairs of every shape work, however the plan is turned and wherever it lies."""

import numpy as np
import pytest
import shapely

import forewalk as fw
from forewalk.agents.placement import UniformCrowd
from forewalk.continuum import Grid
from forewalk.discretisation.discretise import discretise
from tests.discretisation.houses import STAIRS, house, placed

FAR = (1e6 + 0.3, 6.7e6)


@pytest.mark.parametrize("stair", STAIRS)
@pytest.mark.parametrize(("degrees", "shift", "storeys"), [(0, (0, 0), 2), (212, FAR, 3)])
def test_no_stair_is_refused_or_warned_of(stair, degrees, shift, storeys):
    scenario = house(stair, degrees, shift, storeys)
    assert discretise(scenario).warnings == ()
    assert scenario.stair[0].length == pytest.approx(house(stair).stair[0].length, rel=1e-4)


def test_a_landing_that_is_too_shallow_is_still_shut():
    scenario = house("dog-leg 2.4").replace({"stair.0.obstacles": [[10, 4.2, 13.4, 4.2]]})
    with pytest.raises(fw.InputError, match=r"no way out that a body of radius 0\.16 fits"):
        discretise(scenario.replace({"walkers.radius": 0.16}))


def test_all_come_down_a_spiral_round_a_thin_post():
    summary = fw.run(house("spiral 240"), threads=1).summary
    assert summary["warnings"] == []
    assert 12 < summary["walkers"]["last_exit_time"] < 35
    assert summary["continuum"]["remaining"] < 0.01


@pytest.mark.parametrize("degrees", range(5, 90, 5))
def test_walkers_are_spread_evenly_over_a_turned_floor_whose_partition_meets_its_walls(degrees):
    def turned(*bounds):
        return placed(shapely.box(*bounds), degrees, (0, 0))

    floor = turned(0, 0, 12, 9) - (turned(5.9, 0, 6.1, 5) | turned(5.9, 6, 6.1, 9))
    floor -= turned(11, 2, 12, 6)
    grid, points = Grid(floor, cell=0.25), np.empty((4000, 2))
    UniformCrowd(floor, 1).draw(grid, grid.is_open, points, np.random.default_rng(0))
    assert shapely.intersects_xy(floor, points).all()
    west = turned(0, 0, 5.9, 9)
    assert shapely.contains_xy(west, points).mean() == pytest.approx(
        west.area / floor.area, abs=0.03
    )


@pytest.mark.parametrize("shift", [(0, 0), FAR])
def test_obstacles_that_are_flush_with_a_turned_wall_leave_no_sliver(shift):
    for degrees in np.linspace(3, 357, 12):
        walls = [
            shapely.box(0, 6, 1.5, 6.2),
            shapely.box(1.3, 6.2, 1.5, 8),
            shapely.box(3, 7, 10, 8),
        ]
        obstacles = [placed(wall, degrees, shift) for wall in walls]
        scenario = house("dog-leg 2.4", degrees, shift).replace({"space.obstacles": obstacles})
        (warning,) = discretise(scenario).warnings
        assert warning.endswith('on "ground" has no way out.')
