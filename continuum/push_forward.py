"""The push-forward scheme for the Fokker-Planck equation: ρ' = Pᵀρ. First order."""

from typing import NamedTuple

import numpy as np

from .runtime.arrays import Flags, Floats, Ints, aligned_zeros
from .runtime.jit import inlined, kernel
from .runtime.simd import (
    BLOCK,
    Vector,
    load,
    look_up_pairs,
    magnitude,
    maximum,
    minimum,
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
from .transition import Rule, limit_doorways, scatter, throttled, use_of


class Outbox(NamedTuple):
    """What the last three rows have sent, so that it is collected while still in the cache."""

    sent: Floats  # (row mod 3, staying or one of the eight neighbours, a block's margin + column)
    sending: Ints  # (row mod 3, 1 + block): whether its mass moves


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
    felt: Floats  # (step, cell): the density that is sensed; the sources, for people who are alone
    longest: Floats  # (side, cell): the moves that doorways allow; empty to go by the sources
    least: Floats  # the share of their speed that people keep in each cell; empty for none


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
def not_backwards(rule: Rule, policies: Ints, index: int, x: Vector, y: Vector) -> tuple:
    if rule.pushes_back:
        return x, y
    unit_x, unit_y = look_up_pairs(rule.units, policies, index)
    back = minimum(x * unit_x + y * unit_y, 0.0)
    return x - back * unit_x, y - back * unit_y


@inlined
def at_least(rule: Rule, policies: Ints, index: int, move: tuple, pace: Vector) -> tuple:
    """Moves, lengthened along their headings until they make `pace` of the controls' own."""
    (x, y), (unit_x, unit_y) = move, look_up_pairs(rule.units, policies, index)
    own_x, own_y = look_up_pairs(rule.moves, policies, index)
    lack = maximum((pace * own_x - x) * unit_x + (pace * own_y - y) * unit_y, 0.0)
    return x + lack * unit_x, y + lack * unit_y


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
    longest = steps.longest if steps.longest.size else scratch.longest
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
        fields = steps.felt, steps.policies, start
        x, y = _steer(rule, sensor, scratch, fields, block, to_byte(mass > 0.0))
        x, y = not_backwards(rule, steps.policies, start + cell, x, y)
        if steps.least.size:
            x, y = at_least(rule, steps.policies, start + cell, (x, y), load(steps.least, cell))
        if rule.doorway_blocks[np.uint64(block)]:
            x, y = throttled(rule, x, y, longest, cell, x)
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
        mark_near(sensor, scratch, rule.pitch, steps.felt, start, (low, high))
        if not steps.longest.size:
            limit_doorways(rule.doorway_links, steps.felt, start, scratch.longest)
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
def find_longest(rule: Rule, density: Floats, longest: Floats) -> None:
    limit_doorways(rule.doorway_links, density, 0, longest)


@kernel
def share_out_stairs(rule: Rule, density: Floats, policy: Ints, longest: Floats) -> None:
    """As `find_longest`, but at the ends of stairs only the links in use take a part."""
    links = rule.doorway_links
    limit_doorways(links, density, 0, longest)
    for approach in range(links.level_approaches, links.first.size - 1):
        demand = 1e-300
        for link in range(links.first[approach], links.first[approach + 1]):
            cell = links.cells[link]
            use = use_of(rule.units, policy[cell], links.sides[link], links.squareness[link])
            demand += use * links.weights[link] * density[0, cell]
        for link in range(links.first[approach], links.first[approach + 1]):
            side, cell, squareness = links.sides[link], links.cells[link], links.squareness[link]
            use = use_of(rule.units, policy[cell], side, squareness)
            longest[side, cell] = use * squareness / demand


@kernel
def find_forward_speeds(
    rule: Rule,
    longest: Floats,
    density: Floats,
    policy: Ints,
    blocks: Ints,
    moves: Floats,
    headway: Floats,
) -> None:
    """Set how far each of the `moves` takes people along their heading, as doorways allow."""
    limit_doorways(rule.doorway_links, density, 0, longest)
    for block in blocks:
        cell = block * BLOCK
        x, y = load(moves, cell), load(moves, density.size + cell)
        x, y = not_backwards(rule, policy, cell, x, y)
        if rule.doorway_blocks[block]:
            x, y = throttled(rule, x, y, longest, cell, x)
        unit_x, unit_y = look_up_pairs(rule.units, policy, cell)
        store(headway, cell, x * unit_x + y * unit_y)


@inlined
def store_odds(rule: Rule, longest: Floats, block: int, x: Vector, y: Vector, odds: Floats) -> None:
    """A block's rows of P: staying, the eight neighbours as `neighbours` has them, and exiting."""
    if rule.doorway_blocks[block]:
        x, y = throttled(rule, x, y, longest, block * BLOCK, x)
    stays, sent, gone = scatter(rule, block, splat(1.0), x, y)
    at = block * 10 * BLOCK
    store(odds, at, stays)
    for neighbour in range(8):
        store(odds, at + (1 + neighbour) * BLOCK, sent[neighbour])
    store(odds, at + 9 * BLOCK, gone)


@kernel
def tabulate_odds(
    rule: Rule,
    longest: Floats,
    least: Floats,
    policy: Ints,
    blocks: Ints,
    moves: Floats,
    odds: Floats,
) -> None:
    """`odds` is (block, outcome, element)."""
    for block in blocks:
        x, y = load(moves, block * BLOCK), load(moves, policy.size + block * BLOCK)
        x, y = not_backwards(rule, policy, block * BLOCK, x, y)
        if least.size:
            x, y = at_least(rule, policy, block * BLOCK, (x, y), load(least, block * BLOCK))
        store_odds(rule, longest, block, x, y, odds)
