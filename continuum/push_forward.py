"""The push-forward scheme for the Fokker-Planck equation: ρ' = Pᵀρ. First order."""

from typing import NamedTuple

import numpy as np

from .rule import Rule
from .runtime.arrays import Flags, Floats, Ints, aligned_zeros
from .runtime.jit import inlined, kernel
from .runtime.simd import (
    BLOCK,
    Vector,
    load,
    look_up_pairs,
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
from .transition import scatter
from .velocity import set_tolls, velocity


class Outbox(NamedTuple):
    """What the last three rows have sent, so that it is collected while still in the cache."""

    sent: Floats  # (row mod 3, staying or one of the eight neighbours, a block's margin + column)
    sending: Ints  # (row mod 3, 1 + block): whether its mass moves


class Others(NamedTuple):
    """The crowd that a density moves in, itself included."""

    sensed: Floats  # the density of all
    fellows: Floats  # of those who walk with the same plan, and so queue for the same doorways
    rivals: Floats  # the load that other populations put on each approach; empty for none
    least: Floats  # the share of their speed that people keep in each cell; empty for the rule's


class Steps(NamedTuple):
    """What a run of steps reads and writes."""

    sources: Floats  # (step, cell)
    targets: Floats  # the same; it may be the sources from their second row on
    policies: Ints
    dust: float  # blocks with no more than this stay as they are
    gone: Floats  # accumulates the mass that has exited, by the cell that it started from
    capped: Floats  # accumulates the mass whose move was capped, by row
    sent: Floats  # receives (neighbour, cell) the mass sent; empty if unwanted
    counted: Flags  # the blocks that `sent` is wanted for
    others: Others  # with a row of its densities for each step


def new_outbox(pitch: int) -> Outbox:
    return Outbox(aligned_zeros(3, 9, pitch + 2 * BLOCK), np.zeros((3, pitch // BLOCK + 2), "u1"))


@inlined
def _steer(
    rule: Rule, sensor: Sensor, scratch: Scratch, fields: tuple, block: int, wanted: int
) -> tuple[Vector, Vector]:
    """A block's displacements, of which only those with a bit in `wanted` need be right."""
    densities, policies, start = fields
    if not scratch.near[np.uint64(block)]:
        return look_up_pairs(rule.moves, policies, start + block * BLOCK)
    control = where(to_mask(wanted), load(policies, start + block * BLOCK), np.inf)
    view = look(sensor, scratch.seen, densities, start, block)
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
def _followed(
    rule: Rule, tolls: Floats, others: Others, policies: Ints, place: tuple, move: tuple
) -> tuple:
    """The `velocity` of the block at a cell, under the controls from `start` + that cell on."""
    start, cell = place
    least = load(others.least, cell) if others.least.size else splat(rule.least_pace)
    own = look_up_pairs(rule.moves, policies, start + cell)
    return velocity(rule, tolls, cell, least, own, move, least, None)


@inlined
def _collect(sent: Floats, rows: tuple, column: int, stays: Vector) -> Vector:
    """`rows` are where the row below, the block's own and the one above start in `sent`."""
    below, here, above = rows[0] + column, rows[1] + column, rows[2] + column
    senders = (here - 1, below, here + 1, above, below - 1, below + 1, above + 1, above - 1)
    sides = corners = splat(0.0)
    for side in range(4):
        sides += load(sent, senders[side] + (1 + side) * sent.shape[2])
        corners += load(sent, senders[4 + side] + (5 + side) * sent.shape[2])
    return stays + (sides + corners)


@inlined
def _collect_row(rule: Rule, outbox: Outbox, steps: Steps, start: int, row: int) -> None:
    across, stride, sending = rule.pitch // BLOCK, 9 * outbox.sent.shape[2], outbox.sending
    rows = (row + 2) % 3 * stride + BLOCK, row % 3 * stride + BLOCK, (row + 1) % 3 * stride + BLOCK
    own, behind = sending[row % 3], np.uint64(0)
    level = sending[0, 1] | sending[1, 1] | sending[2, 1]
    for column in range(across):
        ahead = sending[0, column + 2] | sending[1, column + 2] | sending[2, column + 2]
        block = row * across + column
        density = load(steps.sources, start + block * BLOCK)
        if behind | level | ahead:
            walled = rule.walled_blocks[np.uint64(block)]
            fraction = load(rule.fraction, block * BLOCK)
            stays = load(outbox.sent, rows[1] + column * BLOCK)
            stays = stays if own[column + 1] else density * fraction
            density = _collect(outbox.sent, rows, column * BLOCK, stays)
            if walled:
                density = where(fraction > 0.0, density / fraction, 0.0)
        store(steps.targets, start + block * BLOCK, density)
        behind, level = level, ahead


@inlined
def _send_row(
    rule: Rule, sensor: Sensor, scratch: Scratch, outbox: Outbox, steps: Steps, place: tuple
) -> None:
    start, row, counts = place
    across, width, sending = rule.pitch // BLOCK, outbox.sent.shape[2], outbox.sending[row % 3]
    first, capped = row % 3 * 9 * width + BLOCK, splat(0.0)
    for column in range(across):
        block, at = row * across + column, first + column * BLOCK
        cell, walled = block * BLOCK, rule.walled_blocks[np.uint64(block)]
        mass = load(steps.sources, start + cell)
        if walled:
            mass *= load(rule.fraction, cell)
        if not to_byte(mass > steps.dust):
            for neighbour in range(8 * sending[1 + column]):
                store(outbox.sent, at + (1 + neighbour) * width, 0.0)
            sending[1 + column] = 0
            continue
        fields = steps.others.sensed, steps.policies, start
        move = _steer(rule, sensor, scratch, fields, block, to_byte(mass > 0.0))
        x, y = _followed(rule, scratch.tolls, steps.others, steps.policies, (start, cell), move)
        capped += where(maximum(magnitude(x), magnitude(y)) > rule.limit, mass, 0.0)
        stays, sent, gone = scatter(rule, block, mass, x, y)
        store(outbox.sent, at, stays)
        for neighbour in range(8):
            store(outbox.sent, at + (1 + neighbour) * width, sent[neighbour])
        sending[1 + column] = 1
        if counts and steps.sent.size and steps.counted[np.uint64(block)]:
            for neighbour in range(8):
                store(steps.sent, neighbour * steps.sent.shape[1] + cell, sent[neighbour])
        if walled and counts:
            store(steps.gone, cell, load(steps.gone, cell) + gone)
    if counts:
        steps.capped[row] += total(capped)


@kernel
def push_forward(
    rule: Rule,
    sensor: Sensor,
    scratch: Scratch,
    outbox: Outbox,
    steps: Steps,
    first: int,
    stop: int,
) -> None:
    """A step for each policy, of the rows from `first` to `stop`.

    The row beyond each end sends too, so threads can share a step without waiting for each other.
    """
    across = rule.pitch // BLOCK
    for step in range(steps.policies.shape[0]):
        start, low, high = step * steps.sources.shape[1], (first - 1) * across, (stop + 1) * across
        mark_near(sensor, scratch, rule.pitch, steps.others.sensed, start, (low, high))
        set_tolls(rule, steps.others[:3], start, scratch.tolls)
        for row in range(first - 1, stop + 1):
            _send_row(rule, sensor, scratch, outbox, steps, (start, row, first <= row < stop))
            if row > first:
                _collect_row(rule, outbox, steps, start, row - 1)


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
        mark_near(sensor, scratch, rule.pitch, density, 0, (blocks[0], blocks[-1] + 1))
    for block in blocks:
        x, y = _steer(rule, sensor, scratch, (density, policy, 0), block, wanted[block])
        store(moves, block * BLOCK, x)
        store(moves, density.size + block * BLOCK, y)


@kernel
def find_tolls(rule: Rule, others: Others, tolls: Floats) -> None:
    set_tolls(rule, others[:3], 0, tolls)


@kernel
def restrain(
    rule: Rule,
    tolls: Floats,
    others: Others,
    policy: Ints,
    blocks: Ints,
    moves: Floats,
    forward: Floats,
) -> None:
    """Turn `moves` into velocities, and set how far each takes people along their heading."""
    set_tolls(rule, others[:3], 0, tolls)
    for block in blocks:
        cell = block * BLOCK
        move = load(moves, cell), load(moves, policy.size + cell)
        x, y = _followed(rule, tolls, others, policy, (0, cell), move)
        store(moves, cell, x)
        store(moves, policy.size + cell, y)
        unit_x, unit_y = look_up_pairs(rule.units, policy, cell)
        store(forward, cell, x * unit_x + y * unit_y)


@inlined
def store_odds(rule: Rule, block: int, x: Vector, y: Vector, odds: Floats) -> None:
    """A block's rows of P: staying, the eight neighbours as `neighbours` has them, and exiting."""
    stays, sent, gone = scatter(rule, block, splat(1.0), x, y)
    at = block * 10 * BLOCK
    store(odds, at, stays)
    for neighbour in range(8):
        store(odds, at + (1 + neighbour) * BLOCK, sent[neighbour])
    store(odds, at + 9 * BLOCK, gone)


@kernel
def tabulate_odds(rule: Rule, blocks: Ints, moves: Floats, odds: Floats) -> None:
    """`odds` is (block, outcome, element)."""
    for block in blocks:
        x, y = load(moves, block * BLOCK), load(moves, moves.shape[1] + block * BLOCK)
        store_odds(rule, block, x, y, odds)
