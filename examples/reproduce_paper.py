"""The five tests of Cristiani, De Santo and Menci: their pictures, and figures for each finding.

Run `python -m forewalk.examples.reproduce_paper --help`. The paper does not give the crowds'
positions and heights or the exits' widths, so those in the bundled scenarios are our choice.
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.colors import PowerNorm

import forewalk as fw
from forewalk.coupling.game.windows import Game
from forewalk.coupling.problem import Method
from forewalk.coupling.sides.continuum_side import ContinuumSide
from forewalk.coupling.sides.side import Side
from forewalk.coupling.sides.walker_side import WalkerSide
from forewalk.coupling.streams.mixture import at_the_start
from forewalk.discretisation.discretise import discretise
from forewalk.pictures import draw, style
from forewalk.pictures.plans.plan import Plan
from forewalk.terminal import table

METHODS: dict[Method, str] = {"picard": "Plain iteration", "fictitious-play": "Fictitious play"}
# Everyone is close enough to believe in making it, through a door too narrow for them all.
THIN_CROWD = {
    "name": "paper-moving-exit, thin crowd",
    "crowd.0.area": [0.34, 0.68, 0.66, 0.72],
    "exit.0.at": "LINESTRING (0.49 1, 0.51 1)",
}
QUICK = {"space.cell": 0.05, "walkers.count": 500, "solver.replan": 0.1}
_DOTS = 400

Changes = Mapping[str, object]


def convergence(scenario: fw.Scenario, method: Method, iterations: int) -> np.ndarray:
    """Exploitability and E_k, for each iteration of the first window. E_k is relative."""
    problem = discretise(scenario, "continuum").problem
    solver = replace(problem.solver, method=method, tolerance=-1, max_iterations=iterations)
    return np.transpose(
        Game(replace(problem, solver=solver)).plan(0, at_the_start(problem)).history
    )


@dataclass(frozen=True)
class Moment:
    """The continuum at one time. `mass` is each cell's share of the initial mass."""

    x: np.ndarray
    y: np.ndarray
    density: np.ndarray
    mass: np.ndarray
    heading: np.ndarray
    walkers: np.ndarray  # (n, 2)

    @property
    def centroid(self) -> np.ndarray:
        return np.array([np.average(axis, weights=self.mass) for axis in (self.x, self.y)])

    @property
    def notch(self) -> float:
        """A heart's depth: how far the rearmost tenth is further up on the middle line."""

        def rear(mass: np.ndarray) -> float:
            return float(np.interp(0.1, mass.sum(axis=1).cumsum() / mass.sum(), self.y[:, 0]))

        return rear(self.mass * (np.abs(self.x - 0.5) < 0.03 - 1e-9)) - rear(self.mass)

    def share_heading(self, degrees: float) -> float:
        """Of the initial mass, within 70° of a direction."""
        return float(self.mass[np.cos(self.heading - np.radians(degrees)) > np.cos(1.22)].sum())


