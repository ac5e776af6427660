"""What the walkers and the continuum have in common: plan, move, and keep the totals."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from time import perf_counter
from typing import Any

import numpy as np

from ...continuum.geometry.paces import Conditions
from ...continuum.runtime.arrays import Floats, Ints
from ..coarse.game import CoarseGame
from ..constants import EMPTY
from ..game.windows import Game, Window
from ..problem import Problem
from ..regret.hindsight import least_costs
from ..regret.history import History, Moment, Record, Starters
from ..state import State, nest, unnest
from ..streams.mixture import Densities
from .accounts import Accounts, regret_of
from .clearing import Clearing
from .doorway_log import DoorwayLog
from .outcomes import Outcomes, means_by_crowd

_CHECK_EVERY = 32
_FAINT = 1e-3  # of the highest density


@dataclass
class Totals:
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
    last_progress_step: int = 0
    remaining_at_progress: float = 1.0
    trapped: bool = False
    stalled: bool = False


class Side(ABC):
    """People who plan from their own density. Subclasses say how they move.

    `policies` and `costs` have a row for each population.
    """

    # Whether the crowd moves exactly as its own forecast says.
    keeps_to_forecast = False

    def __init__(
        self, problem: Problem, threads: int = 1, keep_every: int | None = None, unit: float = 0
    ) -> None:
        """The crowd comes in whole multiples of the mass `unit`."""
        self.problem, self.scheme = problem, problem.scheme.fork(threads)
        self.doorways = DoorwayLog(self.scheme, unit)
        self.game = (
            CoarseGame(problem, self.scheme)
            if problem.coarse
            else Game(problem, self.scheme, keep_every, trace=self.doorways.trace)
        )
        self.totals = Totals()
        self._windows: list[Window] = []
        self._planned_for: int | None = None
        self._clearing = Clearing(problem, unit) if problem.domain.storeys else None
        self._history = History() if problem.solver.regret else None
        self._accounts = Accounts(problem)
        self._least_costs: Floats | None = None

    @property
    @abstractmethod
    def flat_density(self) -> Floats: ...

    @property
    @abstractmethod
    def evacuated(self) -> Floats:
        """The share of the whole mass that has left by each exit."""

    @property
    @abstractmethod
    def remaining(self) -> float: ...

    @abstractmethod
    def _set_off(self) -> Iterator[tuple[Starters, Floats]]:
        """Start those whose step this is, and yield them with their masses."""

    @abstractmethod
    def _move(self, policies: Ints, conditions: Conditions, costs: list[Floats]) -> None: ...

    @abstractmethod
    def _figures(self) -> dict[str, float | None]:
        """mean_exit_time, time_95, mean_cost and capped, and any of the side's own."""

    @abstractmethod
    def outcomes(self) -> Outcomes: ...

    @abstractmethod
    def gone_by_crowd(self) -> Floats:
        """The share of each that has left."""

    @abstractmethod
    def _through_doorways(self) -> Floats:
        """(population, doorway): the net mass that has passed."""

    @abstractmethod
    def _waiting(self, policies: Ints, conditions: Conditions) -> list[Floats]:
        """For each population, the mass in each cell times the share of its speed that it lacks."""

    @abstractmethod
    def _sample(self) -> Ints:
        """The cells of some people who stand for all, or where they will start."""

    @abstractmethod
    def _sampled_people(self) -> Starters: ...

    @abstractmethod
    def _to_plan_from(self) -> Densities: ...

    @abstractmethod
    def _own_density(self, population: int) -> Floats: ...

    @abstractmethod
    def _occupants(self) -> tuple[Ints, Ints, Floats]:
        """The floor, stair and mass of the parts that make up everyone inside a building."""

    def _to_pay_for(self, population: int) -> tuple[Floats, Floats]:
        """The density of all, and their own if their cost depends on it."""
        minds = self.game.players[population].minds_its_own
        return self.flat_density, self._own_density(population) if minds else self.flat_density

    def crowd_masses(self) -> Floats:
        return self.problem.timetable.masses

    @property
    def is_empty(self) -> bool:
        return self.remaining <= EMPTY

    @property
    def finished(self) -> bool:
        totals = self.totals
        at_horizon = totals.step == self.problem.horizon_steps
        return at_horizon or self.is_empty or totals.trapped or totals.stalled

    def _plan_if_due(self) -> None:
        problem, totals, game = self.problem, self.totals, self.game
        now = totals.step
        if self._planned_for == now or (self.finished and totals.windows):
            return
        self._planned_for = now
        if len(game.players) > 1 and totals.windows and game.is_due(now):
            self._note_who_has_left()
        settled = game.is_final and self.keeps_to_forecast
        due = game.is_due(now) and not settled
        if not (due or problem.environment.announces(now) or not totals.windows):
            return
        started = perf_counter()
        window = game.plan(now, self._to_plan_from())
        totals.seconds += perf_counter() - started
        if window is None:
            return
        self._windows.append(window)
        self._accounts.note_window(window)
        totals.windows += 1
        totals.iterations += window.iterations
        totals.unconverged_windows += not window.converged
        totals.worst_exploitability = max(totals.worst_exploitability, window.exploitability)
        if totals.windows == 1 and not problem.timetable.has_late:
            self._note_starters()

    def _note_starters(self) -> None:
        for people, masses in self._set_off():
            if self.totals.windows:
                self._accounts.note_start(people, masses, self.game, self.totals.step)

    def _note_who_has_left(self) -> None:
        masses, players = self.crowd_masses(), self.game.players
        left = self._through_doorways()[:, : self.problem.grid.exit_count].sum(axis=1)
        for player, gone, mass in zip(
            players, left, np.bincount(self.problem.streams.population_of, masses), strict=True
        ):
            player.has_left = gone >= (1 - EMPTY / 2) * mass

    def policy(self) -> Ints:
        """The controls for the coming step; with several populations, a row for each."""
        self._plan_if_due()
        return self.game.policy_at(self.totals.step)

    def advance(self, policy: Ints | None = None) -> None:
        """Take one step. Given another side's policy, replay that instead of planning."""
        policies, players = (
            np.atleast_2d(self.policy() if policy is None else policy),
            self.game.players,
        )
        started, totals = perf_counter(), self.totals
        if totals.step == 0:
            self._note_peak()
        if self.problem.timetable.has_late:
            self._note_starters()
        costs = [
            player.responder.costs.along(totals.step, own, *self._to_pay_for(player.index))
            for player, own in zip(players, policies, strict=True)
        ]
        conditions = self.problem.environment.at(totals.step)
        self._keep_records(policies, conditions)
        self._move(policies, conditions, costs)
        totals.step += 1
        self._note_peak()
        if totals.step % _CHECK_EVERY == 0:
            self._check_for_an_end()
        totals.seconds += perf_counter() - started

    def _counts_at_doorways(self) -> Floats:
        """Populations that go opposite ways do not cancel."""
        net = self._through_doorways()
        return net[0] if len(net) == 1 else np.abs(net).sum(axis=0)

    def _moment(self, policies: Ints) -> Moment:
        crowd, players = self._to_plan_from(), self.game.players
        rows = [] if self.problem.is_plain else players
        own = np.array(
            [crowd.own(p.index) if p.minds_its_own else crowd.by_population[p.index] for p in rows]
        )
        return Moment(
            self.totals.step, crowd.total, self._sample(), policies, self._through_doorways(), own
        )

    def _keep_records(self, policies: Ints, conditions: Conditions) -> None:
        step, log = self.totals.step, self.doorways
        if step and step % log.interval == 0:
            log.note_passed(step, self._counts_at_doorways())
            if log.has_queues:
                theirs = [population.meets(conditions) for population in self.problem.populations]
                log.note_waiting(
                    zip(self._waiting(policies, conditions), policies, theirs, strict=True)
                )
        if self._history and step % self._history.interval == 0:
            self._history.keep(self._moment(policies))

    def least_costs(self, outcomes: Outcomes) -> Floats | None:
        """The least mean cost of each crowd in hindsight, once the run has ended, if asked for."""
        if self._history and self.finished and self._least_costs is None:
            players, people = self.game.players, self._sampled_people()
            moments = [*self._history.moments, self._moment(self.scheme.new_policies(len(players)))]
            record = Record(moments, people, self.doorways.bottlenecks)
            least = least_costs(self.problem, record, [each.responder.terminal for each in players])
            # Nobody could have entered sooner.
            self._least_costs = (
                means_by_crowd(people.crowd, least, len(self.problem.crowds))
                + outcomes.outside_cost
            )
        return self._least_costs

    def _note_peak(self) -> None:
        totals, density = self.totals, self.flat_density
        if self._clearing:
            self._clearing.note(totals.step, *self._occupants())
        if density[cell := int(density.argmax())] > totals.peak_density:
            totals.peak_density = float(density[cell])
            totals.peak_cell, totals.peak_step = cell, totals.step

    def share_without_a_way_out(self, conditions: Conditions) -> float:
        problem = self.problem
        return (
            sum(
                problem.domain.mass_shut_in(self._own_density(index), population.meets(conditions))
                for index, population in enumerate(problem.populations)
            )
            / problem.mass
        )

    @property
    def shut_in(self) -> float:
        """The share of the crowd that no exit of theirs will ever be open to again."""
        return self.share_without_a_way_out(
            self.problem.environment.at(self.totals.step, at_best=True)
        )

    @property
    def steps_without_progress(self) -> int:
        """Since anyone last left or started, or an exit changed; negative until the last has."""
        problem = self.problem
        latest = (
            self.totals.last_progress_step,
            problem.environment.last_change,
            problem.timetable.last_step,
        )
        return self.totals.step - max(latest)

    def _check_for_an_end(self) -> None:
        """Without a horizon, a run must still stop if those who are left cannot get out."""
        problem, totals, remaining = self.problem, self.totals, self.remaining
        if remaining < 0.999 * totals.remaining_at_progress:
            totals.last_progress_step, totals.remaining_at_progress = totals.step, remaining
        if problem.horizon_steps is None:
            totals.trapped = not self.is_empty and self.shut_in >= (1 - EMPTY) * remaining
            totals.stalled = self.steps_without_progress > problem.patience_steps

    def density(self) -> Floats:
        return self.problem.domain.as_map(self.flat_density)

    def _foremost(self) -> Ints:
        """In each cell, the population with most people there; where there are none, the first."""
        players = self.game.players
        if len(players) == 1:
            return np.zeros(self.problem.grid.size, int)
        densities = np.array([self._own_density(player.index) for player in players])
        return np.argmax(densities * (densities > _FAINT * densities.max()), axis=0)

    def flat_value(self) -> Floats:
        """That of the first population. NaN off the floor, and where they know of no way out."""
        self._plan_if_due()
        grid, player = self.problem.grid, self.game.players[0]
        value = self.game.value_at(0, self.totals.step)
        known = grid.is_open & (value < player.responder.never)
        return np.where(known, value, np.nan)

    def flat_heading(self) -> Floats:
        """In radians; NaN off the floor, and where people stand."""
        grid = self.problem.grid
        policy = np.atleast_2d(self.policy())[self._foremost(), np.arange(grid.size)]
        return np.where(grid.is_open, self.scheme.controls.angle[policy], np.nan)

    def flat_forecast(self) -> tuple[float, Floats]:
        """The farthest time that anyone foresees, and the density that they expect then."""
        self._plan_if_due()
        step, density = self.game.farthest_forecast()
        return step * self.problem.step, density

    def take_windows(self) -> list[Window]:
        windows, self._windows = self._windows, []
        return windows

    def _doorway_table(self, net: Floats) -> list[dict]:
        return self.doorways.table(self.totals.step, net, self.problem.domain, self.problem.mass)

    def summary(self) -> dict[str, Any]:
        problem, totals, grid = self.problem, self.totals, self.problem.grid
        peak = problem.domain.describe(grid.uncut_centres(np.array(totals.peak_cell)))
        figures, net = self._figures(), self._counts_at_doorways()
        outcomes, masses, regret = self.outcomes(), self.crowd_masses(), None
        if (least := self.least_costs(outcomes)) is not None:
            known = np.isfinite(least)
            regret = regret_of(*np.average([outcomes.cost[known], least[known]], 1, masses[known]))
        doorways = self._doorway_table(net)
        flows = {row["name"]: row["flow"] for row in doorways}
        return {
            "mass": problem.mass,
            "remaining": self.remaining,
            "exits": dict(zip(problem.domain.exit_names, self.evacuated.tolist(), strict=True)),
            **figures,
            "expected_cost": self._accounts.expected_cost,
            "regret": regret,
            "crowds": self._accounts.by_crowd(outcomes, masses, least),
            "doorways": doorways,
            "exit_flows": {name: flows.get(name) for name in problem.domain.exit_names},
            "peak_density": totals.peak_density,
            "peak_at": [*peak["place"], totals.peak_step * problem.step],
            "worst_exploitability": totals.worst_exploitability,
            "unconverged_windows": totals.unconverged_windows,
            "windows": totals.windows,
            "iterations": totals.iterations,
            "seconds": totals.seconds,
        } | (
            {"peak_floor": peak["floor"], "clear_times": self._clearing.times()}
            if self._clearing
            else {}
        )

    def queues(self) -> tuple[Floats, dict[str, Floats]]:
        """Times, and how many were then waiting for each doorway that ever had a queue."""
        return self.doorways.queues(self.problem.domain)

    def state(self) -> State:
        """Everything that the coming steps depend on, bar windows that were not yet taken."""
        state = {name: np.array(value) for name, value in asdict(self.totals).items()}
        state["planned"] = np.array(self._planned_for == self.totals.step)
        state |= {"clear_since": self._clearing.since.copy()} if self._clearing else {}
        state |= nest("accounts", self._accounts.state())
        state |= nest("history", self._history.state() if self._history else {})
        return state | nest("doorways", self.doorways.state()) | nest("game", self.game.state())

    def restore(self, state: State) -> None:
        self.totals = Totals(**{field.name: state[field.name].item() for field in fields(Totals)})
        self._planned_for = self.totals.step if state["planned"] else None
        self._windows = []
        self.game.restore(unnest("game", state))
        self._accounts.restore(unnest("accounts", state))
        self.doorways.restore(unnest("doorways", state))
        if self._clearing:
            self._clearing.since[:] = state["clear_since"]
        if self._history:
            self._history.restore(unnest("history", state))
