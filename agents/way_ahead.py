"""Whoever has free floor ahead gets there.

Smoothing, and the crowd that is filled in behind walls, put some of those beside and behind a
walker in front of it. In a tight bunch that can stop even the foremost for good. So a walker who
is all but stopped looks at who is really ahead, unsmoothed.
"""

import numpy as np

from ..continuum.geometry.cut_cells import EAST, NORTH, SOUTH, WEST
from ..continuum.rule import EXIT, PASS, Rule
from ..continuum.runtime.arrays import Ints
from ..continuum.runtime.jit import inlined
from .constants import LEAST_PACE


@inlined
def _leads_on(rule: Rule, side: int, cell: int) -> bool:
    if not rule.walled[np.uint64(cell)]:
        return True
    return rule.links[PASS, side, cell] > 0 and rule.links[EXIT, side, cell] == 0


@inlined
def least_pace(
    rule: Rule, counts: Ints, cell: int, control: np.uint64, reach: float, jammed: float
) -> float:
    """The share of its speed that a walker keeps, judging by a strip ahead, `reach` cells long.

    A cell at the jam density holds `jammed` walkers.
    """
    x, y = rule.units[control, 0], rule.units[control, 1]
    across, along = EAST if x > 0 else WEST, NORTH if y > 0 else SOUTH
    right, up = 1 if x > 0 else -1, rule.pitch if y > 0 else -rule.pitch
    forward, step, aside, sidestep = across, right, along, up
    if abs(y) > abs(x):
        forward, step, aside, sidestep = along, up, across, right
    major, minor = max(abs(x), abs(y)), min(abs(x), abs(y))
    rows, flank = max(int(reach * major + 0.5), 1), int(0.25 * reach + 0.5)
    slope, drift, walkers, area = minor / major, 0.0, 0.0, 1e-9
    for _ in range(rows):
        drift += slope
        if (drift > 0.5 or not _leads_on(rule, forward, cell)) and _leads_on(rule, aside, cell):
            cell, drift = cell + sidestep, drift - 1
        if not _leads_on(rule, forward, cell):
            break
        cell += step
        walkers, area = walkers + counts[np.uint64(cell)], area + rule.fraction[np.uint64(cell)]
        for side, offset in ((aside, sidestep), (aside ^ 2, -sidestep)):
            beside = cell
            for _ in range(flank):
                if not _leads_on(rule, side, beside):
                    break
                beside += offset
                walkers += counts[np.uint64(beside)]
                area += rule.fraction[np.uint64(beside)]
        if 2 * walkers >= jammed * rows * (2 * flank + 1):
            return 0.0
    return max(LEAST_PACE * (1 - 2 * walkers / (jammed * area)), 0.0)