def watch(
    scenario: fw.Scenario, times: Sequence[float], *, walkers: bool = False, to_the_end: bool = True
) -> tuple[list[Moment], list[Side]]:
    """The crowd at the steps nearest to `times`, and then the continuum and any walkers."""
    setup = discretise(scenario)
    problem, grid, moments = setup.problem, setup.problem.grid, []
    continuum = ContinuumSide(problem)
    sides: list[Side] = [continuum, *([WalkerSide(problem, setup.sample)] if walkers else [])]

    def advance_to(step: float) -> None:
        for side in sides:
            while side.step < step and not side.finished:
                side.advance()

    x, y = np.meshgrid(grid.x, grid.y)
    for time in times:
        advance_to(round(time / problem.step))
        dots: np.ndarray = np.empty((0, 2))
        if isinstance(side := sides[-1], WalkerSide):
            dots = np.column_stack([side.x, side.y])[:: max(1, len(side.x) // _DOTS)]
        density = continuum.density().copy()
        mass = density * grid.cell_area / problem.mass
        moments.append(Moment(x, y, density, mass, grid.unpad(continuum.flat_heading()), dots))
    advance_to(np.inf if to_the_end else 0)
    return moments, sides


def convergence_test(
    path: Path, name: str, thetas: Sequence[float], changes: Changes, iterations: int
) -> str:
    """Draws E_k and the exploitability for both methods, and tabulates their last values."""
    rows = [["θ", "Method", f"E_{iterations}", "Exploitability"]]
    with style.saved_figure(path, 8, 5.6, dpi=100) as figure:
        panels = figure.subplots(2, 2, sharex=True, sharey="row")
        for (top, bottom), (method, label) in zip(panels.T, METHODS.items(), strict=True):
            for theta in thetas:
                scenario = fw.load(name, {**changes, "model.theta": theta})
                gains, distances = convergence(scenario, method, iterations)
                steps = np.arange(1, iterations + 1)
                # E_1 would compare the first forecast with no forecast at all.
                top.semilogy(steps[1:], distances[1:], label=f"θ = {theta:g}")
                bottom.semilogy(steps, gains)
                rows.append([f"{theta:g}", label, f"{distances[-1]:.1e}", f"{gains[-1]:.1e}"])
            top.set_title(label)
            bottom.set_xlabel("Iteration k")
        panels[0, 0].set_ylabel("$E_k$, relative")
        panels[1, 0].set_ylabel("Exploitability")
        figure.legend(*top.get_legend_handles_labels(), loc="outside lower center", ncols=5)
        figure.suptitle(f"{name}: the first window")
    return table(rows)


def draw_panels(
    path: Path, scenario: fw.Scenario, times: Sequence[float], runs: Mapping[float, list[Moment]]
) -> None:
    """Density by time and θ, with a sample of the walkers over it."""
    plan, cell = Plan(scenario), scenario.space.cell or 0
    peak = max(np.quantile(m.density[m.density > 0.01], 0.99) for r in runs.values() for m in r)
    norm = PowerNorm(0.7, 0, peak)
    with style.saved_figure(path, 9, 8.4, dpi=100) as figure:
        panels = figure.subplots(len(times), len(runs), squeeze=False)
        for column, (theta, moments) in zip(panels.T, runs.items(), strict=True):
            for axes, time, moment in zip(column, times, moments, strict=True):
                draw.draw_plan(axes, plan, time, scale=130)
                extent = draw.cell_extent(moment.x[0], moment.y[:, 0], cell)
                image = draw.draw_field(axes, plan, extent, moment.density, norm=norm)
                draw.draw_walkers(axes, moment.walkers, style.PALETTE[4], 1.1)
                axes.set(title=f"θ = {theta:g}, t = {time:g}", xlabel="", ylabel="")
                axes.label_outer()
        figure.colorbar(image, ax=panels, label="Continuum density", shrink=0.5, extend="max")
        figure.suptitle(f"{scenario.name}: continuum, with walkers in blue")


def foresight_test(
    path: Path,
    name: str,
    thetas: Sequence[float],
    times: Sequence[float],
    changes: Changes,
    measure: Callable[[list[Moment]], dict[str, float]],
) -> str:
    """Draws the panels, and tabulates `measure` and the outcome for each θ."""
    runs, columns = {}, []
    for theta in thetas:
        scenario = fw.load(name, {**changes, "model.theta": theta})
        runs[theta], sides = watch(scenario, times, walkers=True)
        figures = measure(runs[theta])
        for label, side in zip(("continuum", "walkers"), sides, strict=True):
            summary = side.summary()
            for door, share in list(summary["exits"].items())[:1]:
                figures[f"Share of exit {door}, {label}"] = share
                figures[f"Mean exit time, {label}"] = summary["mean_exit_time"]
            figures[f"Mean cost, {label}"] = summary["mean_cost"]
        figures["Unconverged windows"] = sum(side.accounts.unconverged for side in sides)
        columns.append(figures)
    draw_panels(path, scenario, times, runs)
    rows = [[key, *(f"{column[key]:.4g}" for column in columns)] for key in columns[0]]
    return table([["θ", *(f"{theta:g}" for theta in thetas)], *rows])


def _centroids(moments: list[Moment]) -> dict[str, float]:
    return {
        f"Centroid {axis}, panel {row}": value
        for row, moment in enumerate(moments, 1)
        for axis, value in zip("xy", moment.centroid, strict=True)
    }


def _heading_left(moments: list[Moment]) -> dict[str, float]:
    return {f"Heading left, panel {n}": m.share_heading(180) for n, m in enumerate(moments, 1)}


def _notch_and_split(moments: list[Moment]) -> dict[str, float]:
    return {
        "Notch, panel 1": moments[0].notch,
        "Heading down, panel 2": moments[1].share_heading(270),
    }


def reproduce(out: Path, tests: Sequence[int], quick: bool) -> None:
    changes, iterations = (QUICK, 4) if quick else ({}, 32)
    moving = "paper-moving-exit", (0, 0.25, 2.5), (0.12, 0.26, 0.67)
    jobs: dict[str, Callable[[Path], str]] = {
        "1": lambda path: convergence_test(
            path, "paper-congestion", (0.08, 0.2, 0.25, 0.3, 0.5), changes, iterations
        ),
        "2": lambda path: foresight_test(
            path, "paper-detour", (0, 0.25, 1), (0.12, 0.55, 0.75), changes, _centroids
        ),
        "3": lambda path: convergence_test(
            path, "paper-two-exits", (0.05, 0.15, 0.3, 0.75), changes, iterations
        ),
        "4": lambda path: foresight_test(
            path, "paper-two-exits", (0, 0.15, 0.75), (0.06, 0.22, 0.43), changes, _heading_left
        ),
        "5": lambda path: foresight_test(path, *moving, changes, _notch_and_split),
        "5-thin": lambda path: foresight_test(
            path, *moving, {**changes, **THIN_CROWD}, _notch_and_split
        ),
    }
    out.mkdir(parents=True, exist_ok=True)
    for name, job in jobs.items():
        if int(name[0]) in tests:
            path = out / f"paper-test-{name}.png"
            print(f"Test {name}, drawn in {path}\n{job(path)}\n", flush=True)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Reproduce the paper's five tests.")
    tests = [1, 2, 3, 4, 5]
    parser.add_argument("--tests", type=int, nargs="+", choices=tests, default=tests)
    parser.add_argument(
        "--out", type=Path, default=Path("results/paper"), help="where to write paper-test-*.png"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace those pictures")
    parser.add_argument("--quick", action="store_true", help="a coarse trial, not for quoting")
    options = parser.parse_args(arguments)
    drawn = [path for test in options.tests for path in options.out.glob(f"paper-test-{test}*.png")]
    if drawn and not options.overwrite:
        parser.error(f"{drawn[0]} exists. Replace it with --overwrite, or choose another --out.")
    reproduce(options.out, options.tests, options.quick)


if __name__ == "__main__":
    main()
