"""Plans on the coarse grid, and steers people by those plans on their own."""

from dataclasses import replace

import numpy as np

from ...continuum.runtime.arrays import Floats, Ints
from ...continuum.scheme import Scheme
from ..game.picture import PictureFilter
from ..game.players import Player, policies_at
from ..game.windows import Game
from ..problem import Problem
from ..state import Stateful
from ..streams.mixture import Densities
from ..streams.planner import Window
from .steering import Steering


class CoarseGame(Stateful):
    """A `Planner` around a coarse `Game`. Its own `players` hold headings, and never plan."""

    KEPT = "players", "_game", "_rests_until"
    is_final = False  # nobody moves quite as the coarse forecast says

    def __init__(self, problem: Problem, scheme: Scheme) -> None:
        assert problem.coarse
        self.problem, (coarse, self._factor, self._transfer, self._held) = problem, problem.coarse
        coarse = replace(coarse, solver=problem.solver)
        forked = coarse.scheme.fork(scheme.team.threads)
        self._game = Game(coarse, forked, guide_every=self._held // self._factor)
        self.players = tuple(Player(problem, scheme, n) for n in range(len(problem.populations)))
        perceptions = (population.perception for population in problem.populations)
        self._filters = {each: PictureFilter(problem.grid, each) for each in perceptions}
        self._steering = Steering(self._transfer)
        self._rests_until = 0  # a coarse step

    def policy_at(self, step: int) -> Ints:
        return policies_at(self.players, step)

    def value_at(self, population: int, step: int) -> Floats:
        planner = self._game.players[population]
        coarse, never = planner.value_at(self._coarse_step(step)), planner.responder.never
        player = self.players[population]
        return player.known(self._steering.refined(player, step, coarse, never))

    def retire(self, population: int) -> None:
        self.players[population].has_left = self._game.players[population].has_left = True

    def farthest_forecast(self) -> tuple[int, Floats]:
        step, density = self._game.farthest_forecast()
        return step * self._factor, self._transfer.prolong(density)

    def _coarse_step(self, step: int) -> int:
        """Rounded up, as the coarse timetable is, so that news is known at once."""
        return -(-step // self._factor)

    def _plan_is_due(self, now: int) -> bool:
        then, within = divmod(now, self._factor)
        return not within and then >= self._rests_until and self._game.is_due(then)

    def _rest_after(self, window: Window, then: int) -> int:
        """A plan that passed as it stood needs no other for twice as long, if it sees that far."""
        planners = [player for player in self._game.players if not player.has_left]
        rest = 2 * min((player.population.replan_steps for player in planners), default=0)
        sees = all(player.reach(then)[0] >= 2 * rest for player in planners)
        return rest if self.problem.solver.shortcuts and sees and window.iterations == 1 else 0

    def _headings_are_due(self, player: Player, now: int) -> bool:
        changes = any(change.step == now for change in self.problem.environment.changes)
        return not player.has_left and (changes or now - player.response.start >= self._held)

    def is_due(self, now: int) -> bool:
        return self._plan_is_due(now) or any(self._headings_are_due(p, now) for p in self.players)

    def _restricted(self, crowd: Densities) -> Densities:
        restrict, problem = self._transfer.restrict, self._game.problem
        return Densities(
            problem=problem,
            walking=list(map(restrict, crowd.walking)),
            due=crowd.due,
            outside=np.reshape(list(map(restrict, crowd.outside)), (-1, problem.grid.size)),
            standing=None if crowd.standing is None else restrict(crowd.standing),
            after=crowd.after // self._factor,
        )

    def plan(self, now: int, crowd: Densities) -> Window | None:
        game, then, window = self._game, self._coarse_step(now), None
        pairs = list(zip(self.players, game.players, strict=True))
        news = self.problem.environment.announces(now) or not game.players[0].response.values
        if news or self._plan_is_due(now):
            window = game.plan(then, self._restricted(crowd))
            self._rests_until = then + self._rest_after(window, then)
        pictures = {perception: each(crowd.total) for perception, each in self._filters.items()}
        # Headings are best for the middle of the time that they serve, short of any change.
        _, stop, _ = next(self.problem.environment.phases(now, now + self._held))
        middle = max(then, (now + stop) // 2 // self._factor)
        for player, planner in pairs:
            if (window and planner.response.start == then) or self._headings_are_due(player, now):
                guide, never = planner.guide_at(middle), planner.responder.never
                value = self._steering.refined(player, now, guide, never)
                waits = game.believed_waits(planner, then)
                picture = pictures[player.population.perception]
                player.response = self._steering.response(player, now, value, picture, waits)
        return window
