"""Which runs the cross-check makes. It draws more replicas for as long as noise hides an answer."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..problem import Sample
from .analysis import Analysis
from .checks import Check
from .design import Design
from .findings import findings_of
from .runs import Run, Track
from .sampling import ladder

Runs = Mapping[tuple[Hashable, ...], Run]
Tracks = dict[tuple[Hashable, ...], Track]


class Study(Design):
    """Rounds of independent runs: first those that plan, then those that replay the continuum."""

    def first_replicas(self) -> dict[str, int]:
        """For each kind of run."""
        replicas = dict.fromkeys(("ladder", "replay", "closed"), self.replicas)
        return replicas | {"own": 2 * self.replicas if self.own else 0}

    def _run(self, level: int, **changes: Any) -> Run:
        return Run(problem_at=self.problem_at, level=level, interval=self.interval, **changes)

    def _replicas(self, kind: str, rung: int, run: Run, replicas: int) -> Runs:
        """Every run of the study gets a seed of its own."""
        entropy = np.random.SeedSequence([self.seed, rung, *kind.encode()])
        return {
            (kind, rung, replica): replace(run, sample=replace(run.sample, seed=seed))
            for replica, seed in enumerate(entropy.generate_state(replicas).tolist())
        }

    def planning_runs(self, replicas: Mapping[str, int]) -> Runs:
        """The slowest come first, so that no worker is left with a long one at the end."""
        runs: dict[tuple[Hashable, ...], Run] = {}
        for level, count in reversed(list(enumerate(self.counts))):
            walkers = self._run(level, crowd="walkers", sample=Sample(count=count))
            runs |= self._replicas("closed", level, walkers, replicas["closed"])
            runs["second order", level, 0] = self._run(level, crowd="second order")
            runs["continuum", level, 0] = self._run(level, crowd="continuum")
        if self.own:
            own = replace(walkers, problem_at=self.own_problem_at, sample=self.own)
            runs |= self._replicas("own", 0, own, replicas["own"])
            if self.own.radius:
                points = replace(own, sample=replace(self.own, radius=0))
                runs |= self._replicas("points", 0, points, replicas["own"])
        return runs

    def replaying_runs(self, tracks: Tracks, replicas: Mapping[str, int]) -> Runs:
        runs: dict[tuple[Hashable, ...], Run] = {}
        for level, count in reversed(list(enumerate(self.counts))):
            tape = tracks["continuum", level, 0].tape
            walkers = self._run(level, crowd="walkers", sample=Sample(count=count), tape=tape)
            runs |= self._replicas("replay", level, walkers, replicas["replay"])
        for count in ladder(self.problem_at(0)):
            lattice = replace(walkers, crowd="lattice", sample=Sample(count=count))
            runs |= self._replicas("ladder", count, lattice, replicas["ladder"])
        return runs

    def conduct(
        self, perform_all: Callable[[Runs], Tracks], shared: Sequence[Check]
    ) -> dict[str, Any]:
        """The findings, as dictionaries and lists of arrays, `Estimate`s and `Check`s.

        `shared` are the checks of what both sides share, which need no runs of the scenario.
        """
        tracks: Tracks = {}

        def perform(runs: Runs) -> list[Track]:
            tracks.update(perform_all({key: run for key, run in runs.items() if key not in tracks}))
            return [tracks[key] for key in runs]

        def planning_lattice() -> list[Track]:
            run = self._run(self.levels - 1, crowd="lattice", sample=Sample(count=self.counts[-1]))
            return perform(self._replicas("lattice", run.level, run, self.replicas))

        first = self.first_replicas()
        replicas = dict(first)
        while True:
            perform(self.planning_runs(replicas))
            perform(self.replaying_runs(tracks, replicas))
            analysis = Analysis(self, tracks, shared, planning_lattice)
            # A failure that could be chance gets one more round, to keep false alarms rare.
            wanted = analysis.noisy_kinds(failures_too=replicas == first)
            more = {kind: min(2 * replicas[kind], self.budget * first[kind]) for kind in wanted}
            if replicas | more == replicas:
                return findings_of(analysis) | {"replicas_drawn": replicas}
            replicas |= more
