"""How exit use and evacuation time change with θ."""

from collections.abc import Iterator

import numpy as np

from forewalk import load

from .tracks import walk

SEEDS = 3


def _table(name: str, far_exit: str, thetas: tuple[float, ...]) -> Iterator[str]:
    yield f"| `{name}`: θ (s) | Share by {far_exit} (%) | Mean exit time (s) | Last out (s) |"
    yield "|---" * 4 + "|"
    for theta in thetas:
        runs = [walk(load(name), model__theta=theta, walkers__seed=n).summary for n in range(SEEDS)]
        figures = np.array(
            [(100 * r["exits"][far_exit], r["mean_exit_time"], r["last_exit_time"]) for r in runs]
        )
        cells = (f"{column.mean():.1f} ± {column.std(ddof=1):.1f}" for column in figures.T)
        yield f"| {theta:g} | {' | '.join(cells)} |"


def hall() -> Iterator[str]:
    return _table("hall-near-far", "far", (0, 5, 10))


def office() -> Iterator[str]:
    return _table("office", "garden", (0, 5, 10, 20))
