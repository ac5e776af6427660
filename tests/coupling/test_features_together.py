"""Zones, stairs, doorways, delays and costs beside each other, against answers worked by hand."""

import numpy as np
import pytest
import shapely
from shapely import box

import forewalk as fw
from forewalk.discretisation.discretise import discretise
from validation.buildings import building, stairwell, two_floors
from validation.tracks import line, walk

SIDES = ["walkers", "continuum"]


def ended(scenario, only=None):
    run = discretise(scenario, only).start(1)
    run.advance(10**6)
    return run


def summaries(scenario):
    run = ended(scenario)
    assert not run.trouble()
    return [side.summary() for side in run.sides.values()]


def flow_of(summary, kind):
    return next(row["flow"] for row in summary["doorways"] if row["kind"] == kind)


def room_with_an_exit(pace, area, angle=0, **more):
    return building(
        angle,
        space={"area": box(0, 0, 8, 6)},
        zone=[{"area": area, "pace": pace}],
        exit=[{"at": line((8, 2.5), (8, 3.5))}],
        crowd=[{"area": box(0, 0, 7, 6), "people": 40}],
        **more,
    )


@pytest.mark.parametrize(
    ("pace", "area", "angle"),
    [
        (0.385, box(7.5, 2.5, 8, 3.5), 0),
        (0.385, box(7.5, 2.5, 8, 3.5), 33),
        (0.1, box(7.9, 2.5, 8, 3.5), 0),
        (0.7, box(0, 0, 8, 6), 0),
        (2.5, box(0, 0, 8, 6), 20),
    ],
)
def test_an_exit_under_a_zone_passes_its_pace_times_its_capacity(pace, area, angle):
    for summary in summaries(room_with_an_exit(pace, area, angle)):
        assert flow_of(summary, "exit") == pytest.approx(pace * 1.3, rel=0.1 if angle else 0.06)


@pytest.mark.parametrize(
    ("pace", "width", "depth", "whole_floor"),
    [(0.4, 1, 0.2, True), (0.2, 1, 0.2, False), (0.53, 0.6, 1.5, False), (2, 1, 0.2, True)],
)
def test_so_does_an_inner_door(pace, width, depth, whole_floor):
    door = box(6, 2.5, 6 + depth, 2.5 + width)
    scenario = building(
        space={"area": box(0, 0, 12, 6).difference(box(6, 0, 6 + depth, 6)).union(door)},
        zone=[{"area": box(0, 0, 12, 6) if whole_floor else door, "pace": pace}],
        exit=[{"at": line((12, 0), (12, 6))}],
        crowd=[{"area": box(0, 0, 6, 6), "people": 50}],
    )
    for summary in summaries(scenario):
        assert flow_of(summary, "inner") == pytest.approx(pace * 1.3 * width, rel=0.06)


def test_a_boundary_layer_is_lost_on_each_side_of_doors_and_stairs():
    layer, crowd = {"boundary_layer": 0.15}, {"area": box(0, 0, 8, 8), "people": 60}
    for summary in summaries(room_with_an_exit(1, box(0, 0, 1, 1), model=layer)):
        assert flow_of(summary, "exit") == pytest.approx(0.91, rel=0.03)
    for summary in summaries(two_floors("down", crowd, width=1.2, model=layer)):
        assert flow_of(summary, "stair") == pytest.approx(0.85 * 1.3 * 0.9, rel=0.05)


def test_noise_does_not_carry_the_continuum_past_a_capacity():
    scenario = room_with_an_exit(1, box(0, 0, 1, 1), model={"sigma": 0.02})
    summary = ended(scenario, "continuum").sides["continuum"].summary()
    assert 0.9 < flow_of(summary, "exit") / 1.3 < 1.05


def fullest_stair(scenario, side):
    """The most people to a square metre of any whole stair, and the side's summary."""
    run, most = discretise(scenario, side).start(1), 0
    while not run.finished:
        run.advance(10)
        _, stair, masses = run.sides[side].occupants()
        held = np.bincount(stair + 1, masses, len(scenario.stair) + 1)[1:]
        most = max(most, *(held / [each.area.area for each in scenario.stair]))
    return most, run.sides[side].summary()


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(("angle", "width"), [(0, 1.2), (30, 1.2), (10, 0.9)])
def test_a_full_stair_holds_four_a_square_metre_and_carries_its_capacity(angle, width, side):
    most, summary = fullest_stair(stairwell(3, int(42 * width), angle, width), side)
    assert 3 < most <= 4
    assert flow_of(summary, "stair") == pytest.approx(0.85 * 1.3 * width, rel=0.1)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("limit", [None, 2.5])
