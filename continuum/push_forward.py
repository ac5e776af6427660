"""The push-forward scheme for the Fokker-Planck equation: ρ' = Pᵀρ. First order."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, aligned_zeros
from .jit import inlined, kernel
from .lanes import (
    LANES,
    Lanes,
    load,
    magnitude,
    maximum,
    smallest,
    splat,
    store,
    to_byte,
    to_mask,
    total,
    where,
)
from .sensing import Scratch, look, mark_near, sense_ahead
from .sensory_region import Sensor
from .transition import Rule, chosen_move, limit_doorways, scatter, throttled


class Outbox(NamedTuple):
    """What the last three rows have sent, so that it is collected while still in the cache."""

    sent: Floats  # (row mod 3, staying or one of the eight neighbours, a block's margin + column)
    sending: Ints  # (row mod 3, 1 + block): whether its mass moves


class Flow(NamedTuple):
    """What a run of steps reads and writes."""

    sources: Floats  # (step, cell)
    targets: Floats  # the same; it may be the sources from their second row on
    policies: Ints
    dust: float  # blocks with no more than this stay as they are
    gone: Floats  # accumulates the mass that has exited, by the cell that it started from
    capped: Floats  # accumulates the mass whose move was capped, by row


def new_outbox(pitch: int) -> Outbox:
    return Outbox(aligned_zeros(3, 9, pitch + 2 * LANES), np.zeros((3, pitch // LANES + 2), "u1"))


@inlined
def _steer(
    rule: Rule, sensor: Sensor, scratch: Scratch, field: tuple, block: int, control: Lanes
) -> tuple[Lanes, Lanes]:
    """A block's displacements. Lanes whose control is infinite are skipped."""
    if not scratch.near[block]:
        return chosen_move(rule, where(control < np.inf, control, 0.0))
    view = look(sensor, scratch.seen, field[0], field[1], block)
    x = y = splat(0.0)
    lowest = smallest(control)
    while lowest < np.inf:  # neighbours mostly share a heading
        chosen, same = np.uint64(lowest), control == lowest
        push_x, push_y = sense_ahead(sensor, view, rule.headings[chosen])
        x = where(same, rule.moves[chosen, 0] + push_x, x)
        y = where(same, rule.moves[chosen, 1] + push_y, y)
        control = where(same, np.inf, control)
        lowest = smallest(control)
    return x, y


@inlined
def _collect(outbox: Outbox, row: int, column: int, mass: Lanes) -> Lanes:
    width = outbox.sent.shape[2]
    here = row % 3 * 9 * width + LANES + column * LANES
    below, above = (row + 2) % 3 * 9 * width, (row + 1) % 3 * 9 * width
    below, above = below + LANES + column * LANES, above + LANES + column * LANES
    senders = (here - 1, below, here + 1, above, below - 1, below + 1, above + 1, above - 1)
    if outbox.sending[row % 3, 1 + column]:
        mass = load(outbox.sent, here)
    for neighbour in range(8):
        mass += load(outbox.sent, senders[neighbour] + (1 + neighbour) * width)
    return mass


