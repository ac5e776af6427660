"""The scenario's own walkers against the continuum, allowing for their being whole people."""

import math
from collections.abc import Sequence

import numpy as np

from .checks import Check, judge, mean_of
from .design import Design
from .figures import AGREEMENT, Comparison
from .runs import Track


def allowance(continuum: Track, design: Design, crowd: int | None) -> float:
    """How far a figure of N walkers may be from the mean field's, as a share."""
    assert design.own
    intent, count = design.intent, design.own.count
    mass = design.problem_at(0).mass / count
    # Who is where varies as a binomial, and a queue does not average that out.
    own_count = count if crowd is None else design.problem_at(0).crowds[crowd].mass / mass
    chance = 0.5 / math.sqrt(own_count)
    # Nobody senses themselves, so the annulus lacks one walker. A crowd walks at half its free
    # speed or more, and whatever is slower is a queue, which goes at its door's pace.
    hole = 2 * mass / (math.pi * (intent.outer**2 - intent.inner**2)) / intent.jam_density
    # A doorway admits the first walker at once, where the continuum trickles through.
    head_start = 0.5 * continuum.door_share / count
    return chance + hole * (1 - continuum.waiting_share) + head_start


def check_own_walkers(
    comparisons: Sequence[Comparison], own: Sequence[Track], continuum: Track, design: Design
) -> list[Check]:
    checks = []
    for each in (each for each in comparisons if not (each.is_curve or each.quantity.of_continuum)):
        values = np.array([each.quantity.of(track) for track in own])
        if not np.isfinite(values).all():  # in some runs nobody left
            continue
        # The grid parts even very many walkers from the continuum.
        finite = allowance(continuum, design, each.quantity.crowd)
        bound = AGREEMENT + finite + each.error(each.walkers[0].mean() - each.continuum[0])
        name = each.quantity.name
        failure = (
            f"{name}: the scenario's own walkers are further from the continuum than their number "
            "accounts for. If very many walkers agree, try a smaller walkers.smoothing."
        )
        excess = mean_of((values - each.continuum[0]) / each.scale)
        title = f"{name}: own walkers differ by"
        checks.append(judge("figures", title, excess, (-bound, bound), failure))
    return checks
