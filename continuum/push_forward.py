"""The push-forward scheme for the Fokker-Planck equation: ρ' = Pᵀρ. First order."""

from typing import NamedTuple

from .arrays import Floats, Ints
from .jit import inlined, kernel
from .lanes import LANES, Lanes, load, magnitude, maximum, splat, store, to_byte, where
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

# A step finds the displacements, sends each cell's mass out, and collects what arrives. Each stage
# writes only to its own blocks, so threads can share it.
STEER, SEND, COLLECT = 1, 2, 4


class Flow(NamedTuple):
    """The working arrays of a step. Masses are filed under the cell that they started from."""

    moves: Floats  # (axis, cell): displacements in cells, before the CFL cap
    sent: Floats  # (staying, then each of the eight neighbours; cell)
    sending: Ints  # for each block, whether its mass moves
    gone: Floats  # accumulates the mass that has exited
    capped: Floats  # accumulates the mass whose move was capped


@inlined
def _add(array: Floats, index: int, amount: Lanes) -> None:
    store(array, index, load(array, index) + amount)


@inlined
def _send(rule: Rule, flow: Flow, block: int, density: Lanes, x: Lanes, y: Lanes) -> None:
    cell, row = block * LANES, flow.sent.shape[1]
    mass = density * load(rule.fraction, cell)
    too_far = maximum(magnitude(x), magnitude(y)) > rule.limit
    if to_byte(too_far):
        _add(flow.capped, cell, where(too_far, mass, 0.0))
    stays, sent, gone = scatter(rule, block, mass, x, y)
    store(flow.sent, cell, stays)
    for neighbour in range(8):
        store(flow.sent, (1 + neighbour) * row + cell, sent[neighbour])
    if rule.walled_blocks[block]:
        _add(flow.gone, cell, gone)


@inlined
def _collect(rule: Rule, flow: Flow, block: int, density: Lanes) -> Lanes:
    cell, row, pitch, sending = block * LANES, flow.sent.shape[1], rule.pitch, flow.sending
    anything = 0
    for middle in (block - pitch // LANES, block, block + pitch // LANES):
        anything |= sending[middle - 1] | sending[middle] | sending[middle + 1]
    if not anything:
        return density
    fraction = load(rule.fraction, cell)
    mass = load(flow.sent, cell) if sending[block] else density * fraction
    offsets = (1, pitch, -1, -pitch, pitch + 1, pitch - 1, -pitch - 1, 1 - pitch)
    for neighbour in range(8):
        mass += load(flow.sent, (1 + neighbour) * row + cell - offsets[neighbour])
    return where(fraction > 0.0, mass / fraction, 0.0) if rule.walled_blocks[block] else mass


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
) -> None:
    """Fill each row of `densities` from the one before. Blocks of mere `dust` stay as they are."""
    size = densities.shape[1]
    for step in range(policies.shape[0]):
        start = step * size
        if stages & STEER:
            mark_near(sensor, scratch, rule.pitch, densities, start, blocks)
            limit_doorways(rule.throats, densities, start, scratch.longest)
        for block in blocks if stages & STEER else blocks[:0]:
            cell = block * LANES
            density = load(densities, start + cell)
            if not to_byte(density > dust):
                for neighbour in range(8 * flow.sending[block]):
                    store(flow.sent, (1 + neighbour) * flow.sent.shape[1] + cell, 0.0)
                flow.sending[block] = 0
                continue
            control = load(policies, start + cell)
            x, y = chosen_move(rule, control)
            if scratch.near[block]:
                sense(sensor, scratch.pair_sums, densities, start, block, scratch.pushes, 0)
                push_x, push_y = chosen_push(rule, control, scratch.pushes, 0)
                x, y = x + push_x, y + push_y
            if rule.doorway_blocks[block]:
                x, y = throttled(x, y, scratch.longest, cell, x)
            if stages & SEND:
                _send(rule, flow, block, density, x, y)
                flow.sending[block] = 1
            else:
                store(flow.moves, cell, x)
                store(flow.moves, size + cell, y)
        for block in blocks if stages & COLLECT else blocks[:0]:
            at = start + block * LANES
            store(densities, at + size, _collect(rule, flow, block, load(densities, at)))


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