@kernel
def push_forward(
    rule: Rule, sensor: Sensor, scratch: Scratch, outbox: Outbox, flow: Flow, first: int, stop: int
) -> None:
    """A step for each policy, of the rows from `first` to `stop`.

    The row beyond each end sends too, so threads can share a step without waiting for each other.
    """
    size, across, width = flow.sources.shape[1], rule.pitch // LANES, outbox.sent.shape[2]
    sending = outbox.sending
    for step in range(flow.policies.shape[0]):
        start, reach = step * size, ((first - 1) * across, (stop + 1) * across)
        mark_near(sensor, scratch, rule.pitch, flow.sources, start, reach[0], reach[1])
        limit_doorways(rule.throats, flow.sources, start, scratch.longest)
        for row in range(first - 1, stop + 1):
            slot, own, capped = row % 3, first <= row < stop, splat(0.0)
            for column in range(across):
                block, at = row * across + column, slot * 9 * width + LANES + column * LANES
                cell = block * LANES
                density = load(flow.sources, start + cell)
                mass = density * load(rule.fraction, cell) if rule.walled_blocks[block] else density
                if not to_byte(mass > flow.dust):
                    for neighbour in range(8 * sending[slot, 1 + column]):
                        store(outbox.sent, at + (1 + neighbour) * width, 0.0)
                    sending[slot, 1 + column] = 0
                    continue
                control = where(mass > 0.0, load(flow.policies, start + cell), np.inf)
                x, y = _steer(rule, sensor, scratch, (flow.sources, start), block, control)
                if rule.doorway_blocks[block]:
                    x, y = throttled(x, y, scratch.longest, cell, x)
                capped += where(maximum(magnitude(x), magnitude(y)) > rule.limit, mass, 0.0)
                stays, sent, gone = scatter(rule, block, mass, x, y)
                store(outbox.sent, at, stays)
                for neighbour in range(8):
                    store(outbox.sent, at + (1 + neighbour) * width, sent[neighbour])
                sending[slot, 1 + column] = 1
                if own and rule.walled_blocks[block]:
                    store(flow.gone, cell, load(flow.gone, cell) + gone)
            if own:
                flow.capped[row] += total(capped)
            behind = ahead = 0
            for column in range(-1, across if row > first else -1):
                level, ahead = ahead, 0
                for slot in range(3):
                    ahead |= sending[slot, np.uint64(column + 2)]
                reached, behind = behind | level | ahead, level
                if column < 0:
                    continue
                block = (row - 1) * across + column
                density = load(flow.sources, start + block * LANES)
                if reached and rule.walled_blocks[block]:
                    fraction = load(rule.fraction, block * LANES)
                    mass = _collect(outbox, row - 1, column, density * fraction)
                    density = where(fraction > 0.0, mass / fraction, 0.0)
                elif reached:
                    density = _collect(outbox, row - 1, column, density)
                store(flow.targets, start + block * LANES, density)


@kernel
def steer(
    rule: Rule,
    sensor: Sensor,
    scratch: Scratch,
    density: Floats,
    policy: Ints,
    blocks: Ints,
    wanted: Ints,
    moves: Floats,
) -> None:
    """Set (axis, cell) the displacements in these blocks, of the cells with a bit in `wanted`."""
    if blocks.size:
        mark_near(sensor, scratch, rule.pitch, density, 0, blocks[0], blocks[-1] + 1)
    for block in blocks:
        control = where(to_mask(wanted[block]), load(policy, block * LANES), np.inf)
        x, y = _steer(rule, sensor, scratch, (density, 0), block, control)
        store(moves, block * LANES, x)
        store(moves, policy.size + block * LANES, y)


@inlined
def store_odds(rule: Rule, longest: Floats, block: int, x: Lanes, y: Lanes, odds: Floats) -> None:
    """A block's rows of P: staying, the eight neighbours as `neighbours` has them, and exiting."""
    if rule.doorway_blocks[block]:
        x, y = throttled(x, y, longest, block * LANES, x)
    stays, sent, gone = scatter(rule, block, splat(1.0), x, y)
    at = block * 10 * LANES
    store(odds, at, stays)
    for neighbour in range(8):
        store(odds, at + (1 + neighbour) * LANES, sent[neighbour])
    store(odds, at + 9 * LANES, gone)


@kernel
def tabulate_odds(
    rule: Rule, longest: Floats, density: Floats, blocks: Ints, moves: Floats, odds: Floats
) -> None:
    """`odds` is (block, outcome, lane)."""
    limit_doorways(rule.throats, density, 0, longest)
    for block in blocks:
        x, y = load(moves, block * LANES), load(moves, density.size + block * LANES)
        store_odds(rule, longest, block, x, y, odds)
