"""Ordinary inputs in which people could freeze, an exit jam, or a run hide that they had."""

import re

import numpy as np
import pytest
import shapely
from shapely import box

import forewalk as fw
from forewalk.agents import Walkers
from forewalk.agents.lattice import LatticeWalkers
from forewalk.continuum import Controls, Grid, Scheme
from forewalk.discretisation.discretise import discretise
from validation import hard_cases as cases
from validation.tracks import line, walk

SIDES = ["walkers", "continuum"]


def finished(scenario, only=None):
    run = discretise(scenario, only).start(1)
    run.advance(10**6)
    return run


def assert_leaves_at_capacity(scenario, width):
    run = finished(scenario)
    assert not [text for text in run.warnings() if not re.search("pushed faster|eased apart", text)]
    for side in run.sides.values():
        summary = side.summary()
        assert summary["remaining"] < 1e-5
        assert summary["doorways"][0]["flow"] == pytest.approx(1.3 * width, rel=0.05)


@pytest.mark.parametrize("case", cases.CASES)
def test_everyone_leaves_at_the_doors_capacity(case):
    assert_leaves_at_capacity(case(), cases.CASES[case])


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("case", [cases.seat_rows, cases.narrow_passage, cases.on_one_spot])
def test_no_walker_freezes_or_crosses_a_wall(case, seed):
    tracks = walk(case(), walkers__seed=seed)
    assert tracks.steps_through_walls() == 0
    assert tracks.exit_time.max() < len(tracks.exit_time) / (1.3 * cases.CASES[case]) + 10


def test_a_crowd_denser_than_the_jam_is_not_driven_into_the_corners():
    for side in finished(cases.full_room()).sides.values():
        assert side.summary()["peak_density"] < 12


def test_nor_are_the_lattice_walkers():
    problem = discretise(cases.full_room(6), "continuum").problem
    scheme, grid = problem.scheme.fork(), problem.grid
    odds, jumps, _ = scheme.transition(problem.density, scheme.new_policies() + 1)  # all head east
    westward = odds[list(jumps).index(-1)][grid.is_open]
    assert westward.max() == pytest.approx(scheme.rule().diffusion)


def test_a_room_that_cannot_hold_its_crowd_is_refused():
    with pytest.raises(fw.InputError, match=r"crowd: the room at .* holds 30 .* Give fewer"):
        fw.run(cases.full_room(30))


@pytest.mark.parametrize("ends", [(9.88, 9.88), (9.5, 9.5), (10.05, 10.05), (9.99, 10.01)])
def test_an_exit_may_be_a_little_off_its_wall_either_way(ends):
    at = line((ends[0], 3), (ends[1], 4.2))
    assert_leaves_at_capacity(cases.exit_near_its_wall().replace({"exit.0.at": at}), 1.2)


@pytest.mark.parametrize("at", [box(7.9, 2, 8.2, 3), box(3, 4.8, 4, 5), box(7.4, 2, 7.5, 3)])
def test_any_thin_box_is_a_door(at):
    assert_leaves_at_capacity(cases.door_drawn_as_a_box(at), 1)


def test_a_run_says_when_an_exit_area_outdoes_a_door_of_its_size():
    warnings = finished(cases.door_drawn_as_a_box(box(7.3, 2, 8, 3))).warnings()
    assert sum("has no capacity" in text for text in warnings) == 2


def lone(**changes):
    return fw.Scenario(
        space={"area": [0, 0, 12, 3]},
        exit=[{"at": line((12, 1), (12, 2))}],
        crowd=[{"positions": [[1, 1.5]]}],
    ).replace(changes)


def test_a_cost_that_rises_later_is_no_reason_to_stay():
    scenario = lone(**{"cost.running": "1 + 1e5 * (t > 1) * (x > 4)", "time.horizon": 40})
    assert walk(scenario).exit_time[0] == pytest.approx(11 / 1.34, rel=0.03)


def test_nor_is_one_that_rises_with_the_density():
    scenario = cases.door_drawn_as_a_box().replace(
        {"cost.running": "1 + 1e7 * (rho > 2)", "crowd.0.people": 30}
    )
    assert finished(scenario, "continuum").sides["continuum"].is_empty


@pytest.mark.parametrize("running", ["0", "1", "ax**2 + ay**2"])
def test_with_nothing_to_choose_between_headings_nobody_drifts_one_way(running):
    scenario = fw.Scenario(
        space={"area": [0, 0, 10, 10]},
        time={"horizon": 3},
        cost={"terminal": "1", "running": running},
        crowd=[{"area": [4, 4, 6, 6], "people": 6}],
    )
    run = finished(scenario, "continuum")
    density, grid = run.sides["continuum"].density(), run.problem.grid
    centre = [np.average(at, weights=density.sum(axis)) for axis, at in enumerate([grid.x, grid.y])]
    np.testing.assert_allclose(centre, 5, atol=0.3)


def test_a_cost_gives_the_same_figure_as_a_function_and_as_a_formula():
    crowd = [{"area": [1, 0, 4, 3], "people": 5}]
    formula, function = (
        walk(lone(**{"cost.running": cost, "crowd": crowd})).summary["mean_cost"]
        for cost in ("1 + 10 * rho", lambda rho: 1 + 10 * rho)
    )
    assert function == pytest.approx(formula, rel=1e-9)


def test_a_lone_walker_does_not_pay_for_itself_in_a_nonlocal_cost():
    summary = walk(lone(**{"cost.running": lambda rho: 1 + 10 * rho + rho.max()})).summary
    assert summary["mean_cost"] == pytest.approx(summary["mean_exit_time"], rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"exit.0.closes": 3, "exit.0.notice": 0}, "shut in for good"),
        ({"exit.0.opens": 50}, "opens only later"),
    ],
)
def test_a_run_with_a_horizon_says_when_people_have_no_way_out(changes, message):
    warnings = finished(lone(**{"time.horizon": 20}, **changes)).warnings()
    assert sum(message in text for text in warnings) == 2


def test_and_when_they_have_one_but_stand():
    run = discretise(lone(**{"time.horizon": 60}), "walkers").start(1)
    while not run.finished:
        run.walkers.advance(run.problem.scheme.new_policies())
    assert any("seems stuck" in text for text in run.warnings())


def test_but_not_when_they_are_merely_on_their_way():
    assert finished(lone(**{"time.horizon": 3})).warnings() == []


@pytest.mark.parametrize("number", [33, 200, 257, -1, 1.5, np.nan])
def test_a_control_number_out_of_range_is_an_error_in_every_public_call(number):
    grid = Grid(shapely.box(0, 0, 4, 4), cell=0.5)
    scheme, density = Scheme(grid, Controls(), step=0.1), grid.pad(1.0 + 0 * grid.x)
    policy, rows = np.full(grid.size, number), np.array([density, density])
    judged, costs = (policy[None], rows[:1]), np.ones((1, 1, grid.size))
    for call in (
        lambda: scheme.push_forward(density, policy),
        lambda: scheme.forecast(rows, policy[None]),
        lambda: scheme.moves(density, policy),
        lambda: scheme.forward_speed(density, policy),
        lambda: scheme.transition(density, policy),
        lambda: scheme.step_back(density, density, costs, scheme.new_policies(1), judged=judged),
        lambda: Walkers(scheme, np.array([[1.0, 1.0]]), mass=1).advance(policy),
        lambda: LatticeWalkers(scheme, density, count=5).advance(policy),
    ):
        with pytest.raises(ValueError, match="run from 0 to 32"):
            call()
