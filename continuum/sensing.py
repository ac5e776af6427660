"""The interaction velocity of a block of cells, for one heading or for all at once."""

from typing import NamedTuple

import numpy as np

from .constants import PAST_AN_EXIT
from .runtime.arrays import Floats, Ints, aligned_zeros, untouched_zeros
from .runtime.jit import helper, inlined, kernel
from .runtime.simd import BLOCK, Vector, load, splat, store, to_byte, to_mask, where
from .sensory_region import IN_THE_OPEN, Sensor

# In a table of pushes, heading k has its x vector at k * PUSH and its y vector right after.
PUSH = 2 * BLOCK


class Scratch(NamedTuple):
    """One thread's working space."""

    seen: Floats  # one row: what a block near a wall sees, cell after cell of the sensory region
    pair_sums: Floats
    pushes: Floats
    occupied: Ints  # for each block, one bit a cell
    near: Ints  # for each block, whether anyone is within reach
    tolls: Floats  # (side, cell), as in velocity.py


def table_length(sensor: Sensor) -> int:
    return (sensor.directions + 1) * PUSH


def new_scratch(sensor: Sensor, size: int) -> Scratch:
    return Scratch(
        seen=aligned_zeros(1, 2 * len(sensor.pairs) * BLOCK),
        pair_sums=aligned_zeros(len(sensor.pairs) * BLOCK),
        pushes=aligned_zeros(table_length(sensor)),
        occupied=np.zeros(size // BLOCK, np.uint8),
        near=np.zeros(size // BLOCK, np.uint8),
        tolls=untouched_zeros(4, size),
    )


@helper
def mark_near(
    sensor: Sensor, scratch: Scratch, pitch: int, density: Floats, start: int, span: tuple
) -> None:
    """Mark the blocks in a `span` that have anyone within reach.

    Here and below, `density` has rows, and the field starts at element `start`.
    """
    if sensor.reach == 0:
        return
    (first, stop), row, count = span, pitch // BLOCK, scratch.near.size
    sideways = (sensor.reach - 1) // BLOCK + 1
    margin = sensor.reach * row + sideways
    low, high = max(first - margin, 0), min(stop + margin, count)
    for block in range(low, high):
        scratch.near[block] = 0
        present = load(density, start + block * BLOCK) > sensor.negligible
        scratch.occupied[block] = to_byte(present)
    for block in range(low, high):
        cells = np.int64(scratch.occupied[block])
        if cells == 0:
            continue
        # The farthest block on either side is within reach of some of the cells only.
        spare = sideways * BLOCK - sensor.reach
        left = block - sideways + (cells & (255 >> spare) == 0)
        right = block + sideways - (cells >> spare == 0)
        # A block with the same cells taken just below has marked all but the top row already.
        repeats = block - row >= low and scratch.occupied[block - row] == cells
        for up in range(sensor.reach if repeats else -sensor.reach, sensor.reach + 1):
            for other in range(max(left + up * row, 0), min(right + up * row + 1, count)):
                scratch.near[other] = 1


@inlined
def look(sensor: Sensor, seen: Floats, density: Floats, start: int, block: int) -> tuple:
    """A block's view: an array, an origin in it, and which row of the sensor's offsets applies."""
    centre, slot = start + block * BLOCK, sensor.slot[block]
    if slot == IN_THE_OPEN:
        return density, centre, 0
    fill, cells = splat(0.0), sensor.offsets.shape[1]
    for cell in range(cells):
        # An index outside the array belongs to hidden cells, so any valid one will do.
        there = load(density, min(max(centre + sensor.offsets[0, cell], 0), density.size - BLOCK))
        there = where(to_mask(sensor.in_sight[np.uint64(slot), cell]), there, 0.0)
        store(seen, cell * BLOCK, there)
        fill += sensor.fill_weights[cell] * there
    fill *= load(sensor.fill_scale, slot * BLOCK)
    for cell in range(cells):
        in_sight = sensor.in_sight[np.uint64(slot), cell]
        if in_sight != 255:
            walled = to_mask(sensor.filled[np.uint64(slot), cell])
            hidden = where(walled, fill, PAST_AN_EXIT * fill)
            store(seen, cell * BLOCK, where(to_mask(in_sight), load(seen, cell * BLOCK), hidden))
    return seen, 0, 1


@inlined
def sense_ahead(sensor: Sensor, view: tuple, heading: int) -> tuple[Vector, Vector]:
    """A block's V_int·dt/h for one heading."""
    source, origin, row = view
    offsets, weights = sensor.facing_offsets[row], sensor.facing_weights
    # Two sums a component, so that no addition waits for the one before.
    x = y = other_x = other_y = splat(0.0)
    for term in range(sensor.facing_first[heading], sensor.facing_first[heading + 1], 2):
        even, odd = np.uint64(term), np.uint64(term + 1)
        one, other = load(source, origin + offsets[even]), load(source, origin + offsets[odd])
        x, y = x + weights[even, 0] * one, y + weights[even, 1] * one
        other_x, other_y = other_x + weights[odd, 0] * other, other_y + weights[odd, 1] * other
    return x + other_x, y + other_y


@inlined
def sense_around(sensor: Sensor, sums: Floats, view: tuple, pushes: Floats, at: int) -> None:
    """Write a block's table of V_int·dt/h, for every heading, into `pushes` from `at`."""
    source, origin, row = view
    offsets, ring_x, ring_y = sensor.offsets[row], splat(0.0), splat(0.0)
    for pair in range(sensor.pairs.shape[0]):
        ahead = load(source, origin + offsets[2 * pair])
        behind = load(source, origin + offsets[2 * pair + 1])
        store(sums, pair * BLOCK, ahead + behind)
        ring_x += sensor.ring_weights[pair, 0] * (ahead - behind)
        ring_y += sensor.ring_weights[pair, 1] * (ahead - behind)

    # Each heading's push is half the ring's plus a part that changes sign on turning round.
    half = sensor.directions // 2
    turned_x = turned_y = splat(0.0)
    for sector in range(half):
        store(pushes, at + sector * PUSH, turned_x)
        store(pushes, at + sector * PUSH + BLOCK, turned_y)
        sector_x = sector_y = splat(0.0)
        for term in range(sensor.sector_first[sector], sensor.sector_first[sector + 1]):
            unsigned = np.uint64(term)
            pair_sum = load(sums, sensor.term_pairs[unsigned] * BLOCK)
            sector_x += sensor.term_weights[unsigned, 0] * pair_sum
            sector_y += sensor.term_weights[unsigned, 1] * pair_sum
        turned_x += sector_x
        turned_y += sector_y
    for sector in range(half):
        facing, away = at + sector * PUSH, at + (sector + half) * PUSH
        own_x = 0.5 * turned_x - load(pushes, facing)
        own_y = 0.5 * turned_y - load(pushes, facing + BLOCK)
        store(pushes, facing, 0.5 * ring_x + own_x)
        store(pushes, facing + BLOCK, 0.5 * ring_y + own_y)
        store(pushes, away, 0.5 * ring_x - own_x)
        store(pushes, away + BLOCK, 0.5 * ring_y - own_y)
    store(pushes, at + sensor.directions * PUSH, 0.0)
    store(pushes, at + sensor.directions * PUSH + BLOCK, 0.0)


@kernel
def find_near(sensor: Sensor, scratch: Scratch, pitch: int, density: Floats) -> None:
    mark_near(sensor, scratch, pitch, density, 0, (0, scratch.near.size))


@kernel
def tabulate_pushes(
    sensor: Sensor, scratch: Scratch, density: Floats, blocks: Ints, pushes: Floats
) -> None:
    """The tables of these blocks, one after another."""
    for rank in range(blocks.size):
        view = look(sensor, scratch.seen, density, 0, blocks[rank])
        sense_around(sensor, scratch.pair_sums, view, pushes, rank * scratch.pushes.size)
