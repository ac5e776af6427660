"""Who takes which door of a convex room, if doors are first-come queues.

People walk straight to a door at their free speed, and it lets one through every 1/(flow × width).
One person after another changes door until nobody gains. Nothing here comes from the simulator.
"""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

_MOST_ROUNDS = 1000


class Door(NamedTuple):
    line: shapely.LineString
    onward: float = 0.0  # the distance from an inner door to the exit


class Outcome(NamedTuple):
    doors: NDArray[np.integer]
    times: NDArray[np.floating]  # of leaving
    waits: NDArray[np.floating]

    def shares(self, count: int) -> NDArray[np.floating]:
        return np.bincount(self.doors, minlength=count) / len(self.doors)


def passing_times(arrivals: NDArray[np.floating], gap: float) -> NDArray[np.floating]:
    """For sorted arrivals: each passes on arrival, or `gap` after the one before."""
    slots = gap * np.arange(len(arrivals))
    return np.maximum.accumulate(arrivals - slots) + slots


def equilibrium(
    starts: NDArray[np.floating], doors: list[Door], *, speed: float, flow: float
) -> Outcome:
    points = shapely.points(starts)
    arrivals = np.array([shapely.distance(points, door.line) / speed for door in doors])
    gaps = [1 / (flow * door.line.length) for door in doors]
    onward = np.array([door.onward / speed for door in doors])
    chosen = np.argmin(arrivals + onward[:, None], axis=0)

    def passes_at(person: int, door: int) -> float:
        own, others = arrivals[door, person], (chosen == door) & (np.arange(len(chosen)) != person)
        ahead = np.sort(arrivals[door, others & (arrivals[door] <= own)])
        return float(passing_times(np.append(ahead, own), gaps[door])[-1])

    for _ in range(_MOST_ROUNDS):
        changed = False
        for person in np.argsort(arrivals.min(axis=0)):
            times = onward + [passes_at(person, door) for door in range(len(doors))]
            if times.min() < times[chosen[person]] - 1e-9:
                chosen[person], changed = times.argmin(), True
        if not changed:
            passes = np.array([passes_at(person, door) for person, door in enumerate(chosen)])
            waits = passes - arrivals[chosen, np.arange(len(chosen))]
            return Outcome(chosen, passes + onward[chosen], waits)
    raise RuntimeError("people keep changing doors")
