"""One run of the study: a crowd on one of the grids, observed on the coarsest."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ...agents.binning import density_of_one
from ...continuum.geometry.grid import Grid
from ...continuum.runtime.arrays import Floats, Ints
from ..observers.outcomes import Outcomes
from ..problem import Problem, Sample
from ..sides.continuum_side import ContinuumSide
from ..sides.lattice_side import LatticeSide
from ..sides.side import Side
from ..sides.walker_side import WalkerSide


@dataclass
class Tape:
    """A policy for every step, small enough to send to other processes. The last one holds on."""

    rows: list[bytes] = field(default_factory=list)

    def record(self, policy: Ints) -> None:
        row = zlib.compress(policy.tobytes(), 1)
        self.rows.append(self.rows[-1] if self.rows and self.rows[-1] == row else row)

    def play(self, step: int, problem: Problem) -> Ints:
        policy = problem.scheme.new_policies(len(problem.populations))
        row = self.rows[min(step, len(self.rows) - 1)]
        policy[:] = np.frombuffer(zlib.decompress(row), policy.dtype).reshape(policy.shape)
        return policy


@dataclass(frozen=True, kw_only=True)
class Run:
    """Each level halves the cell. Its step is a whole fraction of level 0's."""

    problem_at: Callable[[int], Problem]
    level: int
    interval: int  # between observations, in steps of level 0
    crowd: Literal["continuum", "second order", "lattice", "walkers"]
    sample: Sample = field(default_factory=lambda: Sample(count=1))
    tape: Tape | None = None  # to replay, in place of planning


@dataclass(frozen=True, kw_only=True)
class Track:
    """What was seen of a run. After its last observation nothing changes."""

    densities: Floats  # (observation, cell of level 0)
    evacuated: Floats  # the share gone after each step of level 0
    exits: Floats
    mean_exit_time: float  # NaN if nobody left
    mean_cost: float
    crowds: Outcomes
    promised_cost: float  # the mean of φ over the crowd at the start; NaN in a replay
    waiting_share: float  # of the time inside, spent in queues
    door_share: float  # the time that the doorways in use would need for all, over the mean time
    windows: int
    unconverged_windows: int
    stalled: bool
    tape: Tape


def coarsener(fine: Grid, coarse: Grid) -> Callable[[Floats], Floats]:
    """Turns a density on the fine grid into one on the coarse grid."""
    cells = np.flatnonzero(fine.is_own)
    owners = coarse.cells_of(fine.places(cells))
    # A nook that the coarse grid does not see is left out for walkers and continuum alike.
    cells, owners = cells[owners >= 0], coarse.home(owners[owners >= 0])
    areas, per_mass = fine.fraction[cells] * fine.cell**2, density_of_one(coarse, 1.0)
    return lambda density: np.bincount(owners, density[cells] * areas, coarse.size) * per_mass


def at_second_order(problem: Problem) -> Problem:
    return replace(problem, solver=replace(problem.solver, order=2))


def _start(run: Run, problem: Problem) -> Side:
    if run.crowd == "continuum":
        return ContinuumSide(problem)
    if run.crowd == "second order":
        return ContinuumSide(at_second_order(problem))
    return (LatticeSide if run.crowd == "lattice" else WalkerSide)(problem, run.sample)


def perform(run: Run) -> Track:
    problem, coarsest = run.problem_at(run.level), run.problem_at(0)
    side, coarsen = _start(run, problem), coarsener(problem.grid, coarsest.grid)
    substeps = round(coarsest.step / problem.step)
    tape, densities, evacuated = Tape(), [], []

    def observe() -> None:
        seen = side.walkers.binned if isinstance(side, WalkerSide) else side.flat_density
        densities.append(coarsen(seen).astype(np.float32))

    promised = np.nan
    if run.tape is None:
        side.policy()
        value = np.nan_to_num(side.planner.value_at(0, 0))
        promised = problem.grid.mass(side.flat_density * value) / problem.mass
    while not side.finished:
        step = side.step
        if step % (run.interval * substeps) == 0:
            observe()
        if step % substeps == 0:
            evacuated.append(side.evacuated.sum())
        if run.crowd == "continuum":
            tape.record(side.policy())
        side.advance(None if run.tape is None else run.tape.play(step, problem))
        side.take_windows()
    observe()
    summary = side.summary()
    inside = max(sum(1 - gone for gone in evacuated), 1) * coarsest.step
    doors = [door for door in summary["doorways"] if door["mean_wait"] is not None]
    waited = sum(door["count"] * door["mean_wait"] for door in doors)
    serving = sum(door["count"] / (side.scheme.capacity * door["width"]) for door in doors)
    return Track(
        densities=np.array(densities),
        evacuated=np.array([*evacuated, side.evacuated.sum()]),
        exits=side.evacuated,
        mean_exit_time=np.nan if summary["mean_exit_time"] is None else summary["mean_exit_time"],
        mean_cost=summary["mean_cost"],
        crowds=side.outcomes(),
        promised_cost=promised,
        waiting_share=min(waited / problem.mass / inside, 1),
        door_share=serving / inside,
        windows=side.accounts.windows,
        unconverged_windows=side.accounts.unconverged,
        stalled=side.progress.stalled,
        tape=tape,
    )
