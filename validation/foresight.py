"""How exit use and evacuation time change with θ."""

from collections.abc import Iterator

import numpy as np

from forewalk import Scenario, load

from .tracks import line, walk

SEEDS = 3


def passing_queue() -> Scenario:
    """One group queues at the near door now, and will be gone when the other could be there."""
    return Scenario(
        name="a passing queue",
        space={"area": [0, 0, 70, 6]},
        exit=[
            {"name": "near", "at": line((0, 2.5), (0, 3.5))},
            {"name": "far", "at": line((70, 2.5), (70, 3.5))},
        ],
        crowd=[{"area": [0, 0, 4, 6], "people": 24}, {"area": [23, 0, 28, 6], "people": 12}],
    )


def _table(scenario: Scenario, far_exit: str, thetas: tuple[float, ...]) -> Iterator[str]:
    heading = f"{scenario.name}: θ (s) | By {far_exit} (%) | Mean exit time (s) | Last out (s)"
    yield f"| {heading} | Regret (%) |"
    yield "|---" * 5 + "|"
    for theta in thetas:
        runs = [
            walk(scenario, model__theta=theta, walkers__seed=n, solver__regret=True).summary
            for n in range(SEEDS)
        ]
        figures = np.array(
            [
                (
                    100 * r["exits"][far_exit],
                    r["mean_exit_time"],
                    r["last_exit_time"],
                    100 * r["regret"],
                )
                for r in runs
            ]
        )
        cells = (f"{column.mean():.1f} ± {column.std(ddof=1):.1f}" for column in figures.T)
        yield f"| {theta:g} | {' | '.join(cells)} |"


def hall() -> Iterator[str]:
    return _table(load("hall-near-far"), "far", (0, 10))


def office() -> Iterator[str]:
    return _table(load("office"), "garden", (0, 5, 10, 20))


def passing() -> Iterator[str]:
    return _table(passing_queue(), "far", (0, 5, 10, 20))
