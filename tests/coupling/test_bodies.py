"""Walkers who take up room."""

import re

import numba
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from shapely import affinity, box

import forewalk as fw
from forewalk.agents.bodies.neighbours import find_neighbours, find_within, new_found
from forewalk.discretisation.discretise import discretise
from tests.support.small_room import assert_same_result
from validation import bodies, experiments, plans
from validation.doors import room_with_a_door
from validation.tracks import NoDataError, line, steady_flow, walk

EAST = [{"name": "east", "at": [10, 3, 10, 5]}]


def room(*crowds, obstacles=(), exit=EAST, **sections):
    space = {"area": [0, 0, 10, 8], "obstacles": list(obstacles)}
    return fw.Scenario(space=space, exit=exit, crowd=list(crowds), **sections)


def starts(scenario):
    run = discretise(scenario, "walkers").start(1)
    return np.column_stack([run.walkers.x, run.walkers.y]), run.warnings()


@numba.njit
def within(near, x, y, radius, found):
    return find_within(near, x, y, radius, found)


def closest(points):
    return KDTree(points).query(points, 2)[0][:, 1].min()


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.integers(1, 200), st.integers(3, 400))
def test_the_table_of_neighbours_lists_everyone_within_reach_once(seed, count, width):
    points = np.random.default_rng(seed).uniform(0, (width, 40), (count, 2))
    near = find_neighbours(*points.T.copy(), np.zeros(count, np.int32), 4.0, width)
    for point, wanted in zip(points, KDTree(points).query_ball_point(points, 4), strict=True):
        found = new_found()
        assert sorted(near.who[found[: within(near, *point, 4.0, found)]]) == sorted(wanted)


def test_the_measured_gate():
    try:
        tracks = experiments.at_the_gate()
    except NoDataError as reason:
        pytest.skip(str(reason))
    least, median = np.percentile(tracks.nearest_neighbours(), [1, 50])
    assert least > 0.19 and median == pytest.approx(0.338, rel=0.25)
    times = tracks.first_times(-tracks.points[..., 1])
    assert experiments.mean_flow(times) == pytest.approx(1.148, rel=0.1)


@pytest.mark.parametrize("width", [0.8, 5])
def test_a_queue_keeps_its_distance_its_order_and_its_flow(width):
    tracks = walk(room_with_a_door(width))
    assert np.percentile(tracks.nearest_neighbours(), 1) > 0.25
    assert tracks.summary["peak_density"] < 6.5
    assert steady_flow(tracks.exit_time) == pytest.approx(1.3 * width, rel=0.1)
    jitter, swaps = bodies.unrest(tracks)
    assert jitter < 0.005 and swaps < 0.08


def test_three_who_meet_in_a_narrow_slanting_door_do_not_wedge():
    tracks = walk(plans.generated_plan(4), walkers__seed=4, time__horizon=40)
    assert np.isfinite(tracks.exit_time).all()


def test_nobody_sticks_on_a_jamb_that_the_grid_sees_only_in_part():
    tracks = walk(room_with_a_door(0.6, depth=0.1, angle=45), crowd__0__people=25)
    assert np.isfinite(tracks.exit_time).all()


def test_points_still_stand_in_one_another():
    tracks = walk(room_with_a_door(1), walkers__radius=0)
    assert np.percentile(tracks.nearest_neighbours(), 1) < 0.1


def test_counterflow_slows_people_and_never_locks():
    runs = [bodies.imo_8(against) for against in (0, 10, 50)]
    assert all(np.isfinite(run.exit_time).all() for run in runs)
    assert np.all(np.diff([run.exit_time[:100].max() for run in runs]) > 0)


def test_two_streams_form_lanes_and_carry_the_measured_flow():
    flow, _, order = bodies.two_way_corridor(seconds=50)
    assert flow > 0.8 * 1.28 and order > 0.85


def test_a_passage_for_one_keeps_flowing_from_both_sides():
    tracks = walk(bodies.two_ways(0.5, 2, people=8))
    assert tracks.exit_time.max() < 10 + 2 * 16 / (1.3 * 0.5)


def test_people_who_have_not_started_block_others_only_until_they_do():
    row = {"positions": [[5, 0.25]], "delay": 60}
    scenario = fw.Scenario(
        space={"area": [0, 0, 10, 0.5]},
        exit=[{"at": [10, 0, 10, 0.5]}],
        crowd=[row, {"positions": [[1, 0.25]]}],
    )
    assert 60 + 5 / 1.34 < walk(scenario).exit_time[1] < 67


@pytest.mark.parametrize("density", [1, 4, 7])
def test_a_crowd_starts_without_overlap_and_off_the_walls(density):
    points, warnings = starts(room({"area": [0, 0, 5, 4], "density": density}))
    assert closest(points) >= 0.32 and points.min() > 0.15 and not warnings
    assert np.all(points <= (5, 4))


def test_listed_positions_move_only_if_they_overlap():
    listed = np.array([[0.05, 4], [3, 3], [3.2, 3]])
    points, warnings = starts(room({"positions": listed}))
    assert np.array_equal(points[0], listed[0]) and not warnings
    assert 0.32 <= closest(points) < 0.4
    points, warnings = starts(room({"positions": [[0.05, 0.05]] * 40}))
    assert closest(points) >= 0.32 and "eased apart" in warnings[0]


def test_arrivals_come_in_beside_each_other():
    tracks = walk(room({"area": [0, 3, 1, 5], "rate": 20, "people": 60}))
    assert tracks.nearest_neighbours().min() > 0.27 and np.isfinite(tracks.exit_time).all()


