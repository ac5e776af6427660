"""The semi-Lagrangian scheme for the HJB equation: φ = min over a of (ℓ·dt + Pφ'). First order."""

from typing import NamedTuple

import numpy as np

from .controls import STAND
from .rule import Rule
from .runtime.arrays import Floats, Ints
from .runtime.jit import inlined, kernel
from .runtime.simd import (
    BLOCK,
    Vector,
    block_offsets,
    gather,
    load,
    look_up_pairs,
    magnitude,
    maximum,
    minimum,
    splat,
    store,
    to_byte,
    where,
)
from .sensing import PUSH, Scratch, look, mark_near, sense_around
from .sensory_region import Sensor
from .transition import expect, interpolate, neighbours
from .velocity import set_tolls, velocity

NOBODY_NEAR = -1
_ROUND_OFF = 1e-13


class Sweep(NamedTuple):
    """What a run of backward steps reads and writes. A single row stands for every step."""

    steps: int
    step: float
    never: float  # the value from which people give up and stand
    densities: Floats  # (step, cell)
    costs: Floats  # (step, control or 1, cell)
    policies: Ints  # (step, cell): receives the best controls
    judged: Ints  # (step, cell): a policy whose regret is wanted, or no rows
    followers: Floats  # (step, cell): the density of those who follow it
    regrets: Floats  # accumulates that density × (Q(judged) − min Q), cell by cell
    frozen_at: Ints  # where each block's table starts in `frozen_pushes`; empty to sense afresh
    frozen_pushes: Floats
    waits: Floats  # the steps that a queue adds to crossing each cell; empty for none


@inlined
def move_of(
    rule: Rule, tolls: Floats, policy: Ints, place: tuple, pushes: Floats, wait: Vector
) -> tuple:
    """The `velocity` of a block under a policy.

    `place` is its cell, where its row of the policy starts, and where its table of pushes does.
    """
    cell, start, at = place
    own = x, y = look_up_pairs(rule.moves, policy, start + cell)
    if at != NOBODY_NEAR:
        row = gather(rule.push_rows, 0, load(policy, start + cell)) + block_offsets()
        x, y = x + gather(pushes, at, row), y + gather(pushes, at + BLOCK, row)
    return velocity(rule, tolls, cell, x, own, (x, y), rule.least_pace, wait)


@inlined
def _best_alone(rule: Rule, terms: tuple) -> tuple[Vector, Vector]:
    """With nobody near, a quadrant's controls share their neighbours, and need no selects."""
    least, best = splat(0.0 if rule.first_offered == STAND else np.inf), splat(STAND)
    prunes = rule.axis_share > 0
    if prunes:
        for side in range(4):
            change = rule.axis_share * terms[side]
            best = where(change < least, rule.quadrant_starts[side], best)
            least = minimum(change, least)
        prunes = to_byte(least < 0.0) == 255
    for quadrant in range(4):
        along_x = terms[2] if quadrant == 1 or quadrant == 2 else terms[0]
        along_y = terms[3] if quadrant > 1 else terms[1]
        twist = terms[4 + quadrant]
        # If a slope is uphill even with the twist's help, a step along the other axis does better.
        relief = rule.axis_share * minimum(twist, 0.0)
        if prunes and not to_byte(along_x + relief < 0.0) & to_byte(along_y + relief < 0.0):
            continue
        for control in range(rule.quadrant_starts[quadrant], rule.quadrant_starts[quadrant + 1]):
            unsigned = np.uint64(control)
            share_x, share_y = rule.shares[unsigned, 0], rule.shares[unsigned, 1]
            change = share_x * (along_x + share_y * twist) + share_y * along_y
            best = where(change < least, rule.shares[unsigned, 2], best)
            least = minimum(change, least)
    return least, best


@inlined
def _unless_indifferent(best: Vector, least: Vector, here: Vector, terms: tuple) -> Vector:
    """People stand where no heading gains anything, and opposite ones are as good as each other."""
    round_off = _ROUND_OFF * magnitude(here)
    if to_byte(magnitude(least) > round_off) == 255:
        return best
    along_x = maximum(magnitude(terms[0]), magnitude(terms[2]))
    along_y = maximum(magnitude(terms[1]), magnitude(terms[3]))
    return where(maximum(magnitude(least), minimum(along_x, along_y)) > round_off, best, STAND)


