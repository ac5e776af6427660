"""The interaction velocity of a block of cells, for every heading at once."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, aligned_zeros
from .jit import helper, inlined
from .lanes import LANES, load, splat, store, to_byte, to_mask, where
from .sensory_region import IN_THE_OPEN, Sensor

# In a table of pushes, heading k has its x lanes at k * PUSH and its y lanes right after.
PUSH = 2 * LANES
# The space past an open exit holds this share of the nearby density. With much more, narrow exits
# fall short of their capacity; with none, people crowd into the doorway.
_PAST_AN_EXIT = 0.2


class Scratch(NamedTuple):
    """One thread's working space."""

    pair_sums: Floats
    pushes: Floats
    occupied: Ints  # for each block, one bit a cell
    near: Ints  # for each block, whether anyone is within reach
    longest: Floats  # (side, cell): the longest move that doorways allow


def table_length(sensor: Sensor) -> int:
    return (sensor.directions + 1) * PUSH


def new_scratch(sensor: Sensor, size: int) -> Scratch:
    marks = np.zeros((2, size // LANES), np.uint8)
    sums = aligned_zeros(len(sensor.offsets) * LANES)
    return Scratch(
        sums, aligned_zeros(table_length(sensor)), marks[0], marks[1], np.full((4, size), np.inf)
    )


@helper
def mark_near(
    sensor: Sensor, scratch: Scratch, pitch: int, density: Floats, start: int, blocks: Ints
) -> None:
    """Mark which of `blocks` have anyone within reach, in the field at `start` of `density`."""
    if sensor.reach == 0 or blocks.size == 0:
        return
    row, count = pitch // LANES, scratch.near.size
    sideways = (sensor.reach - 1) // LANES + 1
    margin = sensor.reach * row + sideways
    low, high = max(blocks[0] - margin, 0), min(blocks[-1] + margin + 1, count)
    for block in range(low, high):
        scratch.near[block] = 0
        present = load(density, start + block * LANES) > sensor.negligible
        scratch.occupied[block] = to_byte(present)
    for block in range(low, high):
        cells = np.int64(scratch.occupied[block])
        if cells == 0:
            continue
        # The farthest block on either side is within reach of some of the cells only.
        spare = sideways * LANES - sensor.reach
        left = block - sideways + (cells & (255 >> spare) == 0)
        right = block + sideways - (cells >> spare == 0)
        # A block with the same cells taken just below has marked all but the top row already.
        repeats = block - row >= low and scratch.occupied[block - row] == cells
        for up in range(sensor.reach if repeats else -sensor.reach, sensor.reach + 1):
            for other in range(max(left + up * row, 0), min(right + up * row + 1, count)):
                scratch.near[other] = 1


@inlined
def _seen(sensor: Sensor, density: Floats, centre: int, slot: int, pair: int, fill: float) -> tuple:
    """The densities of an opposite pair of cells, with `fill` for those that are hidden."""
    # An index outside the array belongs to hidden cells, so any valid one will do.
    offset, last = sensor.offsets[pair], density.size - LANES
    ahead = load(density, min(max(centre + offset, 0), last))
    behind = load(density, min(max(centre - offset, 0), last))
    fill_ahead = where(to_mask(sensor.filled[slot, pair, 0]), fill, _PAST_AN_EXIT * fill)
    fill_behind = where(to_mask(sensor.filled[slot, pair, 1]), fill, _PAST_AN_EXIT * fill)
    ahead = where(to_mask(sensor.in_sight[slot, pair, 0]), ahead, fill_ahead)
    return ahead, where(to_mask(sensor.in_sight[slot, pair, 1]), behind, fill_behind)


@helper
def sense(
    sensor: Sensor, sums: Floats, density: Floats, start: int, block: int, pushes: Floats, at: int
) -> None:
    """Write a block's table of V_int·dt/h into `pushes` from `at`."""
    centre, slot = start + block * LANES, sensor.slot[block]
    fill = ring_x = ring_y = splat(0.0)
    if slot != IN_THE_OPEN:
        for pair in range(sensor.offsets.size):
            ahead, behind = _seen(sensor, density, centre, slot, pair, splat(0.0))
            fill += sensor.fill_weights[pair] * (ahead + behind)
        fill *= load(sensor.fill_scale, slot * LANES)
    for pair in range(sensor.offsets.size):
        if slot == IN_THE_OPEN:
            ahead = load(density, centre + sensor.offsets[pair])
            behind = load(density, centre - sensor.offsets[pair])
        else:
            ahead, behind = _seen(sensor, density, centre, slot, pair, fill)
        store(sums, pair * LANES, ahead + behind)
        ring_x += sensor.ring_weights[pair, 0] * (ahead - behind)
        ring_y += sensor.ring_weights[pair, 1] * (ahead - behind)

    # Each heading's push is half the ring's plus a part that changes sign on turning round.
    half = sensor.directions // 2
    turned_x = turned_y = splat(0.0)
    for sector in range(half):
        store(pushes, at + sector * PUSH, turned_x)
        store(pushes, at + sector * PUSH + LANES, turned_y)
        sector_x = sector_y = splat(0.0)
        for term in range(sensor.sector_first[sector], sensor.sector_first[sector + 1]):
            unsigned = np.uint64(term)
            pair_sum = load(sums, sensor.term_pairs[unsigned] * LANES)
            sector_x += sensor.term_weights[unsigned, 0] * pair_sum
            sector_y += sensor.term_weights[unsigned, 1] * pair_sum
        turned_x += sector_x
        turned_y += sector_y
    for sector in range(half):
        facing, away = at + sector * PUSH, at + (sector + half) * PUSH
        own_x = 0.5 * turned_x - load(pushes, facing)
        own_y = 0.5 * turned_y - load(pushes, facing + LANES)
        store(pushes, facing, 0.5 * ring_x + own_x)
        store(pushes, facing + LANES, 0.5 * ring_y + own_y)
        store(pushes, away, 0.5 * ring_x - own_x)
        store(pushes, away + LANES, 0.5 * ring_y - own_y)
    store(pushes, at + sensor.directions * PUSH, 0.0)
    store(pushes, at + sensor.directions * PUSH + LANES, 0.0)
