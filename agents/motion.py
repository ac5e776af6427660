"""The Euler-Maruyama step of many walkers, binned as they land. Lengths are in cells."""

from typing import NamedTuple

import numpy as np

from ..continuum.arrays import Floats, Ints
from ..continuum.jit import kernel
from ..continuum.walls import NO_EXIT
from .collisions import careful_step
from .noise import fill_normals
from .steering import CENTRE, CLEARANCE, COST, drift
from .terrain import Terrain

GONE = -1
BATCH = 512


class People(NamedTuple):
    x: Floats
    y: Floats
    cell: Ints  # GONE after leaving
    exit_index: Ints
    exit_step: Floats  # the time of leaving, in steps
    cost: Floats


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


@kernel
def move_walkers(
    terrain: Terrain, people: People, tick: Tick, tally: Tally, first: int, stop: int
) -> None:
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
                move = x, y, dx, dy, noise_x[place], noise_y[place]
                x, y, cell, way, spent = careful_step(
                    terrain, cell, move, tick.diffusion, tick.key, batch + signed
                )
                if way != NO_EXIT:
                    people.cell[walker], people.x[walker], people.y[walker] = GONE, np.nan, np.nan
                    people.exit_index[walker], people.exit_step[walker] = way, tick.number + spent
                    people.cost[walker] += spent * records[rank, COST]
                    tally.by_exit[way] += 1
                    continue
            people.x[walker], people.y[walker], people.cell[walker] = x, y, cell
            people.cost[walker] += records[rank, COST]
            tally.by_cell[np.uint64(cell)] += 1