@kernel
def step_back(
    rule: Rule,
    sensor: Sensor,
    scratch: Scratch,
    blocks: Ints,
    sweep: Sweep,
    later: Floats,
    earlier: Floats,
) -> None:
    """Take `sweep.steps` steps back from `later`. The two value arrays swap roles at each step."""
    size, costs = later.size, sweep.costs
    frozen, per_control = sweep.frozen_at.size > 0, costs.shape[1] > 1
    pushes = sweep.frozen_pushes if frozen else scratch.pushes
    for step in range(sweep.steps - 1, -1, -1):
        start = min(step, sweep.densities.shape[0] - 1) * size
        cost_start = min(step, costs.shape[0] - 1) * costs.shape[1] * size
        policy_start = min(step, sweep.policies.shape[0] - 1) * size
        set_tolls(rule, (sweep.densities, sweep.densities, sweep.regrets[:0]), start, scratch.tolls)
        if blocks.size and not frozen:
            span = blocks[0], blocks[-1] + 1
            mark_near(sensor, scratch, rule.pitch, sweep.densities, start, span)
        for block in blocks:
            cell, walled = block * BLOCK, rule.walled_blocks[block]
            at = NOBODY_NEAR
            if frozen:
                at = sweep.frozen_at[block]
            elif scratch.near[block]:
                at, view = 0, look(sensor, scratch.seen, sweep.densities, start, block)
                sense_around(sensor, scratch.pair_sums, view, pushes, at)
            here = load(later, cell)
            around = neighbours(later, cell, rule.pitch, here)
            terms, laplacian = expect(rule.links, rule.pitch, cell, walled, here, around)
            wait = load(sweep.waits, cell) if sweep.waits.size else splat(0.0)
            hindered = rule.hindered_blocks[block] or to_byte(wait > 0.0) != 0

            if at == NOBODY_NEAR and not (per_control or hindered):
                least, best = _best_alone(rule, terms)
            else:
                least, best = splat(np.inf), splat(STAND)
                for control in range(rule.first_offered, rule.moves.shape[0]):
                    unsigned = np.uint64(control)
                    own = x, y = splat(rule.moves[unsigned, 0]), splat(rule.moves[unsigned, 1])
                    if at != NOBODY_NEAR:
                        row = at + rule.headings[unsigned] * PUSH
                        x, y = x + load(pushes, row), y + load(pushes, row + BLOCK)
                    if hindered or rule.least_pace > -np.inf:
                        x, y = velocity(
                            rule, scratch.tolls, cell, x, own, (x, y), rule.least_pace, wait
                        )
                    change = interpolate(terms, x, y, rule.limit)
                    if per_control:
                        change += sweep.step * load(costs, cost_start + control * size + cell)
                    best = where(change < least, rule.shares[unsigned, 2], best)
                    least = minimum(change, least)
            value = here + (least + rule.diffusion * laplacian)
            if not per_control:
                best = _unless_indifferent(best, least, here, terms)
                value += sweep.step * load(costs, cost_start + cell)
            if walled:
                value = where(load(rule.fraction, cell) > 0.0, value, 0.0)
            store(earlier, cell, value)
            store(sweep.policies, policy_start + cell, where(value < sweep.never, best, STAND))

            if sweep.judged.shape[0] == 0:
                continue
            chosen = load(sweep.judged, step * size + cell)
            mass = where(chosen == best, 0.0, load(sweep.followers, step * size + cell))
            mass = where(value < sweep.never, mass, 0.0)
            if not to_byte(mass > 0.0):
                continue
            x, y = move_of(rule, scratch.tolls, sweep.judged, (cell, step * size, at), pushes, wait)
            change = interpolate(terms, x, y, rule.limit)
            if per_control:
                rows = chosen * size + block_offsets()
                change += sweep.step * gather(costs, cost_start + cell, rows)
            regret = where(change > least, mass * (change - least), 0.0)
            store(sweep.regrets, cell, load(sweep.regrets, cell) + regret)
        later, earlier = earlier, later
