"""The crowd as walkers, who plan from their own binned density."""

from dataclasses import dataclass

import numpy as np

from ..agents.placement import apportion
from ..agents.walkers import Walkers
from ..continuum.arrays import Floats, Ints
from .problem import Problem
from .side import Side, State, nest, unnest


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Which walkers stand for the crowd."""

    count: int
    seed: int = 0
    smoothing: float = 0.0


class WalkerSide(Side):
    def __init__(
        self, problem: Problem, sample: Sample, threads: int = 1, keep_every: int | None = None
    ) -> None:
        super().__init__(problem, threads, keep_every)
        sensing = self.scheme.sensing
        self.walkers = Walkers(
            self.scheme,
            problem.draw_positions(sample.count, sample.seed),
            mass=problem.mass,
            smoothing=sample.smoothing,
            wall_reach=sample.smoothing if sensing and sensing.walls_as == "crowd" else 0,
            seed=sample.seed,
        )

    @property
    def flat_density(self) -> Floats:
        return self.walkers.density

    @property
    def evacuated(self) -> Floats:
        return self.walkers.exit_counts / self.walkers.count

    @property
    def remaining(self) -> float:
        return self.walkers.inside / self.walkers.count

    @property
    def is_empty(self) -> bool:
        return self.walkers.inside == 0

    @property
    def x(self) -> Floats:
        return self.walkers.x

    @property
    def y(self) -> Floats:
        return self.walkers.y

    @property
    def exit_time(self) -> Floats:
        return self.walkers.exit_time

    @property
    def exit_index(self) -> Ints:
        return self.walkers.people.exit_index

    @property
    def group(self) -> Ints:
        counts = apportion(self.problem.crowds, self.walkers.count)
        return np.repeat(np.arange(len(counts), dtype=np.int16), counts)

    def costs(self) -> Floats:
        """What each walker has paid, with the terminal cost once the horizon is reached."""
        problem, costs = self.problem, self.walkers.people.cost.copy()
        if problem.terminal is not None and self.books.step == problem.horizon_steps:
            inside = self.exit_index < 0
            costs[inside] += problem.terminal.at(self.x[inside], self.y[inside])
        return costs

    def _density_to_plan_from(self) -> Floats:
        """A walker plans against the others only, so a lone one does not dodge itself."""
        return self.walkers.density * (1 - 1 / max(self.walkers.inside, 1))

    def _density_to_pay_for(self) -> Floats:
        """Nor does it pay for its own density. A function of the whole density gets the whole."""
        running = self.problem.running
        local = running.pointwise and "rho" in running.variables
        return self.walkers.density_of_others() if local else self.walkers.density

    def _move(self, policy: Ints, open_exits: tuple[bool, ...], costs: Floats) -> None:
        self.walkers.advance(policy, open_exits, costs)

    def _figures(self) -> dict[str, float | None]:
        times = np.sort(self.exit_time[self.exit_index >= 0])
        most = -(-95 * self.walkers.count // 100)
        return {
            "mean_exit_time": float(times.mean()) if len(times) else None,
            "time_95": float(times[most - 1]) if len(times) >= most else None,
            "last_exit_time": float(times[-1]) if len(times) else None,
            "mean_cost": float(self.costs().mean()),
            "capped": float(self.walkers.capped) / self.problem.mass / max(self.books.step, 1),
        }

    def state(self) -> State:
        return super().state() | nest("walkers", self.walkers.state())

    def restore(self, state: State) -> None:
        super().restore(state)
        self.walkers.restore(unnest("walkers", state))
