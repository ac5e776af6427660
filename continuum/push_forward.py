"""The push-forward scheme for the Fokker-Planck equation: ρ' = Pᵀρ. First order."""

from typing import NamedTuple

from .arrays import Floats, Ints
from .jit import inlined, kernel
from .lanes import LANES, Lanes, load, magnitude, splat, store, to_byte, total, where
from .sensing import Scratch, mark_near, sense
from .sensory_region import Sensor
from .transition import (
    Rule,
    chosen_move,
    chosen_push,
    limit_doorways,
    scatter,
    throttled,
)

STEER, MOVE = 1, 2


class Flow(NamedTuple):
    """The working arrays of a step."""

    moves: Floats  # (axis, cell): displacements in cells, before any cap
    sent: Floats  # (westward | straight | eastward, cell), already in the destination's row
    written: Ints  # the blocks of `sent` that a step can write to
    gone: Floats  # mass that has exited, by the cell it started its last step in


@inlined
def _add(array: Floats, index: int, amount: Lanes) -> None:
    store(array, index, load(array, index) + amount)


@kernel
def push_forward(
    rule: Rule,
    sensor: Sensor,
    scratch: Scratch,
    flow: Flow,
    blocks: Ints,
    densities: Floats,
    policies: Ints,
    dust: float,
    stages: int,
) -> float:
    """Fill each row of `densities` from the one before; return the mass whose move was capped.

    Blocks with no density above `dust` stay as they are. STEER finds the displacements, and may be
    shared among threads; MOVE applies them.
    """
    size, pitch = densities.shape[1], rule.pitch
    capped_mass = splat(0.0)
    for step in range(policies.shape[0]):
        start = step * size
        if stages & STEER:
            mark_near(sensor, scratch, pitch, densities, start, blocks)
            limit_doorways(rule.throats, densities, start, scratch.longest)
            for block in blocks:
                cell = block * LANES
                if not to_byte(load(densities, start + cell) > dust):
                    continue
                control = load(policies, start + cell)
                x, y = chosen_move(rule, control)
                if scratch.near[block]:
                    sense(sensor, scratch.pair_sums, densities, start, block, scratch.pushes, 0)
                    push_x, push_y = chosen_push(rule, control, scratch.pushes, 0)
                    x, y = x + push_x, y + push_y
                if rule.doorway_blocks[block]:
                    x, y = throttled(x, y, scratch.longest, cell, x)
                store(flow.moves, cell, x)
                store(flow.moves, size + cell, y)
        if not stages & MOVE:
            continue
        sent = flow.sent
        for block in flow.written:
            for lean in range(3):
                store(sent, lean * size + block * LANES, 0.0)
        for block in blocks:
            cell = block * LANES
            density = load(densities, start + cell)
            mass = density * load(rule.fraction, cell)
            west, middle, east = cell, size + cell, 2 * size + cell
            if not to_byte(density > dust):
                _add(sent, middle, mass)
                continue
            x, y = load(flow.moves, cell), load(flow.moves, size + cell)
            in_y = where(magnitude(y) > rule.limit, mass, 0.0)
            capped_mass += where(magnitude(x) > rule.limit, mass, in_y)
            stays, (e, n, w, s, ne, nw, sw, se), gone = scatter(rule, block, mass, x, y)
            _add(sent, west - pitch, sw)
            _add(sent, middle - pitch, s)
            _add(sent, east - pitch, se)
            _add(sent, west, w)
            _add(sent, middle, stays)
            _add(sent, east, e)
            _add(sent, west + pitch, nw)
            _add(sent, middle + pitch, n)
            _add(sent, east + pitch, ne)
            if rule.walled_blocks[block]:
                _add(flow.gone, cell, gone)
        for block in blocks:
            cell = block * LANES
            mass = load(sent, cell + 1) + load(sent, size + cell) + load(sent, 2 * size + cell - 1)
            if rule.walled_blocks[block]:
                fraction = load(rule.fraction, cell)
                mass = where(fraction > 0.0, mass / fraction, 0.0)
            store(densities, start + size + cell, mass)
    return total(capped_mass)


@kernel
def tabulate_odds(rule: Rule, blocks: Ints, moves: Floats, odds: Floats) -> None:
    """The rows of P: staying, the eight neighbours in the order of `neighbours`, and exiting."""
    size = odds.shape[1]
    for block in blocks:
        cell = block * LANES
        x, y = load(moves, cell), load(moves, size + cell)
        stays, sent, gone = scatter(rule, block, splat(1.0), x, y)
        store(odds, cell, stays)
        for neighbour in range(8):
            store(odds, (1 + neighbour) * size + cell, sent[neighbour])
        store(odds, 9 * size + cell, gone)
