"""The windowed game against exact solutions."""

from functools import cache

import numpy as np
import pytest
import shapely
from scipy.integrate import quad

import forewalk as fw
from forewalk.agents.placement import UniformCrowd
from forewalk.continuum import Controls, Grid, Scheme
from forewalk.coupling.costs import Cost
from forewalk.coupling.domain import Domain
from forewalk.coupling.environment import Environment
from forewalk.coupling.population import Crowd, Population
from forewalk.coupling.problem import Problem, Sample, Solver
from forewalk.coupling.sides.continuum_side import ContinuumSide
from forewalk.coupling.sides.walker_side import WalkerSide
from forewalk.discretisation.discretise import discretise
from tests.support.convergence import order

PULL, FINAL_PULL = 4.0, 1.0  # q and c
SPEED, THETAS, STEPS = 1.25, (0, 0.25, 1), (16, 32, 64)
CELLS = (1 / 10, 1 / 20, 1 / 40)


def exact_final_mean(theta):
    """Integrates m′ = −G·m / (1 + w·G) from m(0) = 1 to T = 1."""

    def rate(left):
        root, window = np.sqrt(PULL), min(theta, left)
        angle = root * (left - window)
        gain = FINAL_PULL / (np.cosh(angle) + FINAL_PULL / root * np.sinh(angle))
        return gain / (1 + window * gain)

    return np.exp(-quad(rate, 0, 1, points=[min(theta, 1)])[0])


def finish(side):
    while not side.finished:
        side.advance()
    assert side.accounts.unconverged == 0
    return side


def spread_cost(x, rho, ax):
    return ax**2 / 2 + PULL * (x - np.average(x, weights=rho)) ** 2 / 2


@cache
def final_mean(theta, steps):
    """Along one row of cells, with paces so close that the control is as good as continuous."""
    cell = SPEED / steps
    grid = Grid(shapely.box(0, 0, 1.875, cell), cell=cell)
    controls = Controls(speed=SPEED, directions=2, paces=np.linspace(0, 1, 126))
    start = UniformCrowd(shapely.box(0.875, 0, 1.125, cell), 1.0)
    problem = Problem(
        domain=Domain(grid=grid, exit_names=()),
        crowds=(
            Crowd(
                placement=start,
                usable=grid.is_open,
                patch=start.patch(grid, start.areas(grid, grid.is_open)),
            ),
        ),
        populations=(
            Population(
                running=Cost(spread_cost, frozenset({"x", "rho", "ax"}), False, "running"),
                terminal=Cost(lambda x: FINAL_PULL * x**2 / 2, frozenset({"x"}), True, "terminal"),
                until_exit=False,
                window_steps=round(theta * steps),
            ),
        ),
        scheme=Scheme(grid, controls, step=1 / steps),
        horizon_steps=steps,
        environment=Environment(()),
        patience_steps=steps,
        # Exploitability is the square of the error in the control, so it must be tiny.
        solver=Solver(method="picard", tolerance=1e-8),
    )
    return np.average(grid.x, weights=finish(ContinuumSide(problem)).density()[0])


def test_the_exact_means_are_the_published_ones():
    means = [exact_final_mean(theta) for theta in THETAS]
    assert means == pytest.approx([0.598, 0.541, 0.500], abs=5e-4)


@pytest.mark.parametrize("theta", THETAS)
def test_the_linear_quadratic_game_ends_at_the_exact_mean(theta):
    # The three answers are 0.04 apart or more, so this tells a window from its neighbours.
    assert final_mean(theta, STEPS[-1]) == pytest.approx(exact_final_mean(theta), abs=0.01)


@pytest.mark.parametrize("theta", THETAS)
def test_the_linear_quadratic_game_converges_at_first_order(theta):
    errors = [abs(final_mean(theta, steps) - exact_final_mean(theta)) for steps in STEPS]
    assert order(f"linear-quadratic, θ = {theta}", 1 / np.array(STEPS), errors) > 0.8


@cache
def cost_gap(cell):
    """The walkers' mean cost less the mean of φ at their starts, and the latter."""
    scenario = fw.Scenario(
        space={"area": [0, 0, 1, 1], "cell": cell},
        time={"horizon": 0.5},
        model={"theta": np.inf, "sigma": 0.02, "speed": 1, "repulsion": 1, "sensing": [0.02, 0.2]},
        cost={"running": "0.3 * rho", "terminal": "hypot(x - 0.7, y - 0.6)"},
        crowd=[{"area": [0.1, 0.1, 0.4, 0.4], "density": 1}],
        walkers={"count": 100_000, "smoothing": 0},
    ).replace({"model.queue_speed": 0})  # otherwise people plan against a blurred crowd
    problem = discretise(scenario).problem
    continuum, walkers = ContinuumSide(problem), WalkerSide(problem, Sample(count=100_000))
    promised = np.nansum(continuum.flat_value() * walkers.flat_density) / walkers.flat_density.sum()
    while not continuum.finished:
        walkers.advance(continuum.policy())
        continuum.advance()
    assert continuum.accounts.unconverged == 0
    return walkers.costs().mean() - promised, promised


def test_the_walkers_mean_cost_tends_to_the_value_function():
    (coarse, _), (fine, promised) = cost_gap(CELLS[-2]), cost_gap(CELLS[-1])
    # What is left after removing the first-order term; sampling alone gives 0.3%.
    assert abs(2 * fine - coarse) < 0.01 * promised


def test_the_walkers_mean_cost_converges_at_first_order():
    assert order("mean cost", CELLS, [abs(cost_gap(cell)[0]) for cell in CELLS]) > 0.85
