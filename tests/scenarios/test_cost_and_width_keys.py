"""cost.until, model.boundary_layer and stair.max_density, and what is said when they are wrong."""

import pytest

import forewalk as fw
from forewalk.scenarios.loading import parse_overrides
from tests.scenarios.test_building_keys import HOUSE


def test_the_keys_can_be_set_and_are_saved(tmp_path):
    settings = ["stair.main.max_density=3", "model.boundary_layer=0.15", "cost.until=exit"]
    settings += ["time.horizon=60", "crowd.0.cost.until=horizon", "cost.running=2"]
    changed = HOUSE.replace(parse_overrides(settings))
    (tmp_path / "house.toml").write_text(changed.to_toml(), encoding="utf-8")
    loaded = fw.load(tmp_path / "house.toml")
    assert loaded == changed
    assert (loaded.stair[0].max_density, loaded.model.boundary_layer) == (3, 0.15)
    cost = loaded.cost_of(loaded.crowd[0])
    assert (loaded.cost.until, cost.until, cost.running()) == ("exit", "horizon", 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stair.0.max_density": 0}, r"stair\.0\.max_density: must be above 0"),
        ({"model.boundary_layer": -1}, r"model\.boundary_layer: must be at least 0"),
        ({"model.boundary_layer": 1}, r'(?s)boundary_layer: .*exit "out".*stair "main"'),
        ({"cost.until": "ever"}, r"cost\.until: must be 'exit' or 'horizon'"),
        ({"cost.until": "horizon"}, r"^cost\.until: .*needs time\.horizon"),
        ({"crowd.0.cost.until": "horizon"}, r"crowd\.0\.cost\.until: .*needs time\.horizon"),
        ({"cost.until": "exit", "exit": [], "time.horizon": 9}, r"needs an \[\[exit"),
        ({"cost.until": "exit", "cost.terminal": "x"}, r"cost\.until: .* cost\.terminal would"),
        ({"cost.until": "exit", "crowd.0.cost.terminal": 1}, r"crowd\.0\.cost\.terminal would"),
    ],
)
def test_a_fault_is_named(changes, message):
    with pytest.raises(fw.InputError, match=message):
        HOUSE.replace(changes)


def test_paying_until_the_exit_allows_a_terminal_cost_of_zero():
    assert HOUSE.replace({"cost.until": "exit", "cost.terminal": 0}).cost.terminal_is_zero
