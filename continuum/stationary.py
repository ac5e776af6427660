"""The fixed point of the HJB step in a frozen crowd: the cost of reaching an exit.

Cells are relaxed one at a time in order of increasing value, with the controls in the SIMD lanes.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .controls import STAND
from .jit import inlined, kernel
from .lanes import LANES, gather, load, minimum, smallest, splat, store, where
from .transition import Rule, capped, expect, interpolate, limit_doorways, neighbours, throttled

DIGITS = 1 << 11


class Choices(NamedTuple):
    """The controls on offer, repeated to fill whole lanes, and where each of them leads."""

    numbers: Floats
    first_row: Ints  # each block's rows of `moves`; row 0 is for all cells with nobody near
    moves: Floats  # (row, axis, choice), in single precision to halve the traffic
    costs: Floats  # (cell, choice or 1), per step
    longest: Floats  # the longest move that doorways allow


class Relaxation(NamedTuple):
    value: Floats
    policy: Ints
    pending: Floats  # 1 for cells that are expected to shift with the one being relaxed
    stale: Ints  # 1 for cells with a neighbour that has changed since their last turn
    never: float
    tolerance: float  # a smaller change, over the cell's cost, leaves its neighbours in peace


@kernel
def sort_by_value(bits: Ints, cells: Ints, spare: Ints, counts: Ints) -> None:
    """Sort cells in place by the bits of their positive values: a radix sort, at five times the
    speed of NumPy's on some processors."""
    source, target = spare[0], spare[1]
    for rank in range(cells.size):
        source[rank] = np.int64(bits[rank]) << 31 | cells[rank]
    for shift in range(31, 63, 11):
        for digit in range(DIGITS):
            counts[digit] = 0
        for rank in range(cells.size):
            counts[np.uint64(source[rank] >> shift & DIGITS - 1)] += 1
        place = 0
        for digit in range(DIGITS):
            place, counts[digit] = place + counts[digit], place
        for rank in range(cells.size):
            at = np.uint64(source[rank] >> shift & DIGITS - 1)
            target[np.uint64(counts[at])] = source[rank]
            counts[at] += 1
        source, target = target, source
    for rank in range(cells.size):
        cells[rank] = source[rank] & (1 << 31) - 1


@kernel
def find_longest(rule: Rule, density: Floats, longest: Floats) -> None:
    limit_doorways(rule.throats, density, 0, longest)


@kernel
def tabulate_moves(
    rule: Rule, blocks: Ints, frozen_at: Ints, pushes: Floats, choices: Choices
) -> None:
    """Regroup these blocks' pushes by cell, and add the controls' own moves."""
    for block in blocks:
        at, row = frozen_at[block], choices.first_row[block]
        count = choices.numbers.size
        for axis in range(2):
            for choice in range(0, count, LANES):
                own = load(choices.moves, axis * count + choice)
                rows = gather(rule.push_rows, 0, load(choices.numbers, choice))
                for lane in range(LANES):
                    push = gather(pushes, at + axis * LANES + lane, rows)
                    store(choices.moves, ((row + lane) * 2 + axis) * count + choice, own + push)


@inlined
def _relax(rule: Rule, choices: Choices, state: Relaxation, cell: int) -> float:
    """Solve one cell's equation for its own value; return the change."""
    pitch, walled, here = rule.pitch, rule.walled[cell], state.value[cell]
    around = neighbours(state.value, cell, pitch, here)
    terms, laplacian = expect(rule.links, pitch, cell, walled, here, around)
    # P applied to an indicator gives the share that lands on cells which shift with this one.
    around = neighbours(state.pending, cell, pitch, here)
    plain = not walled and state.pending[cell] == 0 and max(around) == 0
    kept_terms, kept_laplacian = expect(rule.links, pitch, cell, walled, 1.0, around)
    count, per_control = choices.numbers.size, choices.costs.shape[1] > 1
    row = choices.first_row[cell // LANES]
    row = (row + cell % LANES if row else 0) * 2 * count
    doorway = rule.doorway_blocks[cell // LANES]
    least, best = splat(np.inf), splat(STAND)
    for choice in range(0, count, LANES):
        x, y = load(choices.moves, row + choice), load(choices.moves, row + count + choice)
        if doorway:
            x, y = throttled(x, y, choices.longest, cell, here)
        if per_control:
            cost = load(choices.costs, cell * count + choice)
        else:
            cost = splat(choices.costs[cell, 0])
        residual = cost + rule.diffusion * laplacian + interpolate(terms, x, y, rule.limit)
        if plain:
            share_x, share_y = capped(x, rule.limit), capped(y, rule.limit)
            leaves = share_x + share_y - share_x * share_y + 4 * rule.diffusion
        else:
            leaves = -rule.diffusion * kept_laplacian - interpolate(kept_terms, x, y, rule.limit)
        change = where(leaves > 1e-12, residual / leaves, np.inf)
        best = where(change < least, load(choices.numbers, choice), best)
        least = minimum(change, least)
    shift = smallest(least)
    if shift == np.inf:
        return 0.0
    state.value[cell] = min(here + shift, state.never)
    state.policy[cell] = smallest(where(least == shift, best, np.inf))
    return state.value[cell] - here


@kernel
def relax_in_order(rule: Rule, choices: Choices, state: Relaxation, order: Ints) -> int:
    """Relax the stale cells of `order`; return how many of them changed."""
    pitch, changed = rule.pitch, 0
    for cell in order:
        if not state.stale[cell]:
            continue
        shift = _relax(rule, choices, state, cell)
        if abs(shift) > state.tolerance * choices.costs[cell, 0]:
            changed += 1
            for row in (cell - pitch, cell, cell + pitch):
                state.stale[row - 1] = state.stale[row] = state.stale[row + 1] = 1
        state.stale[cell] = state.pending[cell] > 0
        state.pending[cell] = 0.0
    return changed
