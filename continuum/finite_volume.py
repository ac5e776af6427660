"""A second-order finite-volume scheme for the Fokker-Planck equation, with the same velocities.

A step is a sweep along each axis, in turns that alternate. Through each side of a cell flows what
lies within one step's walk of it, under a parabola through three cells' means (Leonard's QUICKEST).
A limiter keeps that parabola from making new extremes, and no cell gives more than it holds. The
crowd is sensed at the middle of the step. Lengths are in cells.
"""

from typing import NamedTuple

import numpy as np

from .constants import ROUTES_PART
from .push_forward import Others
from .rule import EXIT, PASS, SPREAD, Rule
from .runtime.arrays import Floats, Ints, aligned_zeros
from .runtime.jit import inlined, kernel
from .runtime.simd import (
    BLOCK,
    Vector,
    load,
    magnitude,
    maximum,
    minimum,
    splat,
    store,
    to_byte,
    total,
    where,
)
from .scheme import DUST, OpenExits, Scheme, Step, Watch
from .velocity import tolls_along


class _Work(NamedTuple):
    start: Floats
    density: Floats  # (1, cell), changed in place
    moves: Floats  # (axis, cell)
    tolls: Floats  # as in velocity.py
    stays: Floats
    sent: Floats  # (side, cell): the mass that crosses; zero outside the active blocks
    gone: Floats  # the mass that exits, by cell
    dust: float  # cells with no more than this keep it
    is_own: Floats  # 0 for the copies at seams, which only lend their density; empty for none


@kernel
def _find_active(rule: Rule, work: _Work, marks: Ints, blocks: Ints) -> int:
    """List the blocks that hold anyone, or border on one that does. Returns their number.

    `marks` comes with a 2 for those of the last step, and is left so for the next.
    """
    across, count = rule.pitch // BLOCK, 0
    for block in range(across + 1, marks.size - across - 1):
        cells = np.int64(to_byte(load(work.density, block * BLOCK) > work.dust))
        for row in range(block - across, block + across + 1 if cells else 0, across):
            marks[np.uint64(row)] |= 1
            marks[np.uint64(row - 1)] |= cells & 1
            marks[np.uint64(row + 1)] |= cells >> BLOCK - 1
    for block in range(marks.size):
        active = marks[block] & 1 and to_byte(load(rule.fraction, block * BLOCK) > 0.0)
        for side in range(4 if marks[block] & 2 and not active else 0):
            store(work.sent, side * work.stays.size + block * BLOCK, 0.0)
        blocks[np.uint64(count)], marks[block] = block, 2 * (active != 0)
        count += active != 0
    return count


@kernel
def _cap(rule: Rule, blocks: Ints, work: _Work) -> float:
    """Hold the moves to the CFL bound. Returns the mass capped."""
    capped, size = splat(0.0), work.stays.size
    for block in blocks:
        cell = block * BLOCK
        x, y = load(work.moves, cell), load(work.moves, size + cell)
        mass = load(work.density, cell) * load(rule.fraction, cell)
        capped += where(maximum(magnitude(x), magnitude(y)) > rule.limit, mass, 0.0)
        store(work.moves, cell, minimum(maximum(x, -rule.limit), rule.limit))
        store(work.moves, size + cell, minimum(maximum(y, -rule.limit), rule.limit))
    return total(capped)


@inlined
def _leaving(reach: Vector, here: Vector, ahead: Vector, behind: Vector) -> Vector:
    """The mass within `reach` of a side. The density rises by `behind`, and then by `ahead`."""
    reach = minimum(maximum(reach, 0.0), 1.0)
    rest = 1.0 - reach
    excess = reach * rest * ((1.0 + rest) * ahead + (1.0 + reach) * behind) * (1 / 6)
    ahead, behind = reach * ahead, rest * behind
    least, most = minimum(maximum(ahead, behind), 0.0), maximum(minimum(ahead, behind), 0.0)
    return reach * here + minimum(maximum(excess, least), most)


