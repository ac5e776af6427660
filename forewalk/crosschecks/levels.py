"""One scenario on ever finer grids."""

import math
import uuid
from dataclasses import dataclass, field
from functools import lru_cache

from forewalk import resolution
from forewalk.coupling.problem import Problem
from forewalk.discretise import Setup, discretise
from forewalk.errors import InputError
from forewalk.scenario import Scenario


@dataclass(frozen=True)
class Levels:
    """Gives each level's problem. It travels to workers as scenarios, and each builds them once."""

    scenarios: tuple[Scenario, ...] = field(compare=False)
    identity: uuid.UUID = field(default_factory=uuid.uuid4)

    def __call__(self, level: int) -> Problem:
        return _problem(self, level)


@lru_cache(maxsize=6)
def _problem(levels: Levels, level: int) -> Problem:
    return discretise(levels.scenarios[level], "walkers").problem


def forget_problems() -> None:
    _problem.cache_clear()


def refine(setup: Setup, count: int, walkers: int, replan_steps: int) -> Levels:
    """All levels end at the same time and plan at the same times. Refuses one that is too large."""
    problem, scenarios = setup.problem, []
    common = {
        "time.horizon": problem.horizon_steps and problem.horizon_steps * problem.step,
        "time.frame": None,
        "solver.replan": replan_steps * problem.step,
        "walkers.smoothing": 0,
        "walkers.track": 0,
    }
    for level in range(count):
        cell = problem.grid.cell / 2**level
        own = {"space.cell": cell, "walkers.count": walkers * 4**level}
        try:
            scenario = setup.scenario.replace(common | own | {"time.step": problem.step / 2**level})
            scenarios.append(_with_a_safe_step(scenario, cell, problem.step))
            discretise(scenarios[-1], "walkers")
        except InputError as error:
            raise InputError(
                f"The cross-check needs {walkers * 4**level:,} walkers on a cell of {cell:g}, "
                f"which is too much. Take fewer levels or walkers, or a larger space.cell.\n{error}"
            ) from error
    return Levels(tuple(scenarios))


def _with_a_safe_step(scenario: Scenario, cell: float, coarsest_step: float) -> Scenario:
    """Where diffusion limits the step, halving it is not enough."""
    try:
        resolution.choose_step(scenario, cell)
    except InputError:
        safe = resolution.choose_step(scenario.replace({"time.step": None}), cell)
        return scenario.replace({"time.step": coarsest_step / math.ceil(coarsest_step / safe)})
    return scenario
