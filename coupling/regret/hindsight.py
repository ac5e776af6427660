"""The least that people could have paid, each alone, knowing all that the others really did.

One pass of the HJB equation goes back through the true densities and the exits as they really were.
Where doorways have a capacity, the crowd holds the deviator back by its turn, in place of V_int: it
passes a doorway no earlier than the real people who were nearer and bound for it. V_int would let
it thread the cracks of a queue, or else keep it out for good, as nobody makes room for it. It does
sense other populations, and those who stand, up to the density that would halve its speed. Nothing
here comes from the picture or the waits that people planned with.
"""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...continuum.routes.solver import RouteSolver
from ...continuum.runtime.arrays import Floats, Ints
from ...continuum.scheme import Scheme
from ..constants import COUNTERFLOW_PACE
from ..costs import RunningCost
from ..problem import Problem
from ..speed_classes import class_shares
from .history import History, Moment
from .turns import Turns


class _Deviator:
    """Someone of the population with this `index`, who walks at `pace` and knows everything."""

    def __init__(
        self,
        problem: Problem,
        scheme: Scheme,
        history: History,
        *,
        index: int,
        pace: float,
        turns: Turns | None,
    ) -> None:
        moments, population = history.moments, problem.populations[index]
        self._problem, self._moments, self._scheme = problem, moments, scheme.at_pace(pace)
        self._index, self._population, self._pace = index, population, pace
        self._environment = problem.environment_of(population)
        self._costs = RunningCost(population.running, self._scheme, to_leave=population.until_exit)
        self._policy = self._scheme.new_policies(1)
        # Where leaving is optional, a turn at a doorway says nothing about what someone must pay.
        self._turns = turns if population.until_exit else None
        self._cheapest = np.zeros(len(moments))  # standing anywhere, from each moment to the end
        self._onward = np.zeros((len(moments), len(self._scheme.doorways.of_approaches)))
        self._shut = np.where(self._environment.at(0, at_best=True).open_exits, np.inf, -1)
        self._closings = [c for c in self._environment.changes if c.subject < len(self._shut)]
        for change in self._closings:  # Each exit is shut for good from this step on.
            self._shut[change.subject] = np.inf if change.active else change.step
        self._at_closing: dict[int, tuple[int, Floats]] = {}

    def _back(self, value: Floats, first: int, stop: int, density: Floats, own: Floats) -> Floats:
        scheme, sensed = self._scheme, density
        if self._turns:
            sensed = (density - own).clip(0, (1 - COUNTERFLOW_PACE) * scheme.jam_density)
        for start, end, conditions in reversed(list(self._environment.phases(first, stop))):
            for change in self._closings:
                if change.step == end and not change.active:
                    self._at_closing[change.subject] = end, value
            frozen = scheme.freeze(sensed, conditions)
            batch = self._costs.batch(frozen=True) or end - start
            for last in range(end, start, -batch):
                steps = min(batch, last - start)
                costs = self._costs.planned(last - steps, steps, density[None], own=own[None])
                given = value, frozen, costs, self._policy, conditions
                value, _ = scheme.step_back(*given, steps=steps)
        return value

    def _after_the_run(self, terminal: Floats) -> Floats:
        """The value at the end. A deviator who is still inside then has the floor to itself."""
        problem, scheme, end = self._problem, self._scheme, self._moments[-1].step
        nobody = np.zeros(problem.grid.size)
        if not self._population.until_exit or end == problem.horizon_steps:
            return self._back(terminal, end, problem.horizon_steps or end, nobody, nobody)
        conditions, costs = self._environment.at(end), self._costs.planned(end, 1, nobody[None])[0]
        empty = scheme.freeze(nobody, conditions)
        routes = RouteSolver(scheme, never=1e30).solve(empty, costs, conditions)
        return np.where(routes.value < 1e30, routes.value, 0)  # as for those really shut in

    def _own(self, moment: Moment) -> Floats:
        return (moment.own[self._index] if len(moment.own) else moment.sensed).astype(float)

    def _keep_turns(self, turns: Turns, value: Floats, index: int) -> None:
        """Raise the value wherever the best route would jump a queue."""
        problem, moment = self._problem, self._moments[index]
        conditions = self._environment.at(moment.step)
        sensed, own = moment.sensed[None].astype(float), self._own(moment)[None]
        least = self._costs.least(self._costs.table(moment.step, 1, sensed, own=own)[0])
        steps = turns.steps[index + 1] - moment.step
        self._cheapest[index] = self._cheapest[index + 1] + max(least, 0) * steps * problem.step
        for approach, beyond in turns.beyond.items():
            self._onward[index, approach] = value[beyond].min()

        def waiting(until: Floats) -> Floats:
            return self._cheapest[index] - np.interp(until, turns.steps, self._cheapest)

        first_out = np.full(len(value), np.inf)
        for approach, steps, binds in turns.along(self._policy[0], index, conditions, self._pace):
            turn = steps[binds]
            onward = np.interp(turn, turns.steps[index:], self._onward[index:, approach])
            closing, value_then = self._at_closing.get(approach, (-1, value))
            if closing > moment.step:
                onward = np.where(turn > closing, value_then[binds], onward)
                turn = np.minimum(turn, closing)
            value[binds] = np.maximum(value[binds], waiting(turn) + onward)
            if approach < problem.grid.exit_count:
                out = np.where(steps > self._shut[approach], np.inf, steps)
                first_out = np.fmin(first_out, out)
        np.maximum(value, waiting(first_out) * (first_out < np.inf), out=value)

    def least_costs(self, terminal: Floats, cells: Ints, starts: Floats) -> Iterator[Floats]:
        """The least costs from these cells and starts. Each yield goes back one more moment."""
        value = self._after_the_run(terminal)
        least = value[cells]
        for index, (moment, later) in reversed(list(enumerate(pairwise(self._moments)))):
            late = 0.5 - 0.5 / (later.step - moment.step)  # the mean of the steps in between
            density = (1 - late) * moment.sensed.astype(float) + late * later.sensed
            own = (1 - late) * self._own(moment) + late * self._own(later)
            now = np.flatnonzero((moment.step <= starts) & (starts < later.step))
            share = (starts[now] - moment.step) / (later.step - moment.step)
            then = value[cells[now]]
            value = self._back(value, moment.step, later.step, density, own)
            if self._turns:
                self._keep_turns(self._turns, value, index)
            least[now] = (1 - share) * value[cells[now]] + share * then
            yield least


