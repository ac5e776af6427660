"""A probable slip is questioned by its key, and an impossible value is refused by it."""

import re

import pytest

import forewalk as fw
from forewalk.cli import main
from forewalk.discretisation.discretise import discretise
from forewalk.scenarios.loading import bundled
from tests.discretisation.houses import house

HOUSE = house("straight").replace(
    {
        "crowd": [
            {"floor": "floor 1", "people": 2},
            {"area": [1, 5, 2, 7], "rate": 1, "stops": 3},
            {"area": [3, 5, 4, 7], "density": 0.5},
        ]
    }
)
UPSTAIRS = {"height": 2.6, "area": [0, 0, 10, 8]}


def room(metre=1.0, second=1.0, **model):
    """One room, in any units."""
    return fw.Scenario(
        space={"area": [0, 0, 12 * metre, 8 * metre], "units": "m"},
        model={
            "speed": 1.34 * metre / second,
            "sensing": [0.1 * metre, metre],
            "sigma": 1e-4 * metre**2 / second,
            "door_flow": 1.3 / metre / second,
        }
        | model,
        walkers={"smoothing": 0.4 * metre},
        exit=[{"at": [0, metre, 0, 2 * metre]}],
        crowd=[{"area": [0, 0, 6 * metre, 8 * metre], "people": 5, "delay": 30 * second}],
    )


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("model.speed", 134),
        ("model.speed", 4.8),
        ("model.speed", 0.0134),
        ("model.door_flow", 130),
        ("model.door_flow", 1e300),
        ("model.jam_density", 400),
        ("model.sigma", 10),
        ("walkers.radius", 0.0016),
        ("stair.0.flow", 66),
        ("stair.0.max_density", 39),
        ("crowd.0.speed", 80),
        ("crowd.0.delay", {"uniform": [0, 120_000]}),
    ],
)
def test_a_slip_is_questioned(key, value):
    (warning,) = discretise(HOUSE.replace({key: value})).warnings
    assert warning.startswith(f"{key}: ") and "is unlikely" in warning


def test_a_floor_far_above_the_others_is_questioned():
    tower = HOUSE.replace({"floor": [UPSTAIRS, UPSTAIRS | {"height": 300}]})
    assert discretise(tower).warnings[0].startswith("floor.1.height: 297.4 from the nearest floor")


def test_a_refusal_offers_the_slip_that_led_to_it():
    with pytest.raises(fw.InputError, match=r"cause may be:\n  model\.speed: 134 is unlikely"):
        discretise(HOUSE.replace({"model.speed": 134, "crowd.0.people": 50}))


@pytest.mark.parametrize(
    ("metre", "second"), [(1, 1), (100, 1), (1000, 1), (1 / 0.3048, 1), (1, 1 / 60), (0.001, 1e3)]
)
def test_consistent_units_are_not_questioned(metre, second):
    assert discretise(room(metre, second)).warnings == ()


def test_a_value_left_in_metres_among_centimetres_is_questioned():
    (warning,) = discretise(room(100, door_flow=None)).warnings
    assert warning.startswith("model.door_flow: 1.3 is unlikely")


@pytest.mark.parametrize("name", bundled())
def test_no_bundled_example_is_warned_of(name):
    assert discretise(fw.load(name)).warnings == ()


@pytest.mark.parametrize(
    ("key", "values"),
    {
        "space.cell": [1e-300, 1e300],
        "time.horizon": [1e-300],
        "time.step": [1e-300, 1e300],
        "time.frame": [1e-300],
        "model.speed": [1e-300, 1e-5, 1e300, 10**400],
        "model.sigma": [1e300],
        "model.sensing": [[0, 1e-300], [0, 1e300]],
        "model.paces": [[1e-300]],
        "model.door_flow": [1e-300],
        "model.jam_density": [1e-300],
        "model.repulsion": [1e300],
        "cost.running": [1e300],
        "walkers.radius": [1e-300, 1e-7, 1e300],
        "walkers.smoothing": [1e300],
        "stair.0.flow": [1e-300],
        "stair.0.max_density": [1e-300],
        "crowd.0.speed": [1e-300, 1e300, 10**400],
        "crowd.0.delay": [1e300, {"uniform": [0, 10**400]}],
        "crowd.1.rate": [1e-300, 1e300],
        "crowd.2.density": [1e-300, 1e300],
    }.items(),
)
def test_an_impossible_value_is_refused_by_its_key(key, values):
    for value in values:
        with pytest.raises(fw.InputError, match=f"^{re.escape(key)}: "):
            discretise(HOUSE.replace({key: value}))


@pytest.mark.parametrize("outer", [1e-300, 1e-11, 1e300])
def test_the_paper_s_model_refuses_an_impossible_reach_too(outer):
    with pytest.raises(fw.InputError, match=r"model\.sensing: "):
        discretise(fw.load("paper-two-exits", {"model.sensing": [0, outer]}))


@pytest.mark.parametrize("key", ["time.horizon", "time.frame"])
def test_a_boundless_time_leaves_the_step_safe(key):
    assert discretise(HOUSE.replace({key: 1e300})).problem.step < 0.2


@pytest.mark.parametrize("away", [3000, 1e6])
def test_a_floor_with_another_origin_is_refused_by_name(away, tmp_path, capsys):
    stray = {"name": "attic", "height": 6, "area": [away, away, away + 5, away + 5]}
    path = tmp_path / "far.toml"
    path.write_text(HOUSE.replace({"floor": [UPSTAIRS, stray]}).to_toml(), encoding="utf-8")
    assert main(["run", str(path), "--out", str(tmp_path / "out")]) == 2
    assert 'floor.1.area: the floor "attic"' in capsys.readouterr().err
