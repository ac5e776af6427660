"""Which cells the route solver visits, and which of them threads can share."""

import numpy as np

from ..rule import PASS
from ..runtime.arrays import Floats, Ints
from ..runtime.jit import kernel

UNSEEN, RIDGE = 0, 1  # the basins follow
FRINGE, HALO = 1, 2


@kernel
def group_by_basin(
    links: Floats,
    pitch: int,
    value: Floats,
    order: Ints,
    basin: Ints,
    ends: Ints,
    grouped: Ints,
) -> None:
    """Regroup sorted cells by the exit that they drain to, and set where each group ends.

    No two basins touch: the cells between them, and any that drain into those, are the ridge.
    `basin` comes with those of the cells at the exits, and else as zeros. So does `ends`.
    """
    sides, around = (1, pitch, -1, -pitch), (pitch + 1, pitch - 1, -pitch - 1, 1 - pitch)
    for cell in order:
        own = np.int64(basin[np.uint64(cell)])
        # Without branches. As unsigned numbers, those that are no basin wrap round to the top.
        highest, least, on_ridge = np.int64(UNSEEN), np.uint8(255), False
        for offset in sides + around:
            other = np.int64(basin[np.uint64(cell + offset)])
            highest, least = max(highest, other), min(least, np.uint8(other - RIDGE - 1))
            on_ridge |= other == RIDGE
        if highest <= RIDGE or highest != least + RIDGE + 1:
            own = own if highest <= RIDGE and own else np.int64(RIDGE)
        elif own:
            own = own if own == highest else np.int64(RIDGE)
        else:
            own, lowest = highest, np.inf
            for side in range(4 if on_ridge else 0):
                near = np.uint64(cell + sides[side])
                if basin[near] and value[near] < lowest and links[PASS, side, np.uint64(cell)] > 0:
                    own, lowest = np.int64(basin[near]), value[near]
        basin[np.uint64(cell)] = own
        ends[own] += 1
    place = 0
    for group in range(ends.size):
        place, ends[group] = place + ends[group], place
    for cell in order:
        own = basin[np.uint64(cell)]
        grouped[np.uint64(ends[own])] = cell
        ends[own] += 1


@kernel
def find_edge(
    links: Floats, pitch: int, value: Floats, cells: Ints, level: float, edge: Ints
) -> None:
    """Mark the fringe of the `cells`, which are those up to a level, and the halo just beyond."""
    sides = 1, pitch, -1, -pitch
    for cell in cells:
        for side in range(4):
            beyond = cell + sides[side]
            if value[np.uint64(beyond)] > level and links[PASS, side, cell] > 0:
                edge[cell], edge[beyond] = FRINGE, HALO
                for corner in (beyond + sides[side - 1], beyond - sides[side - 1]):
                    if value[corner] > level:
                        edge[corner] = HALO
