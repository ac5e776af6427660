"""From a validated scenario to a problem on a grid, with every default resolved."""

import math
from dataclasses import dataclass

import numpy as np

from forewalk import limits
from forewalk.agents.placement import apportion
from forewalk.continuum.runtime.arrays import Ints
from forewalk.continuum.runtime.threads import available_threads
from forewalk.coupling.problem import Problem
from forewalk.coupling.sides.side_by_side import SideBySide
from forewalk.coupling.sides.warm_up import compile_kernels
from forewalk.coupling.streams.groups import Sample
from forewalk.discretisation import bodies, calibration, resolution
from forewalk.discretisation.coarse import with_coarse_game
from forewalk.discretisation.compiler import require_compiler
from forewalk.discretisation.constants import DEFAULT_DOOR_FLOW
from forewalk.discretisation.problem import assemble, expected_steps
from forewalk.discretisation.siting import check_memory, choose_site
from forewalk.errors import InputError
from forewalk.faults import Faults, in_quotes
from forewalk.scenarios.scenario import Scenario

_MOST_TRACKED = 2000


@dataclass(frozen=True, kw_only=True)
class Setup:
    scenario: Scenario  # with every default resolved
    problem: Problem
    sample: Sample
    only: str | None
    compare_at: float  # the smoothing length of the weak distance
    expected_steps: int  # a guess, if the run has no horizon
    steps_per_frame: int
    steps_per_track: int  # between the tracked walkers' positions; never more than a frame
    steps_per_snapshot: int
    tracked: Ints
    memory: int  # estimated bytes
    shut_gaps: list[dict]  # the place of each that no body fits through, and perhaps its floor
    warnings: tuple[str, ...]

    def start(self, threads: int | None = None) -> SideBySide:
        threads = threads or available_threads()
        walkers, have_bodies = self.only != "continuum", self.sample.radius > 0
        compile_kernels(self.problem, walkers=walkers, bodies=have_bodies, threads=threads)
        return SideBySide(
            self.problem,
            None if self.only == "continuum" else self.sample,
            continuum=self.only != "walkers",
            compare_at=self.compare_at,
            threads=threads,
            keep_every=self.steps_per_snapshot,
        )


def discretise(scenario: Scenario, only: str | None = None) -> Setup:
    """`only` is "walkers" or "continuum", or None for both."""
    require_compiler()
    if only not in (None, "walkers", "continuum"):
        raise InputError(f'only must be "walkers" or "continuum", not {only!r}.')
    sides, time, faults = 1 if only else 2, scenario.time, Faults()
    site = choose_site(scenario, sides)
    grid, warnings = site.grid, site.warnings
    with faults.at("time.step"):
        step = resolution.choose_step(scenario, grid.cell)
    faults.raise_if_any(scenario.source)

    problem = assemble(scenario, site, step)
    steps = expected_steps(scenario, problem)
    count = scenario.walkers.count or max(1, round(problem.mass))
    if steps > limits.MAX_STEPS:
        faults.add(
            "time.horizon" if time.horizon else "time.step",
            f"the run would take about {steps:.3g} steps of {step:.3g}; the limit is "
            f"{limits.MAX_STEPS:,}. Shorten time.horizon or the crowds' delays, or raise time.step "
            "and space.cell.",
        )
    if count > limits.MAX_WALKERS:
        faults.add("walkers.count", f"{count:.3g} is above {limits.MAX_WALKERS:,}. Give fewer.")
    faults.raise_if_any(scenario.source)
    problem = with_coarse_game(scenario, problem, site)
    windows = [steps if p.window_steps is None else p.window_steps for p in problem.populations]
    walkers = 0 if only == "continuum" else count
    # A coarse forecast has fewer rows, and shorter ones.
    rows = min(max(windows), steps) // (problem.coarse.factor**3 if problem.coarse else 1)
    memory = check_memory(scenario, grid.size, rows, walkers, sides, plans=len(windows))

    track = min(count, _MOST_TRACKED if scenario.walkers.track is None else scenario.walkers.track)
    steps_per_frame = resolution.choose_frame(scenario, step, steps, grid.size + 2 * track)
    for key, given, whole in [
        ("horizon", time.horizon, problem.horizon_steps),
        ("frame", time.frame, steps_per_frame),
    ]:
        if given and whole and not math.isclose(given, whole * step, rel_tol=1e-6):
            warnings.append(f"time.{key} is taken as {whole * step:g}, a whole number of steps.")
    if only != "continuum" and not (sizes := apportion(problem.timetable.masses, count)).all():
        name = in_quotes(problem.crowds[sizes.argmin()].name)
        warnings.append(f"The crowd {name} is too small to get a walker: raise walkers.count.")
    if scenario.walkers.count is None and problem.mass < 1:
        warnings.append(
            f"The crowd is {problem.mass:.3g} people, so one walker: set walkers.count."
        )
    radius = site.radius * bodies.are_people(scenario, problem.mass)
    if site.radius != radius and only != "continuum":
        warnings.append(
            f"{count:,} walkers stand for {problem.mass:,.0f} people, so they are points. "
            "walkers.radius only shuts the gaps that no body fits through."
        )
    resolved: dict[str, object] = {
        "walkers.radius": site.radius,
        "space.cell": grid.cell,
        "time.step": step,
        "time.frame": steps_per_frame * step,
        "model.queue_speed": calibration.queue_speed(scenario.model),
        "walkers.count": count,
        "walkers.track": track,
    }
    # Populations that plan at different intervals leave it open, and so choose the same again.
    if scenario.solver.replan != 0 and len({p.replan_steps for p in problem.populations}) == 1:
        resolved["solver.replan"] = problem.replan_steps * step
    if problem.coarse:
        resolved["solver.coarsen"] = problem.coarse.factor
    steps_per_track = resolution.choose_track_frame(scenario, step, steps_per_frame)
    resolved["time.track_frame"] = (
        steps_per_track * step if steps_per_track < steps_per_frame else None
    )
    if scenario.cost.running is None:
        resolved["cost.running"] = "1" if scenario.exit else "0"
    if scenario.model.repulsion is None and scenario.model.jam_density is None:
        resolved["model.door_flow"] = scenario.model.door_flow or DEFAULT_DOOR_FLOW
    return Setup(
        scenario=named(scenario, resolved),
        problem=problem,
        sample=Sample(
            count=count,
            seed=scenario.walkers.seed,
            smoothing=scenario.walkers.smoothing,
            radius=radius,
        ),
        only=only,
        compare_at=min(2 / 3 * scenario.model.sensing[1], math.sqrt(grid.cell_area.sum()) / 10),
        expected_steps=steps,
        steps_per_frame=steps_per_frame,
        steps_per_track=steps_per_track,
        steps_per_snapshot=resolution.choose_snapshot(steps, grid.size, steps_per_frame),
        tracked=np.arange(track) * count // max(track, 1),
        memory=memory,
        shut_gaps=[
            problem.domain.describe(grid.to_uncut(gap.centroid.coords[0])) for gap in site.shut_gaps
        ],
        warnings=tuple(warnings),
    )


def named(scenario: Scenario, changes: dict[str, object]) -> Scenario:
    """With these changes, and every crowd's name given. The crowds are not checked again."""
    pairs = zip(scenario.crowd, scenario.crowd_names, strict=True)
    tables = tuple(crowd.model_copy(update={"name": name}) for crowd, name in pairs)
    return (
        scenario.model_copy(update={"crowd": tables[:1]})
        .replace(changes)
        .model_copy(update={"crowd": tables})
    )
