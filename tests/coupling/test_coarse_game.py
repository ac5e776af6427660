"""Foresight that is planned on a coarser grid than people move on."""

import numpy as np
import pytest

import forewalk as fw
from forewalk.coupling.constants import BLUR_AGAIN_AFTER
from forewalk.discretisation.discretise import discretise
from tests.support.small_room import assert_same_result

ROOM = {
    "space.area": [0, 0, 12, 8],
    "exit": [
        {"name": "near", "at": "LINESTRING (5 8, 6 8)"},
        {"name": "far", "at": "LINESTRING (10 8, 11 8)"},
    ],
    "crowd": [{"area": [0.5, 0.5, 8, 7.5], "people": 150}],
    "model.theta": 5,
}
SHUTS = {"exit.1.closes": 40, "exit.1.notice": 3}
SMOKE = {"zone": [{"area": [7, 4, 12, 8], "pace": 0.5, "starts": 5}]}
TWO_KINDS = {
    "crowd": [
        {"area": [0.5, 0.5, 8, 4], "people": 75, "theta": 0},
        {"area": [0.5, 4, 8, 7.5], "people": 75, "delay": {"uniform": [0, 4]}},
    ]
}


def room(*changes):
    scenario = fw.load("hall-four-doors", ROOM)
    for change in changes:
        scenario = scenario.replace(change)
    return scenario


@pytest.mark.parametrize("change", [{}, SHUTS, TWO_KINDS], ids=lambda c: str(list(c)))
def test_the_coarse_game_gives_the_times_and_shares_of_the_fine_one(change):
    coarse, fine = (
        fw.run(room(change, {"solver.coarsen": factor}), only="continuum").summary["continuum"]
        for factor in (2, 1)
    )
    assert coarse["unconverged_windows"] == 0
    assert coarse["mean_exit_time"] == pytest.approx(fine["mean_exit_time"], rel=0.01)
    assert coarse["exits"] == pytest.approx(fine["exits"], abs=0.02)


def test_a_window_in_which_one_cell_flips_a_queues_wait_still_settles():
    result = fw.run(room(SMOKE, {"solver.coarsen": 2, "zone.0.pace": 0.4}), only="continuum")
    assert result.fields.continuum_iterations.max() > BLUR_AGAIN_AFTER
    assert result.summary["continuum"]["unconverged_windows"] == 0


def test_it_is_the_default_only_for_foresight_on_a_large_floor_with_queues():
    def factor(name, changes):
        return discretise(fw.load(name, changes)).scenario.solver.coarsen or 1

    assert factor("hall-four-doors", {"model.theta": 10}) == 2
    assert factor("hall-four-doors", {"model.theta": 10, "solver.shortcuts": False}) == 1
    assert factor("hall-four-doors", {"model.theta": 0}) == 1
    assert factor("hall-four-doors", {"model.theta": 10, "crowd.0.people": 100}) == 1
    assert factor("hall-four-doors", {"model.theta": 10} | SMOKE) == 1
    assert factor("three-storeys", {"model.theta": 10}) == 1
    assert factor("hall-four-doors", ROOM) == factor("paper-two-exits", {}) == 1


def test_a_passage_that_the_coarse_grid_loses_keeps_the_game_fine():
    chicane = "MULTILINESTRING ((15 0, 15 8.3, 20 8.3), (15 20, 15 8.7, 20 8.7))"
    plan = {"model.theta": 10, "space.obstacles": [chicane], "walkers.radius": 0}
    assert discretise(fw.load("hall-four-doors", plan)).problem.coarse is None
    with pytest.raises(fw.InputError, match=r"solver\.coarsen.*too large for .*Lower it"):
        discretise(fw.load("hall-four-doors", plan | {"solver.coarsen": 2}))


def test_a_density_keeps_its_mass_on_the_coarse_grid():
    problem = discretise(fw.load("office", {"model.theta": 10})).problem
    transfer = problem.coarse.transfer
    density = np.random.default_rng(0).random(problem.grid.size) * (transfer.owner >= 0)
    assert transfer.coarse.mass(transfer.restrict(density)) == pytest.approx(
        problem.grid.mass(density)
    )


def test_a_run_with_a_coarse_game_resumes_bit_for_bit(tmp_path):
    scenario = room(
        SHUTS, {"exit.1.closes": 9, "solver.coarsen": 2, "solver.regret": True, "time.horizon": 11}
    )
    with fw.Simulation(scenario, out=tmp_path) as simulation:
        simulation.advance(45)
        simulation.result()
    resumed = fw.run(scenario, out=tmp_path, resume=True, report=False, threads=2)
    assert_same_result(resumed, fw.run(tmp_path / "scenario.toml", threads=1))
