"""What the walkers and the continuum have in common: plan, move, and keep the books."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, fields
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..continuum.arrays import Floats, Ints
from .game import Game, Window
from .problem import Problem

State = dict[str, NDArray[Any]]

# The continuum never quite empties; with this share left, it counts as empty.
_EMPTY = 1e-6
_CHECK_EVERY = 32


def nest(prefix: str, state: State) -> State:
    return {f"{prefix}.{name}": array for name, array in state.items()}


def unnest(prefix: str, state: State) -> State:
    inner = (name for name in state if name.startswith(f"{prefix}."))
    return {name.removeprefix(f"{prefix}."): state[name] for name in inner}


@dataclass
class Books:
    """A side's running totals."""

    step: int = 0
    seconds: float = 0.0
    windows: int = 0
    iterations: int = 0
    unconverged_windows: int = 0
    worst_exploitability: float = 0.0
    peak_density: float = 0.0
    peak_cell: int = 0
    peak_step: int = 0
    last_headway_step: int = 0
    remaining_at_headway: float = 1.0
    trapped: bool = False
    stalled: bool = False


class Side(ABC):
    """A crowd that plans from its own density. Subclasses say how it moves."""

    # Whether the crowd moves exactly as its own forecast says.
    keeps_to_forecast = False

    def __init__(self, problem: Problem, threads: int = 1, keep_every: int | None = None) -> None:
        self.problem, self.scheme = problem, problem.scheme.fork(threads)
        self.game = Game(problem, self.scheme, keep_every)
        self.books = Books()
        self._windows: list[Window] = []
        self._planned_for: int | None = None

    @property
    @abstractmethod
    def flat_density(self) -> Floats: ...

    @property
    @abstractmethod
    def evacuated(self) -> Floats:
        """The share of the initial mass that has left by each exit."""

    @property
    @abstractmethod
    def remaining(self) -> float: ...

    @abstractmethod
    def _move(self, policy: Ints, open_exits: tuple[bool, ...], costs: Floats) -> None: ...

    @abstractmethod
    def _figures(self) -> dict[str, float | None]:
        """mean_exit_time, time_95, mean_cost and capped, and any of the side's own."""

    def _density_to_plan_from(self) -> Floats:
        return self.flat_density

    def _density_to_pay_for(self) -> Floats:
        return self.flat_density

    @property
    def is_empty(self) -> bool:
        return self.remaining <= _EMPTY

    @property
    def finished(self) -> bool:
        books = self.books
        at_horizon = books.step == self.problem.horizon_steps
        return at_horizon or self.is_empty or books.trapped or books.stalled

    def _plan_if_due(self) -> None:
        problem, books, game = self.problem, self.books, self.game
        now = books.step
        if self._planned_for == now or (self.finished and books.windows):
            return
        self._planned_for = now
        settled = game.is_final and self.keeps_to_forecast
        due = now - game.response.start >= problem.solver.replan_steps and not settled
        if not (due or problem.schedule.announces(now) or not books.windows):
            return
        started = perf_counter()
        window = game.plan(now, self._density_to_plan_from())
        books.seconds += perf_counter() - started
        self._windows.append(window)
        books.windows += 1
        books.iterations += window.iterations
        books.unconverged_windows += not window.converged
        books.worst_exploitability = max(books.worst_exploitability, window.exploitability)

    def policy(self) -> Ints:
        """The controls for the coming step."""
        self._plan_if_due()
        return self.game.policy_at(self.books.step)

    def advance(self, policy: Ints | None = None) -> None:
        """Take one step. Given another side's policy, replay that instead of planning."""
        policy = self.policy() if policy is None else policy
        started, books = perf_counter(), self.books
        if books.step == 0:
            self._note_peak()
        costs = self.game.responder.costs.along(books.step, self._density_to_pay_for(), policy)
        self._move(policy, self.problem.schedule.open_at(books.step), costs)
        books.step += 1
        self._note_peak()
        if self.problem.horizon_steps is None and books.step % _CHECK_EVERY == 0:
            self._check_for_an_end()
        books.seconds += perf_counter() - started

    def _note_peak(self) -> None:
        books, density = self.books, self.flat_density
        if density[cell := int(density.argmax())] > books.peak_density:
            books.peak_density = float(density[cell])
            books.peak_cell, books.peak_step = cell, books.step

    def _check_for_an_end(self) -> None:
        """Without a horizon, a run must still stop if those who are left cannot get out."""
        problem, books, remaining = self.problem, self.books, self.remaining
        hopeful = problem.grid.rooms_served(np.array(problem.schedule.open_from(books.step)))
        can_leave = problem.grid.mass(self.flat_density * hopeful) / problem.mass
        books.trapped = not self.is_empty and can_leave <= _EMPTY * remaining
        if remaining < 0.999 * books.remaining_at_headway:
            books.last_headway_step, books.remaining_at_headway = books.step, remaining
        waited = books.step - max(books.last_headway_step, problem.schedule.last_change)
        books.stalled = waited > problem.patience_steps

    def density(self) -> Floats:
        return self.problem.grid.unpad(self.flat_density)

    def value(self) -> Floats:
        """NaN off the floor, and where people know of no way out."""
        self._plan_if_due()
        grid, value = self.problem.grid, self.game.value_at(self.books.step)
        return grid.unpad(
            np.where(grid.is_open & (value < self.game.responder.never), value, np.nan)
        )

    def heading(self) -> Floats:
        """In radians; NaN off the floor, and where people stand."""
        grid = self.problem.grid
        return grid.unpad(np.where(grid.is_open, self.scheme.controls.angle[self.policy()], np.nan))

    def forecast(self) -> tuple[float, Floats]:
        """The farthest time that the crowd foresees, and the density it expects then."""
        self._plan_if_due()
        game = self.game
        step = game.response.start + len(game.forecast) - 1
        return step * self.problem.step, self.problem.grid.unpad(game.forecast[-1]).copy()

    def take_windows(self) -> list[Window]:
        windows, self._windows = self._windows, []
        return windows

    def summary(self) -> dict[str, Any]:
        problem, books, grid = self.problem, self.books, self.problem.grid
        peak_place = grid.origin + grid.cell * grid.centres(np.array(books.peak_cell))
        return {
            "mass": problem.mass,
            "remaining": self.remaining,
            "exits": dict(zip(problem.exit_names, self.evacuated.tolist(), strict=True)),
            **self._figures(),
            "peak_density": books.peak_density,
            "peak_at": [*peak_place.tolist(), books.peak_step * problem.step],
            "worst_exploitability": books.worst_exploitability,
            "unconverged_windows": books.unconverged_windows,
            "windows": books.windows,
            "iterations": books.iterations,
            "seconds": books.seconds,
        }

    def state(self) -> State:
        """Everything that the coming steps depend on, bar windows that were not yet taken."""
        state = {name: np.array(value) for name, value in asdict(self.books).items()}
        state["planned"] = np.array(self._planned_for == self.books.step)
        return state | nest("game", self.game.state())

    def restore(self, state: State) -> None:
        self.books = Books(**{field.name: state[field.name].item() for field in fields(Books)})
        self._planned_for = self.books.step if state["planned"] else None
        self._windows = []
        self.game.restore(unnest("game", state))
