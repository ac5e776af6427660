"""A crowd, its costs and its exits, on a grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ..agents.placement import Crowd, draw_positions, starting_density
from ..continuum.arrays import Flags, Floats
from ..continuum.grid import Grid
from ..continuum.scheme import Scheme
from .costs import Cost
from .glance import Glance
from .schedule import Schedule

Method = Literal["auto", "picard", "fictitious-play"]


@dataclass(frozen=True, kw_only=True)
class Solver:
    method: Method = "auto"
    tolerance: float = 1e-3
    max_iterations: int = 100
    replan_steps: int = 1
    shortcuts: bool = True
    regret: bool = False


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Durations are in steps.

    With `until_exit` people minimise the cost of leaving, and the horizon only ends the run.
    Otherwise they minimise the cost up to the horizon, plus `terminal`.
    """

    scheme: Scheme
    crowds: tuple[Crowd, ...]
    usable: Flags  # the cells that people may start in
    running: Cost
    terminal: Cost | None
    until_exit: bool
    horizon_steps: int | None
    window_steps: int | None  # θ; None is the full game
    schedule: Schedule
    exit_names: tuple[str, ...]
    patience_steps: int  # a run without a horizon gives up if nobody leaves for this long
    glance: Glance | None = None
    solver: Solver = Solver()

    @property
    def grid(self) -> Grid:
        return self.scheme.grid

    @property
    def step(self) -> float:
        return self.scheme.step

    @property
    def mass(self) -> float:
        return sum(crowd.mass for crowd in self.crowds)

    @cached_property
    def density(self) -> Floats:
        """At the start."""
        return starting_density(self.crowds, self.grid, self.usable)

    def draw_positions(self, count: int, seed: int) -> Floats:
        return draw_positions(self.crowds, self.grid, self.usable, count, seed)