def test_a_stair_whose_foot_is_all_but_blocked_fills_to_its_max_density(limit, side):
    foot = {"area": box(9, 4.2, 10, 5.4), "pace": 0.03}
    scenario = stairwell(2, 60, zone=[foot], time={"horizon": 60})
    most, _ = fullest_stair(scenario.replace({"stair.0.max_density": limit}), side)
    assert 0.85 < most / (limit or 3.88) < 1.03


def test_a_floor_is_vacated_when_its_own_people_are_on_a_stair():
    for summary in summaries(stairwell(3, 40).replace({"crowd.0.people": 4})):
        times = summary["clear_times"]
        assert 3 < times["vacated"]["level 1"] < 11 < 25 < times["vacated"]["level 2"]
        assert times["vacated"]["level 2"] == pytest.approx(times["floors"]["level 2"], abs=1.5)
        assert times["floors"]["level 1"] > times["floors"]["level 2"]
        assert times["vacated"]["ground"] == 0


@pytest.mark.parametrize("beyond", ["floor", "wall"])
def test_what_lies_beyond_an_exit_does_not_jam_it(beyond):
    plan = {"space": {"area": [0, 0, 12, 7.9]}, "exit": [{"at": [7, 7.9, 8, 7.9]}]}
    plan["crowd"] = [{"area": [0, 0, 12, 7.9], "people": 30}]
    alone = summaries(fw.Scenario(**plan))[1]["mean_exit_time"]
    if beyond == "floor":  # which lies 0.1 m away in the grid
        plan["floor"] = [{"name": "first", "height": 3, "area": [0, 0, 12, 7.9]}]
        ends = {
            "top": {"floor": "first", "at": [0, 2, 1.2, 2]},
            "bottom": {"at": [0, 6.5, 1.2, 6.5]},
        }
        plan["stair"] = [{"area": [0, 2, 1.2, 6.5], **ends}]
    else:
        plan["space"] = {"area": box(0, 0, 12, 12).difference(box(1, 7.9, 12, 8.1))}
    for summary in summaries(fw.Scenario(**plan, time={"horizon": 100})):
        assert summary["inside"] == 0
        assert summary["mean_exit_time"] == pytest.approx(alone, rel=0.1)


def seat_row(**space):
    return fw.Scenario(
        space=space or {"area": [0, 0, 11, 0.45]},
        exit=[{"at": [11, 0, 11, 0.45]}],
        crowd=[
            {"positions": [[x, 0.225] for x in (2, 4, 6, 8)], "delay": 120},
            {"name": "behind", "positions": [[0.5, 0.225], [1, 0.225]]},
        ],
    )


def test_those_behind_people_who_stand_in_a_seat_row_wait():
    tracks = walk(seat_row())
    assert tracks.nearest_neighbours().min() > 0.28
    assert 120 < tracks.exit_time[4:].min() < tracks.exit_time.max() < 135


def test_or_go_round_if_there_is_another_way():
    tracks = walk(seat_row(area=[0, 0, 11, 2], obstacles=[[1.5, 0.45, 9, 1]]))
    assert tracks.nearest_neighbours().min() > 0.28
    assert tracks.exit_time[4:].max() < 20


def test_a_pocket_of_people_who_stand_holds_nobody():
    turns = np.radians(np.arange(-100, 101, 25))
    arc = np.column_stack([5 + np.cos(turns), 3 + np.sin(turns)])
    scenario = fw.Scenario(
        space={"area": [0, 0, 10, 6]},
        model={"repulsion": 0.01, "queue_speed": 0.15},
        exit=[{"at": [10, 2.5, 10, 3.5]}],
        crowd=[{"positions": arc, "delay": 100}, {"positions": [[4.8, 3]]}],
    )
    tracks = walk(scenario)
    assert tracks.exit_time[-1] < 20 and tracks.nearest_neighbours().min() > 0.28


def test_those_who_stand_for_good_lock_nobody_in():
    scenario = seat_row().replace(
        {
            "exit": [
                {"at": [11, 0, 11, 0.45]},
                {"name": "lost", "at": [0, 0, 0, 0.45], "closes": 0.1},
            ],
            "crowd.0": {"positions": [[4, 0.225]], "exits": ["lost"]},
        }
    )
    assert walk(scenario).exit_time[1:].max() < 30


