"""A result's scenario.toml, which can name a cost written in Python but cannot hold it."""

import re
import tomllib
from pathlib import Path

import tomli_w

from forewalk import __version__
from forewalk.errors import InputError
from forewalk.loading import load
from forewalk.scenario import Scenario

_COSTS = ("running", "terminal")
_MARK = "Python function: "


def scenario_text(scenario: Scenario, only: str | None) -> str:
    command = "forewalk run scenario.toml" + (f" --only {only}" if only else "")
    functions = {
        key: _MARK + re.sub(r"[^\w.]", "", getattr(cost, "__name__", type(cost).__name__))
        for key in _COSTS
        if callable(cost := getattr(scenario.cost, key)) and not isinstance(cost, Formula)
    }
    header = f"# Written by Forewalk {__version__}, with every default resolved.\n"
    if not functions:
        return f"{header}# `{command}` gives the same result.\n\n{scenario.to_toml()}"
    keys = tomllib.loads(scenario.replace({f"cost.{key}": 0 for key in functions}).to_toml())
    keys["cost"] |= functions
    return (
        f"{header}# A cost was a Python function, which this file can only name. It will not run\n"
        f"# until that cost is given again, as an override to forewalk.load.\n\n{tomli_w.dumps(keys)}"
    )


def read_scenario(path: Path) -> Scenario:
    """The scenario of a saved result, with a stand-in for each cost that could not be stored."""
    return load(str(path), dict.fromkeys(python_costs(path), _cost_not_stored))


def python_costs(path: Path) -> list[str]:
    """The keys of the costs that a stored scenario only names."""
    try:
        costs = tomllib.loads(path.read_text(encoding="utf-8")).get("cost", {})
    except (OSError, ValueError):
        return []  # Loading it says what is wrong.
    return [f"cost.{key}" for key in _COSTS if str(costs.get(key)).startswith(_MARK)]


def _cost_not_stored(x: object) -> float:
    raise InputError(
        "this cost was a Python function, which a result folder cannot store. "
        'Give it again, as in scenario.replace({"cost.running": function})'
    )
