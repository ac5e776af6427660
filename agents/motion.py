"""The Euler-Maruyama step of many walkers, binned as they land. Lengths are in cells."""

from typing import NamedTuple

import numpy as np

from ..continuum.arrays import Floats, Ints
from ..continuum.jit import kernel
from ..continuum.walls import NO_EXIT
from .collisions import careful_step
from .noise import fill_normals
from .people import GONE, People
from .steering import CENTRE, CLEARANCE, COST, drift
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
    log: Floats  # receives the crossings of doorways; no rows if these have no capacity


@kernel
def move_walkers(
    terrain: Terrain, people: People, tick: Tick, tally: Tally, first: int, stop: int
) -> int:
    """Returns the number of crossings logged."""
    logged = 0
    layout, records = terrain.floor.walls.layout, tick.records
    noise_x, noise_y = tally.noise[0], tally.noise[1]
    for batch in range(first, stop, BATCH):
        if tick.diffusion > 0:
            fill_normals(tick.key, batch, np.sqrt(2 * tick.diffusion), noise_x, noise_y)
        for signed in range(min(BATCH, stop - batch)):
            place, walker = np.uint64(signed), np.uint64(batch + signed)
            cell = int(people.cell[walker])
            if cell == GONE:
                continue
            rank = np.uint64(tick.record_of[np.uint64(cell)])
            x, y = people.x[walker], people.y[walker]
            off_x, off_y = x - records[rank, CENTRE], y - records[rank, CENTRE + 1]
            dx, dy = drift(records, rank, off_x, off_y, tick.limit)
            all_x, all_y = dx + noise_x[place], dy + noise_y[place]
            farthest = max(max(abs(off_x), abs(off_y)), max(abs(off_x + all_x), abs(off_y + all_y)))
            if farthest < records[rank, CLEARANCE]:
                x, y = x + all_x, y + all_y
                cell = layout.base + int(y) * layout.pitch + int(x)
            else:
                move, start = (x, y, dx, dy, noise_x[place], noise_y[place]), cell
                x, y, cell, way, spent = careful_step(
                    terrain, cell, move, tick.diffusion, tick.key, batch + signed
                )
                if tally.log.shape[0]:
                    turnstile, share = 2 * way, spent
                    if way == NO_EXIT:
                        all_x, all_y = x - move[0], y - move[1]
                        turnstile, share = turnstile_crossed(
                            terrain, move[0], move[1], all_x, all_y
                        )
                    if turnstile != NO_TURNSTILE:
                        cost = people.cost[walker] + records[rank, COST]
                        entry = tally.log[logged]
                        entry[WALKER], entry[TURNSTILE], entry[SHARE] = walker, turnstile, share
                        entry[CELL], entry[X], entry[Y] = start, move[0], move[1]
                        entry[DX], entry[DY], entry[PAID] = all_x, all_y, cost
                        logged += 1
                if way != NO_EXIT:
                    people.cell[walker], people.x[walker], people.y[walker] = GONE, np.nan, np.nan
                    people.exit_index[walker], people.exit_step[walker] = way, tick.number + spent
                    people.cost[walker] += spent * records[rank, COST]
                    tally.by_exit[way] += 1
                    continue
            people.x[walker], people.y[walker], people.cell[walker] = x, y, cell
            people.cost[walker] += records[rank, COST]
            tally.by_cell[np.uint64(cell)] += 1
    return logged
