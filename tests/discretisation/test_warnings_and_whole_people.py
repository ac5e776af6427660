"""Whole people, and the warnings about defaults and floors that may not be what was meant."""

import pytest

import forewalk as fw
from forewalk.discretisation.discretise import discretise
from tests.discretisation.houses import house

CORRIDOR = fw.Scenario(
    space={"area": [0, 0, 20, 3]},
    exit=[{"name": "near", "at": [0, 1, 0, 2]}, {"name": "far", "at": [20, 1, 20, 2]}],
    crowd=[{"area": [6, 0, 9, 3], "people": 10}],
)
SMOKE = {"name": "smoke", "area": [0, 0, 4, 3], "pace": 0, "starts": 12}


def warnings_with(changes, scenario=CORRIDOR):
    return discretise(scenario.replace(changes)).warnings


def test_inflows_bring_whole_people_within_their_times():
    inflows = [
        {"area": [n, 0, n + 1, 3], "rate": 0.125, "starts": 5 + n, "stops": 60} for n in range(5)
    ]
    run = discretise(CORRIDOR.replace({"crowd": inflows}))
    for each in (run, discretise(run.scenario)):
        assert [crowd.mass for crowd in each.problem.crowds] == [7, 7, 7, 6, 6]
        assert each.sample.count == 33
    ends = [crowd.start.quantile(1.0) * run.problem.step for crowd in run.problem.crowds]
    assert ends == pytest.approx([60] * 5)


def test_an_inflow_of_the_paper_s_model_keeps_its_mass():
    inflow = {"area": [1, 0, 2, 3], "rate": 0.25, "stops": 10}
    assert (
        discretise(CORRIDOR.replace({"crowd": [inflow], "model.repulsion": 0})).problem.mass == 2.5
    )


@pytest.mark.parametrize(
    ("changes", "event"),
    [
        ({"zone": [SMOKE]}, 'the zone "smoke" starts at 12'),
        ({"exit.near.closes": 3}, 'the exit "near" closes at 3'),
    ],
)
def test_it_is_said_when_people_know_of_trouble_before_it_comes(changes, event):
    (warning,) = warnings_with(changes)
    assert f"know from the start that {event}" in warning and "notice = 0" in warning


@pytest.mark.parametrize(
    "changes",
    [
        {"zone": [SMOKE | {"notice": 0}]},
        {"zone": [SMOKE | {"notice": 12}]},
        {"zone": [SMOKE | {"starts": 0}]},
        {"zone": [SMOKE | {"pace": 1}]},
        {"zone": [SMOKE], "time.horizon": 10},
        {"exit.near.opens": 3},
    ],
)
def test_nothing_is_said_of_a_change_that_is_meant_to_be_known_or_never_comes(changes):
    assert warnings_with(changes) == ()


def test_a_terminal_cost_of_zero_beside_exits_and_a_horizon_is_questioned():
    zero = {"cost.terminal": 0, "time.horizon": 30}
    (warning,) = warnings_with(zero)
    assert "pay until they leave" in warning and 'cost.until = "horizon"' in warning
    assert warnings_with({"crowd.0.cost.terminal": "0.0", "time.horizon": 30}) == (warning,)
    for other in (
        {"cost.until": "exit"},
        {"cost.until": "horizon"},
        {"cost.terminal": "0*x"},
        {"cost.terminal": None},
        {"cost.running": 0},
        {"time.horizon": None},
    ):
        assert warnings_with(zero | other) == ()


def test_a_floor_that_is_joined_to_nothing_is_named_once():
    floors = [{"height": height, "area": [0, 0, 10, 8]} for height in (2.6, -3)]
    assert warnings_with({"floor": floors}, house("straight")) == (
        'The floor "floor 2" has no stair and no exit, so nobody can get there.',
    )


def test_an_unused_floor_is_warned_of_only_if_it_has_no_room_to_stand():
    downstairs = house("straight").replace({"crowd": [{"area": [0, 0, 2, 2], "people": 3}]})
    assert warnings_with({}, downstairs) == ()
    ledge = {"floor.0.area": [3.9, 3, 4, 4.2], "floor.0.obstacles": []}
    assert 'The floor "floor 1" has no room to stand' in warnings_with(ledge, downstairs)[0]
