"""The Euler-Maruyama step of many walkers, binned as they land. Lengths are in cells."""

from typing import NamedTuple

import numpy as np

from ..continuum.arrays import Floats, Ints
from ..continuum.jit import helper, kernel
from ..continuum.walls import NO_EXIT, Layout
from .collisions import careful_step
from .noise import fill_normals
from .people import GONE, People
from .steering import BOX, COST, drift
from .terrain import Terrain
from .turnstiles import (
    CELL,
    DX,
    DY,
    NO_TURNSTILE,
    PAID,
    SHARE,
    TURNSTILE,
    WALKER,
    X,
    Y,
    turnstile_crossed,
)

BATCH = 512


class Tick(NamedTuple):
    """What all walkers share during one step."""

    number: int
    key: np.uint64
    diffusion: float
    limit: float
    record_of: Ints
    records: Floats


class Tally(NamedTuple):
    """One thread's counts. Being whole numbers, they add up the same in any order."""

    by_cell: Ints
    by_exit: Ints
    noise: Floats  # working space, (axis, BATCH)
    left_over: Ints  # working space, (BATCH)
    log: Floats  # receives the crossings of doorways; no rows if these have no capacity


@helper
def _move_in_the_clear(
    layout: Layout, people: People, tick: Tick, tally: Tally, first: int, count: int
) -> int:
    """Move those who stay in their cell's free box; list the others, and return their number."""
    records, left_over = tick.records, 0
    for signed in range(count):
        place, walker = np.uint64(signed), np.uint64(first + signed)
        cell = people.cell[walker]
        if cell == GONE:
            continue
        rank = np.uint64(tick.record_of[np.uint64(cell)])
        x, y = people.x[walker], people.y[walker]
        dx, dy = drift(records, rank, x, y, tick.limit)
        x, y = x + (dx + tally.noise[0, place]), y + (dy + tally.noise[1, place])
        within_x = (records[rank, BOX] < x) & (x < records[rank, BOX + 2])
        if within_x & (records[rank, BOX + 1] < y) & (y < records[rank, BOX + 3]):
            landed = layout.base + int(y) * layout.pitch + int(x)
            people.x[walker], people.y[walker], people.cell[walker] = x, y, landed
            people.cost[walker] += records[rank, COST]
        else:
            tally.left_over[left_over] = signed
            left_over += 1
    return left_over


@kernel
def move_walkers(
    terrain: Terrain, people: People, tick: Tick, tally: Tally, first: int, stop: int
) -> int:
    """Returns the number of crossings logged."""
    records, noise, logged = tick.records, tally.noise, 0
    for batch in range(first, stop, BATCH):
        count = min(BATCH, stop - batch)
        if tick.diffusion > 0:
            fill_normals(tick.key, batch, np.sqrt(2 * tick.diffusion), noise[0], noise[1])
        left = _move_in_the_clear(terrain.floor.walls.layout, people, tick, tally, batch, count)
        for place in tally.left_over[:left]:
            walker = batch + place
            from_x, from_y, start = people.x[walker], people.y[walker], int(people.cell[walker])
            rank = np.uint64(tick.record_of[start])
            dx, dy = drift(records, rank, from_x, from_y, tick.limit)
            move = from_x, from_y, dx, dy, noise[0, place], noise[1, place]
            x, y, cell, way, spent = careful_step(
                terrain, start, move, tick.diffusion, tick.key, walker
            )
            if tally.log.shape[0]:
                turnstile, share = 2 * way, spent
                if way == NO_EXIT:
                    dx, dy = x - from_x, y - from_y
                    turnstile, share = turnstile_crossed(terrain, from_x, from_y, dx, dy)
                if turnstile != NO_TURNSTILE:
                    entry = tally.log[logged]
                    entry[WALKER], entry[TURNSTILE], entry[SHARE] = walker, turnstile, share
                    entry[CELL], entry[X], entry[Y] = start, from_x, from_y
                    entry[DX], entry[DY] = dx, dy
                    entry[PAID] = people.cost[walker] + records[rank, COST]
                    logged += 1
            people.cost[walker] += spent * records[rank, COST]
            if way == NO_EXIT:
                people.x[walker], people.y[walker], people.cell[walker] = x, y, cell
            else:
                people.x[walker], people.y[walker], people.cell[walker] = np.nan, np.nan, GONE
                people.exit_index[walker], people.exit_step[walker] = way, tick.number + spent
                tally.by_exit[way] += 1
        # Counting in a loop of its own lets the processor overlap the walkers' moves above.
        for landed in people.cell[batch : batch + count]:
            if landed != GONE:
                tally.by_cell[np.uint64(landed)] += 1
    return logged
