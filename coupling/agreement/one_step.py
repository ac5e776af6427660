"""One step of real walkers, term by term against the scheme, to say which term is at fault.

Walkers start at cell centres, where nothing is interpolated, and take the same step three times
with the same random numbers: standing and weightless, walking and weightless, and walking with
their mass. The differences are the noise, the control and the interaction, each alone.
"""

import numpy as np
from scipy import ndimage, stats

from ...agents.lattice import sample_counts
from ...agents.walkers import Walkers
from ...continuum.geometry.paces import NO_STAIR
from ...continuum.runtime.arrays import Floats, Ints
from ..problem import Problem
from .checks import CONFIDENCE, Check, Estimate, judge
from .observer import Observer

_MOMENTS = 6
_WALKERS = 50_000
_WEIGHTLESS = 1e-12
_TOLERANCE = 0.02
# A walker's own share and the shortcuts may change its push by this share of the walking speed.
_SMALL_PUSH = 1e-3


def _room_to_move(problem: Problem) -> Ints:
    """In cells, to the nearest wall or doorway, either of which may stop a walker."""
    grid = problem.grid
    free = grid.wall_distance > 0
    free[problem.scheme.rule().doorway_links.cells] = False
    # On a stair, a step is not the plain sum of its terms.
    free[grid.stairs.of_cell != NO_STAIR if grid.stairs else []] = False
    return grid.pad(ndimage.distance_transform_cdt(grid.unpad(free), "chessboard"))


def _terms(problem: Problem, density: Floats, policy: Ints, seed: int) -> Floats:
    """(term, walker, axis) in cells: the noise, then control and push, each taken and expected."""
    scheme, grid = problem.scheme.fork(), problem.grid
    counts = sample_counts(density * grid.fraction, _WALKERS, np.random.default_rng(seed))
    cells = np.repeat(np.arange(grid.size), counts)
    starts = grid.places(cells)
    mass = grid.mass(density)
    rule = scheme.rule()

    def step(policy: Ints, mass: float) -> tuple[Floats, Floats]:
        walkers = Walkers(scheme, starts, mass=mass, seed=seed)
        expected = scheme.moves(walkers.density, policy)[:, cells].T
        walkers.advance(policy)
        return (np.column_stack([walkers.x, walkers.y]) - starts) / grid.cell, expected

    noise, _ = step(scheme.new_policies(), _WEIGHTLESS * mass)
    alone, control = step(policy, _WEIGHTLESS * mass)
    crowded, move = step(policy, mass)
    fastest = np.abs([control, move]).max(axis=(0, 2))
    reach = fastest + 4 * np.sqrt(2 * rule.diffusion)
    terms = np.array([noise, alone - noise, control, crowded - alone, move - control])
    clear = (_room_to_move(problem)[cells] - 0.5 > reach) & (fastest <= rule.limit)
    return terms[:, clear & np.isfinite(terms).all(axis=(0, 2))]


def _compare(name: str, taken: Floats, expected: Floats, least: float) -> Check:
    """Sizes below `least` are not resolved."""
    size = max(np.sqrt(np.mean(expected**2)), least)
    error = float(np.sqrt(np.mean((taken - expected) ** 2)) / size)
    size_of_error = (
        f"off by {error:.0%}, and {np.sqrt(np.mean(taken**2)) / size:.2f} times as large"
    )
    failure = f"The walkers' {name} is not the scheme's: it is {size_of_error}."
    return judge("sde", f"One step: error in {name}", Estimate(error), (0, _TOLERANCE), failure)


def check_one_step(observer: Observer, seed: int) -> list[Check]:
    """No checks if the crowd is never clear of walls."""
    problem, densities = observer.problem, observer.densities(observer.continuum)
    moments = np.unique(np.linspace(0, len(densities) - 2, _MOMENTS).astype(int))
    tape, rule = observer.continuum.tape, problem.scheme.rule()
    samples = [
        _terms(problem, densities[n], tape.play(n * observer.interval, problem)[0], seed + int(n))
        for n in moments
        if densities[n].any()
    ]
    noise, walked, control, pushed, push = np.concatenate(samples, axis=1)
    if not noise.size:
        return []
    least = _SMALL_PUSH * (np.abs(rule.moves).max() or 1) / _TOLERANCE
    checks = [_compare("speed", walked, control, least)]
    if problem.scheme.sensor.reach:
        checks.append(_compare("interaction", pushed, push, least))
    if rule.diffusion:
        ratio = float(np.mean(noise**2) / (2 * rule.diffusion))
        margin = stats.norm.ppf((1 + CONFIDENCE) / 2) * ratio * np.sqrt(2 / noise.size)
        title, bounds = "One step: variance of noise over 2σ·dt", (1 - _TOLERANCE, 1 + _TOLERANCE)
        failure = f"The walkers' noise has {ratio:.2f} times the variance that σ asks for."
        checks.append(judge("sde", title, Estimate(ratio, float(margin)), bounds, failure))
    return checks
