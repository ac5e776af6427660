"""What became of each crowd."""

from typing import NamedTuple

import numpy as np

from ...continuum.runtime.arrays import Floats, Ints

_RAKINGS = 50


class Outcomes(NamedTuple):
    """A row for each crowd; NaN where nobody tells."""

    exits: Floats  # (crowd, exit): shares of its mass
    exit_time: Floats  # the mean of those who left
    start_time: Floats  # the mean of those who left
    variance: Floats  # of the time from starting to leaving
    cost: Floats  # the mean of all
    outside_cost: Floats  # the part of that paid before there was room to enter


class Fates(NamedTuple):
    """A row for each walker or tracer."""

    crowd: Ints
    exit_index: Ints
    exit_time: Floats
    start_time: Floats
    cost: Floats
    outside_cost: Floats


def means_by_crowd(crowd: Ints, values: Floats, crowds: int) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.bincount(crowd, values, crowds) / np.bincount(crowd, minlength=crowds)


def outcomes_of(fates: Fates, crowds: int, exits: int) -> Outcomes:
    left = fates.exit_index >= 0
    leavers = fates.crowd[left]
    taken = np.bincount(
        leavers.astype(np.int32) * exits + fates.exit_index[left], minlength=crowds * exits
    )
    with np.errstate(invalid="ignore"):
        shares = taken.reshape(crowds, exits) / np.bincount(fates.crowd, minlength=crowds)[:, None]
    stays = fates.exit_time[left] - fates.start_time[left]
    mean, square = (means_by_crowd(leavers, stays**power, crowds) for power in (1, 2))
    return Outcomes(
        variance=(square - mean**2).clip(0),
        exits=shares,
        exit_time=means_by_crowd(leavers, fates.exit_time[left], crowds),
        start_time=means_by_crowd(leavers, fates.start_time[left], crowds),
        cost=means_by_crowd(fates.crowd, fates.cost, crowds),
        outside_cost=means_by_crowd(fates.crowd, fates.outside_cost, crowds),
    )


def match_totals(outcomes: Outcomes, members: Ints, masses: Floats, exact: Outcomes) -> None:
    """Adjust the tracers' figures of some crowds, so that they add up to their population's.

    `exact` has the population's single row. A crowd that is alone in it thus gets just that.
    """
    weights = masses[members] / masses[members].sum()
    wanted = np.append(exact.exits, max(1 - exact.exits.sum(), 0))
    seen = outcomes.exits[members]
    shares = np.column_stack([seen, (1 - seen.sum(axis=1)).clip(0)]) + 1e-6 * wanted
    for _ in range(_RAKINGS):
        shares *= wanted / np.maximum(weights @ shares, 1e-300)
        shares /= shares.sum(axis=1, keepdims=True)
    outcomes.exits[members] = shares[:, :-1]
    left = weights * shares[:, :-1].sum(axis=1)
    for figure, total, weight in (
        (outcomes.exit_time, exact.exit_time, left),
        (outcomes.cost, exact.cost, weights),
    ):
        known = np.isfinite(figure[members]) & (weight > 0)
        if len(members) == 1:
            figure[members] = total
        elif known.any():
            mean = np.average(figure[members][known], weights=weight[known])
            figure[members] = (
                figure[members] * total / mean
                if total * mean > 0
                else figure[members] + total - mean
            )