def test_a_crowd_that_cannot_fit_is_told_how_many_would():
    crowd, big = {"area": [0, 0, 3, 3], "people": 80}, {"radius": 0.25}
    with pytest.raises(fw.InputError, match=r"crowd\.0\.people.*do not fit") as error:
        discretise(room(crowd, walkers=big))
    most = int(re.search(r"At most (\d+)", str(error.value))[1])
    assert closest(starts(room(crowd | {"people": most}, walkers=big))[0]) >= 0.5
    with pytest.raises(fw.InputError):
        discretise(room(crowd | {"people": most + 1}, walkers=big))


@pytest.mark.parametrize(
    "scenario",
    [
        lambda **more: room({"area": [0, 0, 3, 3], "people": 100}, **more),
        lambda **more: room({"positions": [[5, 4]]}, exit=[{"at": [10, 4, 10, 4.28]}], **more),
        lambda **more: room(
            {"positions": [[5, 4]]}, obstacles=[[7, 0, 7.2, 4], [7, 4.28, 7.2, 8]], **more
        ),
    ],
)
def test_the_default_radius_gives_way_where_a_given_one_is_refused(scenario):
    setup = discretise(scenario())
    assert 0.1 < setup.scenario.walkers.radius < 0.16
    assert any("gives way" in text for text in setup.warnings)
    assert np.isfinite(walk(scenario()).exit_time).all()
    with pytest.raises(fw.InputError, match=r"lower walkers\.radius"):
        discretise(scenario(walkers={"radius": 0.16}))


def moved(scenario, angle, shift):
    def move(shape):
        return affinity.translate(affinity.rotate(shape, angle, origin=(0, 0)), 3, -2)

    def inner(shape):
        return move(affinity.translate(shape, 0, shift))

    return fw.Scenario(
        space={
            "area": move(
                box(0, 0, 10, 8).union(box(0, -0.5, 0.5, 0) if shift else box(0, 0, 1, 1))
            ),
            "obstacles": [inner(each) for each in scenario.space.obstacles],
        },
        exit=[{"at": move(scenario.exit[0].at)}],
        crowd=[{"positions": inner(shapely.Point(scenario.crowd[0].positions[0])).coords[:]}],
    )


SLIT = [[7, 1, 7.2, 4.1], [7, 4.15, 7.2, 8]], [6, 4.1], 5.2, "0.05 at"
CAVITY = (
    [line((3, 4.05), (7, 4.05), (7, 1)), line((3, 4.2), (7, 4.2), (7, 8))],
    [1, 4.1],
    7.6,
    "0.15 at",
)


@pytest.mark.parametrize(("angle", "shift"), [(0, 0), (0, 0.12), (30, 0), (45, 0.07), (200, 0)])
@pytest.mark.parametrize(("obstacles", "start", "round_about", "named"), [SLIT, CAVITY])
def test_nobody_takes_a_gap_that_no_body_fits(obstacles, start, round_about, named, angle, shift):
    scenario = moved(room({"positions": [start]}, obstacles=obstacles), angle, shift)
    setup = discretise(scenario)
    run = setup.start(1)
    run.advance(10**4)
    assert named in setup.warnings[0]
    assert round_about < run.walkers.exit_time[0] < 1.12 * round_about
    assert run.sides["continuum"].summary()["mean_exit_time"] > round_about


@pytest.mark.parametrize("angle", [0, 20, 45])
def test_a_gap_that_a_body_fits_is_open(angle):
    obstacles = [[5, 0, 7, 4], [5, 4.33, 7, 8]]
    tracks = walk(moved(room({"positions": [[3, 4]]}, obstacles=obstacles), angle, 0))
    assert tracks.scenario.walkers.radius == 0.16 and tracks.scenario.space.cell > 0.2
    assert tracks.exit_time[0] < 1.25 * 7 / 1.34


def test_an_exit_that_nobody_can_reach_draws_nobody():
    exits = [*EAST, {"name": "hatch", "at": [0, 4, 0, 4.2]}, {"name": "behind", "at": [0, 0, 0, 1]}]
    walls = [line((0, 1.5), (1, 1.5), (1, 0.2))]
    result = fw.run(room({"area": [1.5, 0, 4, 8], "people": 20}, obstacles=walls, exit=exits))
    for side in ("walkers", "continuum"):
        assert result.summary[side]["exits"]["east"] > 0.999
    assert any(re.search("Nobody can reach.*hatch.*behind", w) for w in result.summary["warnings"])


def test_a_notch_in_a_wall_is_not_worth_a_warning():
    walls = [box(4, 6, 6, 8).difference(box(5, 6, 5.1, 6.5))]
    assert not discretise(room({"positions": [[1, 1]]}, obstacles=walls)).warnings


def test_many_walkers_a_person_are_points():
    crowd = {"area": [0, 0, 3, 3], "people": 10}
    assert discretise(room(crowd, walkers={"count": 500})).scenario.walkers.radius == 0
    setup = discretise(discretise(room(crowd)).scenario.replace({"walkers.count": 500}))
    assert setup.sample.radius == 0 and "points" in setup.warnings[0]


def test_bodies_are_the_same_on_any_number_of_threads_and_when_resumed(tmp_path):
    scenario = fw.Scenario(
        space={"area": [0, 0, 50, 40]},
        time={"horizon": 2},
        exit=[{"at": [0, 10, 0, 14]}],
        crowd=[{"area": [0, 0, 50, 40], "people": 4500}],
    )
    with fw.Simulation(scenario, only="walkers", out=tmp_path, threads=2) as simulation:
        simulation.advance(9)
        simulation.result()
    resumed = fw.run(scenario, only="walkers", out=tmp_path, resume=True, report=False, threads=3)
    assert_same_result(resumed, fw.run(scenario, only="walkers", threads=1))
