"""The windowed game: forecast for θ, respond, and repeat until nobody would change route.

There is one forecast, in which all keep to their present plans. Each population sees it as far as
its own θ, and frozen after that.
"""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from ...continuum.routes.catchments import CatchmentFinder
from ...continuum.runtime.arrays import Floats, Ints
from ...continuum.scheme import Scheme
from ..constants import LEAST_STAKE, NEWEST_WAITS, SETTLING_ROUNDS
from ..problem import Problem
from ..state import Stateful
from ..streams.mixture import Densities
from ..streams.planner import Window
from .averaging import blend, head_start, weight
from .forecast import Forecast
from .mixing import PolicyMixer
from .picture import PictureFilter
from .players import ForesightGroup, Player, policies_at
from .queues import Queues, Traveller
from .response import Response
from .waits import Waits

Responses = dict[int, Response]  # by population
_OF_THE_FORECAST = "belief", "forecast", "forecast_start", "is_final"


class Game(Stateful):
    """The `Planner` that plays on the grid. Each window starts from the last one's forecast."""

    KEPT = "players", "_groups", "_head_start", "_mixing", *_OF_THE_FORECAST

    def __init__(
        self,
        problem: Problem,
        scheme: Scheme | None = None,
        keep_every: int | None = None,
        *,
        guide_every: int | None = None,
        trace: CatchmentFinder | None = None,
    ) -> None:
        """Values are kept every so many steps: the replies', and those that policies descend."""
        self.problem, self.scheme = problem, scheme or problem.scheme.fork()
        indices = range(len(problem.populations))
        self.players = tuple(Player(problem, self.scheme, index) for index in indices)
        self.keep_every, self._guide_every = keep_every, guide_every
        alike: dict[tuple, list[Player]] = {}
        for player in self.players:
            own, costs = player.population, player.responder.costs
            key = own.perception, own.window_steps, own.until_exit, costs.varies_in_time
            alike.setdefault(key, []).append(player)
        filters = {key[0]: PictureFilter(problem.grid, key[0]) for key in alike}
        queues = {
            perception: Queues(self.scheme, perception, trace or CatchmentFinder(self.scheme))
            for perception in filters
            if perception and np.isfinite(self.scheme.capacity)
        }
        self._groups = tuple(
            ForesightGroup(players, filters[seen], Waits(queues[seen]) if seen in queues else None)
            for (seen, *_), players in alike.items()
        )
        self._forecast = Forecast(problem, self.scheme)
        self.belief = self.forecast = self._forecast.total
        self.forecast_start = self._head_start = 0
        self._mixing = False  # whether the next window begins with mixing
        self.is_final = False

    def policy_at(self, step: int) -> Ints:
        return policies_at(self.players, step)

    def value_at(self, population: int, step: int) -> Floats:
        return self.players[population].known(self.players[population].value_at(step))

    def retire(self, population: int) -> None:
        self.players[population].has_left = True

    def farthest_forecast(self) -> tuple[int, Floats]:
        return self.forecast_start + len(self.forecast) - 1, self.forecast[-1]

    def believed_waits(self, player: Player, step: int) -> Floats:
        waits = next(each.waits for each in self._groups if player in each.members)
        assert waits
        return waits.at(step)

    def is_due(self, now: int) -> bool:
        return any(player.is_due(now) for player in self.players)

    def plan(self, now: int, crowd: Densities) -> Window:
        """Solve the window that starts at step `now`, for all who are due to plan."""
        first = not self.players[0].response.values
        for player in self.players:
            player.responder.obstruction = crowd.obstruction
        fresh = first or self.problem.environment.announces(now)
        groups = [group for group in self._groups if group.players]
        seeing = [group for group in groups if group.reach(now)]
        blind = [group for group in groups if not group.reach(now)]
        blind_due = fresh or any(group.is_due(now) for group in blind)
        seeing_due = fresh or any(group.is_due(now) for group in seeing)
        if first and len(self._groups) > 1:  # Each needs to know roughly where the others go.
            for player in self.players:
                player.response = self._respond_to_present(player, now, crowd)
        converged = True
        for group in blind if blind_due else ():
            if group.waits:
                group.waits.move_on(now)
            for index, response in self._respond_to_frozen(group, now, crowd, fresh=fresh).items():
                self.players[index].response, converged = response, converged and response.converged
        if seeing and seeing_due:
            return self._iterate(seeing, now, crowd, converged=converged)
        if not seeing:
            self.forecast, self.forecast_start = crowd.total[None], now
        return Window(now * self.problem.step, 0, 0.0, 0.0, converged)

    def _reaches(self, now: int) -> list[int]:
        return [0 if player.has_left else player.reach(now)[0] for player in self.players]

    def _steps_wanted(self, player: Player, now: int) -> int:
        """How long a policy must last: until the next plan, and through anyone's forecast."""
        longest, population = max(self._reaches(now)), player.population
        covered = population.until_exit and player.reach(now)[0] == longest
        return population.replan_steps + (0 if covered else longest)

    def _respond_to_present(
        self, player: Player, now: int, crowd: Densities, **seen: Any
    ) -> Response:
        own, steps = crowd.own(player.index), self._steps_wanted(player, now)
        return player.responder.respond(
            now, crowd.total[None], steps, own=own[None], whereabouts=own, **seen
        )

    def _travellers(
        self, now: int, responses: Responses, followers: list[Floats]
    ) -> list[Traveller]:
        """Each population on its way, by its one of `responses` or else by its present plan."""
        travellers = []
        for player, rows in zip(self.players, followers, strict=True):
            own, response = player.responder, responses.get(player.index, player.response)
            travellers.append(Traveller(own.scheme, own.environment.known_at(now), response, rows))
        return travellers

    def _respond_to_frozen(
        self, group: ForesightGroup, now: int, crowd: Densities, *, fresh: bool
    ) -> Responses:
        """Routes through a crowd that stays as it is. A `fresh` plan owes nothing to the last."""
        waits, frozen = group.waits, crowd.total[None]
        pictures = group.filter.pictures(now, frozen)

        def respond(believed: Floats | None) -> Responses:
            reply = partial(self._respond_to_present, pictures=pictures, waits=believed)
            return {player.index: reply(player, now, crowd) for player in group.players}

        def learn(waits: Waits, responses: Responses, share: float) -> None:
            followers = [row[None] for row in crowd.by_population]
            travellers = self._travellers(now, responses, followers)
            waits.blend(waits.queues.met(now, frozen, pictures, travellers, {}), share)

        if waits is None:
            return respond(None)
        if not fresh:
            learn(waits, {}, NEWEST_WAITS)
            return respond(waits.believed)
        replies = respond(None)
        for turn in range(SETTLING_ROUNDS):
            learn(waits, replies, 2 / (turn + 2))
            if not waits.believed.any():
                break
            replies = respond(waits.believed)
        return replies

    def _respond_to_belief(
        self, seeing: list[ForesightGroup], now: int, belief: Floats
    ) -> Responses:
        responses, known = {}, defaultdict[PictureFilter, dict](dict)
        for group in seeing:
            rows = belief[: group.reach(now) + 1]
            pictures = group.filter.pictures(now, rows, known[group.filter])
            for player in group.players:
                responses[player.index] = player.responder.respond(
                    now,
                    rows,
                    self._steps_wanted(player, now),
                    keep_every=self._guide_every,
                    waits=group.waits.believed if group.waits else None,
                    pictures=pictures,
                    own=player.own_belief[: len(rows)],
                )
        return responses

    def _first_candidates(
        self, seeing: list[ForesightGroup], now: int, crowd: Densities
    ) -> tuple[Floats, Responses]:
        """The belief that the last window left, and the policies to try first."""
        players = [player for group in seeing for player in group.players]
        elapsed, longest = now - self.forecast_start, max(group.reach(now) for group in seeing)
        belief = self.belief[elapsed:][: longest + 1]
        if not len(belief):
            belief = self._forecast.belief_rows[:1]
        belief[0] = crowd.total
        for player in (player for player in players if player.population.minds_its_own):
            later = player.own_belief[elapsed + 1 :]
            player.own_belief = np.vstack([crowd.own(player.index), later])
        warm = {player.index: player.warm_start(now, len(self.belief)) for player in players}
        if all(warm.values()):
            return belief, {index: response for index, response in warm.items() if response}
        candidates: Responses = {}
        for group in seeing:
            if len(belief) > 1:
                candidates |= self._respond_to_belief([group], now, belief)
            else:
                candidates |= self._respond_to_frozen(group, now, crowd, fresh=True)
        return belief, candidates

    def _follow(self, now: int, crowd: Densities, candidates: Responses) -> bool:
        """Forecast where these policies lead; return whether all who can leave have left."""
        responses = [candidates.get(player.index, player.response) for player in self.players]
        reaches = self._reaches(now)
        over = self._forecast.follow(now, crowd, responses, max(reaches))
        self.forecast, self.forecast_start = self._forecast.total, now
        for index, response in candidates.items():
            rows = min(len(self.forecast), reaches[index] + 1)
            response.policies = response.rows(0, max(rows, len(response.policies)))
        return over

    def _certify(
        self,
        seeing: list[ForesightGroup],
        now: int,
        candidates: Responses,
        keep_every: int | None,
        *,
        iteration: int,
    ) -> tuple[Responses, list[Floats | None]]:
        """The best replies to the forecast, each with its candidate's regret; and the waits met."""
        followers = [self._forecast.followers(player.index) for player in self.players]
        travellers = self._travellers(now, candidates, followers)
        replies, waits_met, known = {}, [], defaultdict[PictureFilter | Queues, dict](dict)
        for group in seeing:
            rows = self.forecast[: group.reach(now) + 1]
            pictures = group.filter.pictures(now, rows, known[group.filter])
            met = None
            if queues := group.waits and group.waits.queues:
                seen = now, rows, pictures, travellers
                met = queues.met(*seen, known[queues], iteration=iteration)
            waits_met.append(met)
            for player in group.players:
                own = followers[player.index][: len(rows)]
                replies[player.index] = player.responder.respond(
                    now,
                    rows,
                    self._steps_wanted(player, now),
                    judged=(candidates[player.index], own),
                    keep_every=keep_every,
                    waits=met,
                    pictures=pictures,
                    own=own,
                )
        return replies, waits_met

    def _exploitabilities(self, now: int, replies: Responses) -> list[float]:
        """For each population, regret / (regret + ∫ ρ·(φ − min φ)), which is 0 in equilibrium.

        The integral is what its people expect to pay more than they would from the best place. That
        is their whole cost if they aim to leave, and no constant in a cost changes it otherwise.
        """
        grid, at_stake = self.problem.grid, {}
        for index, reply in replies.items():
            value, leaves = reply.values[now], self.players[index].population.until_exit
            least = 0 if leaves else value.min(where=grid.is_open, initial=np.inf)
            above_least = grid.mass(self._forecast.starts[index] * (value - least))
            at_stake[index] = above_least + reply.regret
        shares = [0.0] * len(self.players)
        for index, reply in replies.items():
            if reply.regret:
                least = LEAST_STAKE * sum(at_stake.values())
                shares[index] = reply.regret / max(at_stake[index], least)
        return shares

    def _iterate(
        self, seeing: list[ForesightGroup], now: int, crowd: Densities, *, converged: bool
    ) -> Window:
        problem, solver, settled = self.problem, self.problem.solver, converged
        players = [player for group in seeing for player in group.players]
        for group in seeing:
            if group.waits:
                group.waits.move_on(now)
        belief, candidates = self._first_candidates(seeing, now, crowd)
        ends = all(player.reach(now)[1] for player in players)
        history: list[tuple[float, float]] = []
        # The exact game needs mixed strategies. With a picture they would make people zigzag.
        mixes = solver.method == "auto" and not any(p.population.perception for p in players)
        best, mixer = [np.inf], PolicyMixer(solver.tolerance, self._mixing) if mixes else None
        for iteration in range(1, solver.max_iterations + 1):
            is_final = self._follow(now, crowd, candidates) or ends
            every = self._guide_every or (self.keep_every if is_final else None)
            replies, waits_met = self._certify(seeing, now, candidates, every, iteration=iteration)
            shares = self._exploitabilities(now, replies)
            share = usual = weight(solver.method, iteration, self._head_start)
            for group, met in zip(seeing, waits_met, strict=True):
                if group.waits and met is not None:
                    cautious = solver.method == "auto" and len(belief) > 1
                    own_share = group.waits.safe_share(met, usual) if cautious else usual
                    group.waits.blend(met, own_share, moved=iteration == 1)
                    share = min(share, own_share)
            blended = self._forecast.belief_rows[: len(self.forecast)]
            change = blend(belief, self.forecast, share, problem.grid.fraction, blended)
            belief = self.belief = blended
            history.append((max(shares), change))
            if max(shares) < max(best):
                best, self.is_final = shares, is_final
                converged = settled and all(reply.converged for reply in replies.values())
                for index, reply in replies.items():
                    policies, guides = candidates[index].policies, candidates[index].guides
                    self.players[index].response = Response(
                        now, policies, reply.values, guides=guides
                    )
            if mixer:
                mixer.observe(max(shares))
                if mixer.active:
                    mixer.mix([(candidates[index], reply) for index, reply in replies.items()])
            for player in players:
                as_it_is = share == 1 or (mixer and mixer.active)
                player.next = replies[player.index] if as_it_is else None
                if player.population.minds_its_own:
                    player.blend_own(self._forecast.followers(player.index), share)
            if max(shares) <= solver.tolerance:
                break
            known = players[0].next is not None
            candidates = replies if known else self._respond_to_belief(seeing, now, belief)
        else:
            self._follow(now, crowd, {player.index: player.response for player in players})
        self._mixing = bool(mixer and mixer.active)
        self._head_start = head_start(self._head_start + len(history))
        return Window(
            time=now * problem.step,
            iterations=len(history),
            exploitability=max(best),
            change=change,
            converged=converged and max(best) <= solver.tolerance,
            history=tuple(history),
            by_population=tuple(best),
        )
