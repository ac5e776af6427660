"""The room that whole people take, whichever population they are of."""

from collections.abc import Mapping
from itertools import accumulate

import numpy as np
from scipy import spatial

from ...agents.bodies.easing import Starts, ease_apart
from ...agents.bodies.giving_way import NOT_STARTED, Build, Surroundings
from ...agents.bodies.neighbours import find_neighbours
from ...agents.constants import ELBOW_ROOM, PACKED_QUEUE, SEES_ONCOMING, TIME_GAP
from ...agents.placement import ListedCrowd
from ...agents.walkers import Walkers
from ...continuum.runtime.arrays import Floats, Ints
from ..problem import Problem

_BAND = 16  # cells
Places = Mapping[str, np.ndarray]  # x, y and cell


class Bodies:
    def __init__(self, problem: Problem, radius: float) -> None:
        self._problem, scheme, cell = problem, problem.scheme, problem.grid.cell
        self.radius, stride = radius, scheme.controls.speed * scheme.step / cell
        packed = np.sqrt(2 / (np.sqrt(3) * PACKED_QUEUE * scheme.jam_density))
        self._build = Build(
            radius=radius / cell,
            spacing=max(packed, 2 * ELBOW_ROOM * radius) / cell,
            closing=min(stride * cell / (TIME_GAP * radius), 0.5),
            stride=stride,
        )
        self._reach = self._build.spacing + stride / self._build.closing
        if len(problem.populations) > 1:
            self._reach = max(self._reach, SEES_ONCOMING * self._build.spacing)
        self._units = scheme.rule().units
        self.farthest_eased = self.overlap_left = 0.0

    def eased(self, positions: Floats, crowd: Ints) -> Floats:
        """Start positions without overlap, for all but those who arrive later."""
        grid, crowds, eased = self._problem.grid, self._problem.crowds, positions.copy()
        listed = np.array([isinstance(each.placement, ListedCrowd) for each in crowds])[crowd]
        bounds = np.array([each.placement.bounds for each in crowds])
        inside = np.flatnonzero(~self._problem.timetable.arrives[crowd])
        places, cells = grid.to_cells(positions[inside]), grid.cells_of(positions[inside])
        boxes = grid.to_uncut(bounds.reshape(-1, 2, 2)).reshape(-1, 4)[crowd[inside]]
        starts = Starts(
            x=places[:, 0].copy(),
            y=places[:, 1].copy(),
            cell=cells.copy(),
            movable=~listed[inside],
            boxes=boxes + np.tile(grid.moves(cells), 2),
        )
        self.overlap_left = ease_apart(grid, starts, self._build.radius) * grid.cell
        moved = np.column_stack([starts.x, starts.y]) - places
        eased[inside] += (moved - grid.moves(starts.cell) + grid.moves(cells)) * grid.cell
        self.farthest_eased = float(np.hypot(*(eased - positions)[listed].T).max(initial=0))
        # Numbered by place, neighbours are near each other in memory too.
        drawn = inside[~listed[inside]]
        bands = eased[drawn, 1] // (_BAND * grid.cell)
        eased[drawn] = eased[drawn[np.lexsort((eased[drawn, 0], bands, crowd[drawn]))]]
        return eased

    def surroundings(
        self, groups: Mapping[int, Walkers], standing: Places, policies: Ints
    ) -> dict[int, Surroundings]:
        """For each group, everyone as they stand now."""
        sizes, grid = [group.count for group in groups.values()], self._problem.grid
        if len(policies) == 1 and not len(standing["x"]):
            (x, y, cell, *_), population = groups[0].people, np.empty(0, int)
            cell = cell.copy()
        else:
            x, y, cell = (
                np.concatenate([*(getattr(g.people, key) for g in groups.values()), standing[key]])
                for key in ("x", "y", "cell")
            )
            population = np.repeat([*groups, NOT_STARTED], [*sizes, len(standing["x"])])
        if grid.seams:
            x, y, cell, who = grid.with_doubles(x, y, cell)
            population = population[who] if len(population) else population
        everyone = Surroundings(
            build=self._build,
            near=find_neighbours(x, y, cell, self._reach, grid.layout.nx),
            cell=cell,
            population=population,
            policies=np.ascontiguousarray(policies),
            units=self._units,
            wall_distance=grid.wall_distance,
            crowding=grid.stairs.crowding if grid.stairs else np.empty(0),
            first_row=0,
        )
        firsts = accumulate(sizes, initial=0)
        return {
            own: everyone._replace(first_row=row) for own, row in zip(groups, firsts, strict=False)
        }

    def free_places(self, tries: Floats, present: Floats) -> Ints:
        """Which of its `tries`, (person, try, axis), each can enter at, in turn; −1 for none."""
        width, flat = 2 * self._build.radius, tries.reshape(-1, 2)
        about = np.all((present > flat.min(0) - width) & (present < flat.max(0) + width), axis=1)
        free = spatial.KDTree(present[about]).query(tries)[0] >= width
        chosen = np.full(len(tries), -1)
        while free.any():
            person, place = np.unravel_index(free.argmax(), free.shape)
            chosen[person], free[person] = place, False
            free &= np.linalg.norm(tries - tries[person, place], axis=2) >= width
        return chosen
