"""Starts the walkers who stand until their time, and lets in those who arrive."""

from collections.abc import Sequence

import numpy as np

from ...agents.people import DUE, OUTSIDE, STANDING, WALKING
from ...agents.walkers import Walkers
from ...continuum.runtime.arrays import Floats, Ints
from ..problem import Problem
from ..state import Stateful
from .bodies import Bodies
from .mixture import room_to_enter

_TRIES = 6  # places at which a body tries to enter, in each step


class Latecomers(Stateful):
    """`crowd`, `start` and the attributes have a row for each walker. Times are in steps."""

    KEPT = "entered", "outside_cost", "_starters"

    def __init__(
        self, problem: Problem, walkers: Walkers, crowd: Ints, start: Floats, bodies: Bodies | None
    ) -> None:
        self._problem, self._walkers, self._bodies = problem, walkers, bodies
        self._crowd, self._start, people = crowd, start, walkers.people
        late = np.flatnonzero(problem.timetable.late[crowd])
        self._in_order = late[np.argsort(start[late], kind="stable")]
        self._first_steps = start[self._in_order].astype(int)
        self._homes = {name: getattr(people, name).copy() for name in ("x", "y", "cell")}
        self._paces = people.pace.copy()
        self._starters: Ints = late[:0]
        self.entered, self.outside_cost = start.copy(), np.zeros(len(start))
        walkers.change(late, stage=np.where(problem.timetable.arrives[crowd[late]], DUE, STANDING))

    def set_off(self, step: int) -> Ints:
        """Start those whose time comes within this step, and return them."""
        people = self._walkers.people
        due = self._in_order[slice(*np.searchsorted(self._first_steps, [step, step + 1]))]
        people.stage[due[people.stage[due] == DUE]] = OUTSIDE
        risen, (entering, entrances) = due[people.stage[due] == STANDING], self._enter(step)
        self._starters = starters = np.concatenate([risen, entering])
        if len(starters):
            places = {name: home[np.append(risen, entrances)] for name, home in self._homes.items()}
            self._walkers.change(starters, stage=WALKING, **places)
            self.entered[starters] = np.maximum(self.entered[starters], step)
            people.pace[starters] *= step + 1 - self.entered[starters]  # for the rest of the step
        return due

    def end_step(self, costs: Sequence[Floats]) -> None:
        """Charge starters for their part of the step, and those outside for their wait."""
        people, starters, now = self._walkers.people, self._starters, self._walkers.steps
        people.pace[starters] = self._paces[starters]
        people.cost[starters] *= now - self.entered[starters]
        outside = self._outside()
        for population in np.unique(people.population[outside]).tolist():
            own = outside[people.population[outside] == population]
            waited = np.minimum(now - self._start[own], 1) * self._problem.step
            self.outside_cost[own] += waited * costs[population][people.cell[own]]

    def _outside(self) -> Ints:
        return self._in_order[self._walkers.people.stage[self._in_order] == OUTSIDE]

    def _enter(self, step: int) -> tuple[Ints, Ints]:
        """Those who come in, and whose entrances they take: a body tries others' in its crowd."""
        ids, people, grid = self._find_room(), self._walkers.people, self._problem.grid
        if not (self._bodies and len(ids)):
            return ids, ids
        first, stop = (np.searchsorted(self._crowd, self._crowd[ids, None] + n) for n in range(2))
        tries = first + (ids[:, None] + np.arange(_TRIES) * (1 + _TRIES * step)) % (stop - first)
        tries[:, 0] = ids
        x, y, cells = (home[tries] for home in self._homes.values())
        present = (np.column_stack(people[:2]) - grid.moves(people.cell))[people.on_the_floor]
        chosen = self._bodies.free_places(np.stack([x, y], axis=2) - grid.moves(cells), present)
        return ids[chosen >= 0], tries[chosen >= 0, chosen[chosen >= 0]]

    def _find_room(self) -> Ints:
        """Those outside who can enter: the earliest, while their cells and the whole have room."""
        if not len(waiting := self._outside()):
            return waiting
        walkers = self._walkers
        places = walkers.people.cell[waiting]
        cells, which, counts = np.unique(places, return_inverse=True, return_counts=True)
        room = room_to_enter(self._problem, walkers.density[cells]) / walkers.density_of_one[cells]
        ahead, firsts = np.empty(len(waiting), int), np.repeat(np.cumsum(counts) - counts, counts)
        ahead[np.argsort(which, kind="stable")] = np.arange(len(waiting)) - firsts
        # Where a cell holds less than one walker, each has room for a part of one. They add up.
        return waiting[ahead < room[which]][: int(np.ceil(np.minimum(room, counts).sum()))]