def least_costs(problem: Problem, history: History) -> Floats:
    """For each of the history's people, at their own pace."""
    people, streams = history.people, problem.streams
    scheme, least, deviators, parts = problem.scheme.fork(), np.zeros(len(people.crowd)), [], []
    keeps_turns = scheme.capacity < np.inf and any(p.until_exit for p in problem.populations)
    turns = Turns(problem, scheme, history) if keeps_turns else None
    # Whoever had not come by the end paid nothing.
    came = ~problem.timetable.arrives[people.crowd] | (people.start < history.moments[-1].step)
    for index, own_streams in enumerate(streams.of):
        own = np.flatnonzero((streams.population_of[people.crowd] == index) & came)
        paces = streams.paces[own_streams]
        by_pace = class_shares(people.pace[own], paces).T
        for pace, shares in zip(paces.tolist(), by_pace, strict=True):
            if shares.any():
                deviator = _Deviator(problem, scheme, history, index=index, pace=pace, turns=turns)
                starts = people.cell[own], people.start[own]
                deviators.append(deviator.least_costs(problem.terminals[index], *starts))
                parts.append((own, shares))
    # All go back in step, so that the real people's lines are worked out once for each moment.
    for costs in deque(zip(*deviators, strict=True), maxlen=1):
        for (own, shares), cost in zip(parts, costs, strict=True):
            least[own] += shares * cost
    return least