@inlined
def _link(rule: Rule, kind: int, side: int, cell: int) -> Vector:
    return load(rule.links, (4 * kind + side) * rule.fraction.size + cell)


@inlined
def _allotted(work: _Work, side: int, cell: int) -> Vector:
    """The most that may leave by a side. A slanting doorway is shared out before both sweeps."""
    size = work.stays.size
    x, y = load(work.moves, cell), load(work.moves, size + cell)
    toll = load(work.tolls, side * size + cell)
    toll_x, toll_y = tolls_along(work.tolls, cell, x, x, y)
    used = toll_x * magnitude(x) + toll_y * magnitude(y)
    longest = maximum((y if side & 1 else x) * (1 - (side & 2)), 0.0) / (used + 1e-300)
    return where(toll > 0.5, longest * load(work.start, cell), np.inf)


@inlined
def _send(rule: Rule, work: _Work, axis: int, parting: float, block: int) -> None:
    cell, size, offset = block * BLOCK, work.stays.size, rule.pitch if axis else 1
    walled, fore, back = rule.walled_blocks[np.uint64(block)], axis, axis + 2
    here, move = load(work.density, cell), load(work.moves, axis * size + cell)
    rise_fore = load(work.density, cell + offset) - here
    rise_back = here - load(work.density, cell - offset)
    gain_fore = load(work.moves, axis * size + cell + offset) - move
    gain_back = move - load(work.moves, axis * size + cell - offset)
    if walled:
        open_fore = _link(rule, PASS, fore, cell) > 0.0
        open_back = _link(rule, PASS, back, cell) > 0.0
        rise_fore, gain_fore = where(open_fore, rise_fore, 0.0), where(open_fore, gain_fore, 0.0)
        rise_back, gain_back = where(open_back, rise_back, 0.0), where(open_back, gain_back, 0.0)
    # Where routes part, each cell keeps its own velocity up to its side.
    gain_fore = where(gain_fore > parting, 0.0, 0.5 * gain_fore)
    gain_back = where(gain_back > parting, 0.0, 0.5 * gain_back)
    # Those who reach a side at the end of the step have walked at the velocity half-way there.
    midway = 1.0 - 0.5 * (gain_fore + gain_back)
    out_fore = _leaving((move + gain_fore) * midway, here, rise_fore, rise_back)
    out_back = _leaving((gain_back - move) * midway, here, 0.0 - rise_back, 0.0 - rise_fore)
    if rule.hindered_blocks[np.uint64(block)]:
        out_fore = minimum(out_fore, _allotted(work, fore, cell))
        out_back = minimum(out_back, _allotted(work, back, cell))
    # Dust may lie at the edge of the active blocks, where its neighbours' moves are unknown.
    out_fore = where(here > work.dust, out_fore, 0.0)
    out_back = where(here > work.dust, out_back, 0.0)
    mass, spread, gone = here, where(here > work.dust, rule.diffusion * here, 0.0), splat(0.0)
    if walled:
        area = load(rule.fraction, cell)
        gone = (out_fore + spread) * _link(rule, EXIT, fore, cell)
        gone = area * (gone + (out_back + spread) * _link(rule, EXIT, back, cell))
        out_fore *= _link(rule, PASS, fore, cell)
        out_fore += spread * _link(rule, SPREAD, fore, cell)
        out_back *= _link(rule, PASS, back, cell)
        out_back += spread * _link(rule, SPREAD, back, cell)
        mass, out_fore, out_back = area * here, area * out_fore, area * out_back
    else:
        out_fore, out_back = out_fore + spread, out_back + spread
    out_fore, out_back = maximum(out_fore, 0.0), maximum(out_back, 0.0)
    if work.is_own.size:
        own = load(work.is_own, cell)
        mass, out_fore, out_back = own * mass, own * out_fore, own * out_back
    wanted = out_fore + out_back + gone
    if to_byte(wanted > mass):
        scale = where(wanted > mass, mass / wanted, 1.0)
        out_fore, out_back, gone = scale * out_fore, scale * out_back, scale * gone
    store(work.stays, cell, maximum(mass - wanted, 0.0))
    store(work.sent, fore * size + cell, out_fore)
    store(work.sent, back * size + cell, out_back)
    if walled:
        store(work.gone, cell, load(work.gone, cell) + gone)