def test_people_in_a_zone_start_when_it_is_barred_and_the_others_at_their_time():
    scenario = fw.Scenario(
        space={"area": [0, 0, 20, 4]},
        zone=[{"area": [0, 0, 8, 4], "pace": 0, "starts": 30, "notice": 0}],
        exit=[{"at": [20, 1, 20, 3]}],
        crowd=[
            {"name": "inside", "area": [0, 0, 6, 4], "people": 10, "delay": 180},
            {"name": "half", "area": [7, 0, 9, 4], "people": 2, "delay": 60},
        ],
        walkers={"count": 1200},
    )
    for summary in summaries(scenario):
        inside, half = summary["crowds"].values()
        assert 42 < inside["mean_exit_time"] < 46
        assert half["mean_exit_time"] == pytest.approx(45 + 12 / 1.34, abs=3)
    assert walk(scenario, walkers__count=12).exit_time[:10].max() < 47


def test_a_place_in_one_queue_is_no_place_in_another():
    """Those who queued long for an exit that shuts join the other's queue at its end."""
    scenario = fw.Scenario(
        space={"area": [0, 0, 4, 6]},
        exit=[{"at": [0, 2.5, 0, 3.1], "closes": 8, "notice": 0}, {"at": [4, 2.5, 4, 3.1]}],
        crowd=[{"area": [0, 0, 4, 6], "people": 50}],
    )
    run = discretise(scenario, "walkers").start(1)
    people, step = run.walkers.walkers.people, run.problem.step
    run.advance(round(8 / step))
    turned_away = people.queue == 0
    assert turned_away.any()
    run.advance(10**4)
    assert np.all(people.since[turned_away] * step > 8)


def test_a_walker_can_change_its_population():
    scenario = fw.Scenario(
        space={"area": [0, 0, 20, 2]},
        exit=[{"name": "west", "at": [0, 0, 0, 2]}, {"name": "east", "at": [20, 0, 20, 2]}],
        crowd=[
            {"positions": [[8, 1]], "exits": ["west"]},
            {"positions": [[9, 1]], "exits": ["east"]},
        ],
    )
    run = discretise(scenario, "walkers").start(1)
    run.advance(10)
    run.walkers.walkers.change(np.array([0]), population=1)
    run.advance(10**4)
    assert run.walkers.exit_index.tolist() == [1, 1]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "change", [{"crowd.0.delay": 1e-6}, {"zone": [{"floor": "level 1", "pace": 1}]}], ids=str
)
def test_next_to_nothing_changes_next_to_nothing(change, order):
    scenario = stairwell(3, 20, angle=30, solver={"order": order})
    plain, changed = (
        ended(each, "continuum").sides["continuum"].summary()["mean_exit_time"]
        for each in (scenario, scenario.replace(change))
    )
    assert changed == pytest.approx(plain, rel=1e-4)


def test_timed_zones_keep_no_rule_each():
    zones = [
        {"area": box(n, 0, n + 1, 2), "pace": 0.5 * (n % 2), "starts": 1 + n / 2, "notice": 0}
        for n in range(20)
    ]
    scenario = building(
        space={"area": box(0, 0, 22, 6)},
        zone=zones,
        exit=[{"at": line((22, 3), (22, 6))}],
        crowd=[{"area": box(0, 3, 3, 6), "people": 5}],
    )
    cache = ended(scenario).problem.scheme._with_zones.cache_info()
    assert cache.currsize <= 4 < 20 <= cache.misses


def test_nobody_has_a_last_exit_time_while_anyone_is_inside():
    scenario = fw.Scenario(
        space={"area": [0, 0, 12, 6]},
        exit=[
            {"name": "entrance", "at": [0, 2.5, 0, 3.5], "closes": 10, "notice": 0},
            {"name": "fire exit", "at": [2, 0, 3.2, 0]},
        ],
        crowd=[
            {"name": "visitors", "area": [4, 0, 12, 6], "people": 30, "exits": ["entrance"]},
            {"name": "staff", "area": [2, 0, 4, 2], "people": 3},
        ],
    )
    run = ended(scenario)
    walkers, continuum = (side.summary() for side in run.sides.values())
    visitors, staff = walkers["crowds"].values()
    assert walkers["inside"] == visitors["inside"] == np.isnan(run.walkers.exit_time).sum() > 15
    assert isinstance(walkers["inside"], int)
    assert walkers["last_exit_time"] is visitors["last_exit_time"] is None
    assert (staff["inside"], staff["last_exit_time"]) == (0, run.walkers.exit_time[30:].max())
    assert continuum["inside"] == pytest.approx(30 * continuum["crowds"]["visitors"]["remaining"])
    for trouble in run.trouble():
        assert trouble["kind"] == "shut in"
        assert shapely.Point(trouble["place"]).distance(shapely.Point(0, 3)) < 2
    assert len(run.trouble()) == 2


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_run_says_where_its_sides_differ():
    summary = fw.run(seat_row()).summary
    (trouble,) = summary["trouble"]
    assert trouble["kind"] == "sides differ" and trouble["place"][0] < 2.5
    assert trouble["text"] in summary["warnings"]


