"""The densities of all streams, carried together. It serves the continuum and every forecast."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import NamedTuple

import numpy as np

from ...continuum.finite_volume import FiniteVolumes
from ...continuum.geometry.paces import Conditions
from ...continuum.runtime.arrays import Floats, Ints
from ...continuum.scheme import Others, Scheme, Transport
from ..constants import FULL_ENTRANCE
from ..problem import Problem
from .counterflow import Counterflow


def summed(densities: Sequence[Floats]) -> Floats:
    """One alone is not copied."""
    return reduce(np.add, densities)


@dataclass(frozen=True)
class Densities:
    """Everyone, at the beginning of a step."""

    problem: Problem
    walking: Sequence[Floats]  # by stream
    due: Floats  # the share of each crowd that has yet to start
    outside: Floats  # (stream, cell): those who have come, but found no room. No rows without any
    standing: Floats | None  # those inside who have yet to start

    @cached_property
    def by_population(self) -> list[Floats]:
        """Those who walk."""
        return [summed(self.walking[streams]) for streams in self.problem.streams.of]

    @cached_property
    def total(self) -> Floats:
        """All who are inside."""
        return summed(self.by_population + ([] if self.standing is None else [self.standing]))

    def own(self, population: int) -> Floats:
        """All of one population who are inside."""
        if self.standing is None:
            return self.by_population[population]
        timetable, members = (
            self.problem.timetable,
            self.problem.streams.population_of == population,
        )
        return self.by_population[population] + timetable.density(
            self.due * members * ~timetable.arrives
        )

    def followers(self, population: int) -> Floats:
        """Those of a population who walk; and those who stand, if its cost counts them as `own`."""
        minds = self.problem.populations[population].minds_its_own
        return self.own(population) if minds else self.by_population[population]

    @property
    def to_come(self) -> float:
        """The mass that is not inside yet."""
        timetable = self.problem.timetable
        if not timetable.has_arrivals:
            return 0.0
        expected = float(np.sum(self.due * timetable.masses * timetable.arrives))
        return expected + self.problem.grid.mass(self.outside.sum(axis=0))


def densities_of(
    problem: Problem, walking: Sequence[Floats], due: Floats, outside: Floats
) -> Densities:
    """With those who have yet to start where their laws put them."""
    timetable = problem.timetable
    waiting = due * ~timetable.arrives
    standing = timetable.density(waiting) if waiting.any() else None
    return Densities(problem, walking, due, outside, standing)


def at_the_start(problem: Problem) -> Densities:
    timetable, streams = problem.timetable, problem.streams
    walking = timetable.density(streams.shares * ~timetable.late[:, None])
    outside = np.zeros((len(streams.all) * timetable.has_arrivals, problem.grid.size))
    return densities_of(problem, list(walking), 1.0 * timetable.late, outside)


def room_to_enter(problem: Problem, inside: Floats) -> Floats:
    """The density that each cell can take from outside."""
    return (FULL_ENTRANCE * problem.scheme.jam_density - inside).clip(0)


def started(crowd: Densities, step: int) -> tuple[Densities, Floats | None]:
    """After those have set off whose step this is. Also each cell's share of entries, if any."""
    problem, admitted = crowd.problem, None
    timetable, walking, outside = problem.timetable, crowd.walking, crowd.outside
    if (shares := timetable.starting(step, crowd.due)) is not None:
        by_stream, arrives = shares[:, None] * problem.streams.shares, timetable.arrives[:, None]
        if timetable.has_arrivals:
            outside = outside + timetable.density(by_stream * arrives)
        if np.any(shares * ~timetable.arrives):
            walking = list(walking + timetable.density(by_stream * ~arrives))
            crowd = densities_of(problem, walking, crowd.due - shares, outside)
        else:
            crowd = replace(crowd, due=crowd.due - shares, outside=outside)
    if outside.size and len(cells := np.flatnonzero(queue := outside.sum(axis=0))):
        admitted, entering = np.zeros(len(queue)), np.zeros_like(outside)
        admitted[cells] = (
            np.minimum(room_to_enter(problem, crowd.total[cells]), queue[cells]) / queue[cells]
        )
        entering[:, cells] = outside[:, cells] * admitted[cells]
        crowd = replace(crowd, walking=list(walking + entering), outside=outside - entering)
    return crowd, admitted


class Carried(NamedTuple):
    crowd: Densities
    evacuated: Floats  # (population, exit): masses
    necks: Floats  # (population, neck): the net mass through each
    capped: float


# Is shown the number of each stream, and how its mass moves.
Watcher = Callable[[int, Transport], None]


class Mixture:
    def __init__(self, problem: Problem, scheme: Scheme, order: int = 1) -> None:
        self._problem, self._scheme = problem, scheme
        self.schemes = [scheme.at_pace(stream.pace) for stream in problem.streams.all]
        self._volumes = [FiniteVolumes(each) for each in self.schemes] if order == 2 else []
        self._counterflow = None if problem.is_plain else Counterflow(scheme, problem.lane_length)

    def among(
        self, crowd: Densities, policies: Ints, conditions: Conditions
    ) -> list[Others | None]:
        """What each population meets. None for one that is alone."""
        if self._counterflow is None:
            return [None]
        theirs = [population.meets(conditions) for population in self._problem.populations]
        longest = self._counterflow.longest_moves(crowd.by_population, policies, theirs)
        least = self._counterflow.least_paces(crowd.by_population, crowd.total, policies)
        return [Others(crowd.total, longest, row) for row in least]

    def foresee(self, crowd: Densities, policies: Ints, conditions: Conditions) -> Densities:
        """A first-order step, of which only the densities are wanted."""
        among = self.among(crowd, policies, conditions)
        walking = [
            scheme.carried(density, policies[own], self._flags(own, conditions), among[own])
            for scheme, density, (own, _) in zip(
                self.schemes, crowd.walking, self._problem.streams.all, strict=True
            )
        ]
        return replace(crowd, walking=walking)

    def _flags(self, population: int, conditions: Conditions) -> Conditions:
        return self._problem.populations[population].meets(conditions)

    def step(
        self,
        crowd: Densities,
        policies: Ints,
        conditions: Conditions,
        number: int,
        watcher: Watcher | None = None,
    ) -> Carried:
        among = self.among(crowd, policies, conditions)
        if self._volumes and self._counterflow and self._scheme.sensor.reach:
            midway = (crowd.total + self.foresee(crowd, policies, conditions).total) / 2
            among = [each and each._replace(felt=midway) for each in among]
        evacuated = np.zeros((len(policies), self._scheme.grid.exit_count))
        necks = np.zeros((len(policies), len(self._scheme.doorways.necks.exit)))
        walking, capped = [], 0.0
        for index, (own, _) in enumerate(self._problem.streams.all):
            scheme, volumes = self.schemes[index], self._volumes[index] if self._volumes else None
            carry = partial(volumes.step, number=number) if volumes else scheme.push_forward
            own_exits, watch = self._flags(own, conditions), watcher and partial(watcher, index)
            step = carry(
                crowd.walking[index], policies[own], own_exits, among=among[own], watch=watch
            )
            walking.append(step.density)
            evacuated[own] += step.evacuated
            capped += step.capped
            if necks.size:
                necks[own] += (volumes or scheme).through_necks()
        return Carried(replace(crowd, walking=walking), evacuated, necks, capped)