@kernel
def _sweep(rule: Rule, work: _Work, axis: int, parting: float, blocks: Ints) -> None:
    size, offset = work.stays.size, rule.pitch if axis else 1
    for block in blocks:
        _send(rule, work, axis, parting, block)
    for block in blocks:
        cell = block * BLOCK
        mass = load(work.sent, axis * size + cell - offset)
        mass = load(work.stays, cell) + (mass + load(work.sent, (axis + 2) * size + cell + offset))
        if rule.walled_blocks[np.uint64(block)]:
            area = load(rule.fraction, cell)
            mass = where(area > 0.0, mass / area, 0.0)
        store(work.density, cell, mass)


class FiniteVolumes:
    """Carries a density at second order, with the geometry and velocities of `scheme`."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, size = scheme, scheme.grid.size
        self._stays, self._gone = aligned_zeros(2, size)
        self._is_own = 1.0 * scheme.grid.is_own if scheme.grid.seams else np.empty(0)
        self._sent = aligned_zeros(4, size)
        self._marks, self._blocks = np.zeros(size // BLOCK, np.uint8), np.empty(size // BLOCK, int)
        self._parting = ROUTES_PART * scheme.controls.top_speed * scheme.step / scheme.grid.cell

    def step(
        self,
        density: Floats,
        policy: Ints,
        open_exits: OpenExits = None,
        *,
        number: int,
        among: Others | None = None,
        watch: Watch = None,
    ) -> Step:
        """As `Scheme.push_forward`. Steps must be numbered in turn, as the axes take turns.

        Whoever gives `among` must give the density at the middle of the step.
        """
        scheme, grid, phase = self._scheme, self._scheme.grid, self._scheme.phase(open_exits)
        policy, density = scheme.checked_policy(policy), scheme.checked(density)
        later = density.copy()
        if not among:
            among = Others(density, density, density[:0], density[:0])
            if scheme.sensor.reach:  # A first-order guess at the middle of the step is good enough.
                guess = scheme.carried(density, policy, open_exits, None)
                among = among._replace(sensed=(density + guess) / 2)
        work = _Work(
            start=density,
            density=later[None],
            moves=self._sent[:2],
            tolls=scheme.scratch[0].tolls,
            stays=self._stays,
            sent=self._sent,
            gone=self._gone,
            dust=DUST * later.max(),
            is_own=self._is_own,
        )
        if grid.seams:
            grid.seams.fill(later)
            self._marks[grid.seams.copies // BLOCK] |= 1  # A sweep must empty every copy.
        count = _find_active(phase.rule, work, self._marks, self._blocks)
        blocks = self._blocks[:count]
        work = work._replace(moves=scheme.velocities(density, policy, open_exits, among, blocks)[0])
        capped = _cap(phase.rule, blocks, work)
        gone = np.zeros(grid.exit_count)
        for axis in (number % 2, 1 - number % 2):
            before, self._gone[phase.doors] = later.copy() if watch else later, 0
            if grid.seams:
                grid.seams.fill(later)
            _sweep(phase.rule, work, axis, self._parting, blocks)
            if grid.seams:
                grid.seams.fold(later)
            gone += np.bincount(phase.exit_of[phase.doors], self._gone[phase.doors], len(gone))
            if watch:
                watch(scheme.transport(phase, before, self._sent, range(axis, 4, 2), self._gone))
        return Step(later, gone * grid.cell**2, capped * grid.cell**2)

    def through_inner_doorways(self) -> Floats:
        """The net mass that the last step carried through each inner doorway."""
        return self._scheme.through_inner_doorways(self._sent)