def test_a_side_that_only_trickles_ends_and_says_where():
    run = discretise(room_with_an_exit(1, box(0, 0, 1, 1)), "continuum").start(1)
    side = run.sides["continuum"]
    for rule in (side.scheme.rule(), side.scheme.rule(run.problem.environment.at(0))):
        rule.capacities[:] = 1e-4
    run.advance(10**5)
    (trouble,) = run.trouble()
    assert run.stalled and side.remaining > 0.9 and run.time < 300
    assert trouble["kind"] == "stuck" and trouble["place"][0] > 4


def test_a_slow_door_is_no_trouble():
    scenario = room_with_an_exit(0.02, box(7.5, 2.5, 8, 3.5)).replace({"crowd.0.people": 6})
    assert all(summary["inside"] == 0 for summary in summaries(scenario))


@pytest.mark.parametrize("where", ["running", "terminal"])
def test_a_constant_in_the_cost_changes_no_decision(where):
    def final_mean(constant):
        running, terminal = (constant * (where == each) for each in ("running", "terminal"))
        scenario = fw.Scenario(
            space={"area": [0, 0, 2, 1 / 16], "cell": 1 / 32},
            time={"horizon": 1, "step": 1 / 64},
            model={"theta": np.inf, "sigma": 0, "speed": 1, "repulsion": 0, "directions": 2}
            | {"paces": [k / 7 for k in range(8)]},
            cost={
                "running": lambda x, rho, ax: (
                    running + ax**2 / 2 + 2 * (x - (x * rho).sum() / rho.sum()) ** 2
                ),
                "terminal": f"{terminal} + x^2/2",
            },
            crowd=[{"area": [0.875, 0, 1.125, 1 / 16], "density": 1}],
        )
        run = ended(scenario, "continuum")
        return np.average(run.problem.grid.x, weights=run.sides["continuum"].density()[0])

    means = [final_mean(constant) for constant in (0, 1, 100)]
    assert np.ptp(means) < 1e-6
    assert means[0] == pytest.approx(0.5, abs=0.015)  # This grid's own equilibrium is at 0.508.


def test_until_the_horizon_a_terminal_cost_of_zero_is_like_any_other():
    def outcome(**cost):
        scenario = fw.Scenario(
            space={"area": [0, 0, 50, 50], "cell": 2.5},
            time={"horizon": 600},
            model={"theta": np.inf, "sigma": 0.05, "speed": 0.2, "repulsion": 0, "directions": 12}
            | {"paces": [0, 0.1, 0.2, 0.3, 0.4, 0.55, 0.75, 1]},
            cost={"running": "(1+rho)^0.75*(ax^2+ay^2)/32+1/3200", **cost},
            exit=[{"at": [0, 0, 7.5, 0]}, {"at": [42.5, 0, 50, 0]}],
            crowd=[{"area": [10, 17.5, 40, 47.5], "density": 4}],
        )
        summary = ended(scenario, "continuum").sides["continuum"].summary()
        return summary["mean_cost"], summary["remaining"]

    cost, remaining = outcome(terminal=0, until="horizon")
    assert cost <= 600 / 3200 and remaining > 0.9
    assert (cost, remaining) == pytest.approx(outcome(terminal=1e-12), rel=1e-3)


@pytest.mark.parametrize("speeds", [(0.5, 1.5), ({"uniform": [0.5, 1.5]}, 0.5)], ids=str)
def test_effort_is_paid_at_each_persons_own_speed(speeds):
    scenario = fw.Scenario(
        space={"area": [0, 0, 10, 2], "cell": 0.25},
        model={"repulsion": 0, "sigma": 0},
        cost={"running": "ax^2+ay^2"},
        exit=[{"at": [10, 0, 10, 2]}],
        crowd=[{"area": [0, 0, 1, 2], "people": 20, "speed": speed} for speed in speeds],
        walkers={"count": 2000},
    )
    exact = [9.5 * (1 if isinstance(speed, dict) else speed) for speed in speeds]
    for summary in summaries(scenario):
        paid = [crowd["mean_cost"] for crowd in summary["crowds"].values()]
        assert paid == pytest.approx(exact, rel=0.05 if isinstance(speeds[0], dict) else 0.02)
