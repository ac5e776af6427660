"""The Euler-Maruyama step of many walkers, binned as they land. Lengths are in cells."""

from typing import NamedTuple

import numpy as np

from ..continuum.arrays import Floats, Ints
from ..continuum.jit import helper, inlined, kernel
from ..continuum.lanes import (
    LANES,
    Lanes,
    gather,
    gather_rows,
    load,
    magnitude,
    maximum,
    minimum,
    rounded_down,
    store,
    to_byte,
    to_mask,
    where,
)
from ..continuum.walls import NO_EXIT, Layout
from .collisions import careful_step
from .noise import fill_normals
from .people import GONE, People
from .steering import COST, HEADER, ROWS, WALLS, bilinear, drift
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
    record_at: Floats  # where each occupied cell's record starts in `records`
    records: Floats


class Tally(NamedTuple):
    """One thread's counts. Being whole numbers, they add up the same in any order."""

    by_cell: Ints
    by_exit: Ints
    noise: Floats  # working space, (axis, BATCH)
    rows: Ints  # working space, (2, BATCH)
    left_over: Ints  # working space, (BATCH)
    log: Floats  # receives the crossings of doorways; no rows if these have no capacity


@inlined
def _clip(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return minimum(maximum(value, low), high)


@inlined
def _depth(x: Lanes, y: Lanes, box: tuple) -> Lanes:
    """How far inside a box some points are."""
    return minimum(minimum(x - box[0], box[2] - x), minimum(y - box[1], box[3] - y))


@helper
def _move_in_the_clear(
    layout: Layout, people: People, tick: Tick, tally: Tally, first: int, count: int
) -> int:
    """Move those who stay in their cell's free box, sliding along and reflecting off its walls.

    Lists the others, and returns their number.
    """
    records, limit, left_over, whole = tick.records, tick.limit, 0, count - count % LANES
    # Finding the rows first keeps the loop below free of one lookup waiting for another.
    for place in range(0, whole, LANES):
        x, y = load(people.x, first + place), load(people.y, first + place)
        record = gather(tick.record_at, 0, maximum(load(people.cell, first + place), 0.0))
        quadrant = where(x - rounded_down(x) < 0.5, LANES, 0.0)
        quadrant += where(y - rounded_down(y) < 0.5, 2 * LANES, 0.0)
        store(tally.rows, place, record + HEADER * LANES)
        store(tally.rows, BATCH + place, record + quadrant)
    for place in range(0, whole, LANES):
        at = first + place
        cell = load(people.cell, at)
        inside = to_byte(cell > GONE)
        if not inside:
            continue
        x, y = load(people.x, at), load(people.y, at)
        _, _, left, bottom, right, top, cost, _ = gather_rows(records, tally.rows, place)
        across, along = x - rounded_down(x) - 0.5, y - rounded_down(y) - 0.5
        terms = gather_rows(records, tally.rows, BATCH + place)
        dx, dy = bilinear(terms, magnitude(across), magnitude(along))
        drift_x, drift_y = x + _clip(dx, -limit, limit), y + _clip(dy, -limit, limit)
        noise_x, noise_y = load(tally.noise, place), load(tally.noise, BATCH + place)
        to_x, to_y, box = drift_x + noise_x, drift_y + noise_y, (left, bottom, right, top)
        within = _depth(to_x, to_y, box) > 0.0
        clear = to_byte(within) & inside
        if clear != inside:
            walls = gather_rows(records[:, WALLS - HEADER :], tally.rows, place)
            slid_x, slid_y = _clip(drift_x, walls[0], walls[2]), _clip(drift_y, walls[1], walls[3])
            free_x, free_y = slid_x + noise_x, slid_y + noise_y
            to_x = where(within, to_x, 2.0 * _clip(free_x, walls[0], walls[2]) - free_x)
            to_y = where(within, to_y, 2.0 * _clip(free_y, walls[1], walls[3]) - free_y)
            depth = minimum(_depth(slid_x, slid_y, box), _depth(to_x, to_y, box))
            clear |= to_byte(depth > -1e-9) & to_byte(left < right) & inside
        moves = to_mask(clear)
        landed = layout.base + rounded_down(to_y) * layout.pitch + rounded_down(to_x)
        store(people.x, at, where(moves, to_x, x))
        store(people.y, at, where(moves, to_y, y))
        store(people.cell, at, where(moves, landed, cell))
        store(people.cost, at, load(people.cost, at) + where(moves, cost, 0.0))
        if clear != inside:
            for lane in range(LANES):
                tally.left_over[left_over] = place + lane
                left_over += (inside ^ clear) >> lane & 1
    for place in range(whole, count):
        tally.left_over[left_over] = place
        left_over += people.cell[first + place] != GONE
    return left_over


@kernel
def move_walkers(
    terrain: Terrain, people: People, tick: Tick, tally: Tally, first: int, stop: int
) -> int:
    """`first` is a multiple of the lanes. Returns the number of crossings logged."""
    noise, logged = tally.noise, 0
    for batch in range(first, stop, BATCH):
        count = min(BATCH, stop - batch)
        if tick.diffusion > 0:
            fill_normals(tick.key, batch, np.sqrt(2 * tick.diffusion), noise[0], noise[1])
        left = _move_in_the_clear(terrain.floor.walls.layout, people, tick, tally, batch, count)
        for place in tally.left_over[:left]:
            walker = batch + place
            from_x, from_y, start = people.x[walker], people.y[walker], int(people.cell[walker])
            record = tick.records[int(tick.record_at[start]) // (ROWS * LANES)]
            dx, dy = drift(record, from_x, from_y, tick.limit)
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
                    entry[PAID] = people.cost[walker] + record[HEADER, COST]
                    logged += 1
            people.cost[walker] += spent * record[HEADER, COST]
            if way == NO_EXIT:
                people.x[walker], people.y[walker], people.cell[walker] = x, y, cell
            else:
                people.x[walker], people.y[walker], people.cell[walker] = np.nan, np.nan, GONE
                people.exit_index[walker], people.exit_step[walker] = way, tick.number + spent
                tally.by_exit[way] += 1
        for landed in people.cell[batch : batch + count]:
            if landed != GONE:
                tally.by_cell[np.uint64(landed)] += 1
    return logged
