"""Whether a scenario is the one with which an earlier release began a run.

That release stored it with the defaults that it derived, and today's may differ. So only what the
scenario itself says is compared.
"""

import tomllib
from typing import Any

from forewalk.scenarios.scenario import Scenario

# What 0.2.0 and 0.3.0 derived if it was left open,
_DERIVED = (
    "space.cell",
    "time.step",
    "model.queue_speed",
    "model.door_flow",
    "cost.running",
    "walkers.count",
    "walkers.radius",
)
# and what they also adjusted if it was given.
_ADJUSTED = ("time.frame", "time.track_frame", "walkers.track", "solver.replan", "solver.coarsen")


def is_stored_form(stored: Scenario, given: Scenario) -> bool:
    then, now = _values(stored), _values(given)
    ignored = {*_ADJUSTED, *(key for key in _DERIVED if key not in now)}
    return all(then.get(key) == now.get(key) for key in (then.keys() | now.keys()) - ignored)


def _values(scenario: Scenario) -> dict[str, Any]:
    tables = tomllib.loads(scenario.to_toml())
    for crowd, name in zip(tables["crowd"], scenario.crowd_names, strict=True):
        crowd["name"] = name
    values: dict[str, Any] = {}
    for name, table in tables.items():
        if isinstance(table, dict):
            values |= {f"{name}.{key}": value for key, value in table.items()}
        else:
            values[name] = table
    return values
