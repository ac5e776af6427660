"""A stream is the part of a population that walks at one pace. The continuum carries each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..continuum.runtime.arrays import Floats
from .constants import SPEED_CLASSES
from .population import Crowd, Population

_POINTS = 500  # that stand for a law


class Stream(NamedTuple):
    population: int
    pace: float


def _paces(crowds: Sequence[Crowd]) -> Floats:
    """The paces to carry: those given if they are few, else a ladder from slow to fast."""
    laws = {crowd.pace for crowd in crowds}
    if len(laws) <= SPEED_CLASSES and all(law.is_fixed for law in laws):
        return np.sort([law.a for law in laws])
    ends = np.array([law.quantile(np.array([0.002, 0.998])) for law in laws])
    return np.unique(np.geomspace(ends.min(), ends.max(), SPEED_CLASSES))


def class_shares(paces: Floats, classes: Floats) -> Floats:
    """(person, class). Each is split between two classes so that their walk takes as long."""
    rows = np.eye(len(classes))
    return np.transpose([np.interp(-1 / paces, -1 / classes, row) for row in rows])


class Streams:
    """The streams of all populations. `shares` is (crowd, stream): each crowd's part in each."""

    def __init__(self, crowds: Sequence[Crowd], populations: Sequence[Population]) -> None:
        self.all: list[Stream] = []
        self.of: list[slice] = []  # each population's
        self.population_of = np.zeros(len(crowds), int)  # each crowd's
        blocks = []
        for index, population in enumerate(populations):
            members = [crowds[member] for member in population.members]
            paces, block = _paces(members), {}
            for law in {crowd.pace for crowd in members}:
                block[law] = class_shares(law.spread(1 if law.is_fixed else _POINTS), paces).mean(0)
            blocks.append([block[crowd.pace] for crowd in members])
            self.of.append(slice(len(self.all), len(self.all) + len(paces)))
            self.all += [Stream(index, pace) for pace in paces.tolist()]
            self.population_of[list(population.members)] = index
        self.paces = np.array([stream.pace for stream in self.all])
        self.shares = np.zeros((len(crowds), len(self.all)))
        for population, streams, rows in zip(populations, self.of, blocks, strict=True):
            self.shares[list(population.members), streams] = rows
