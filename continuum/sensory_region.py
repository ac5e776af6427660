"""The weights of the sensory integral, and which cells each cell can see.

V_int(x, a) = −C ∫ (ζ − x) / |ζ − x|² ρ(ζ) dζ over the half annulus R0 ≤ |ζ − x| ≤ R that faces a.
Each of the K half planes is K/2 sectors, so turning by one heading gains one sector and loses its
opposite. Opposite cells have opposite weights, and are handled in pairs.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .constants import SENSING_RAYS, WALL_FILL_WIDTH
from .geometry.cut_cells import first_hits
from .geometry.grid import Grid
from .geometry.walls import cells_filed
from .runtime.arrays import Flags, Floats, Ints, aligned_zeros
from .runtime.simd import BLOCK

IN_THE_OPEN = -1


@dataclass(frozen=True, kw_only=True)
class Sensing:
    """The repulsion C felt from people between `inner` (R0) and `outer` (R) ahead.

    What walls hide counts as "empty", as in the paper, or as more of the "crowd" nearby. The space
    past an open exit is all but empty. A doorway passes at most `capacity` per width and time,
    where its width is less a `boundary_layer` on each side. Without `pushes_back`, a crowd can stop
    people and turn them aside, but not drive them back.
    """

    repulsion: float
    inner: float
    outer: float
    walls_as: Literal["crowd", "empty"] = "crowd"
    capacity: float | None = None
    pushes_back: bool = True
    boundary_layer: float = 0.0


class Sensor(NamedTuple):
    """The sensory integral on one grid, as displacements in cells per step."""

    directions: int
    reach: int  # in cells; 0 when nobody is sensed
    negligible: float  # no interaction is computed where the density within reach is below this
    pairs: Ints  # (pair, axis): one cell of each opposite pair
    # (row, cell), with cells 2n and 2n + 1 making pair n. Row 0 is for the flat arrays, and row 1
    # for a copy of the region.
    offsets: Ints
    facing_first: Ints  # the terms of heading k, even in number, start at facing_first[k]
    facing_offsets: Ints  # (row, term)
    facing_weights: Floats  # (term, axis)
    ring_weights: Floats  # (pair, axis): the whole annulus
    sector_first: Ints  # the terms of sector j are sector_first[j] : sector_first[j + 1]
    term_pairs: Ints
    term_weights: Floats  # (term, axis)
    slot: Ints  # each block's row in the tables below, or IN_THE_OPEN
    in_sight: Ints  # (slot, cell of the region): one bit for each cell of the block
    filled: Ints  # the same for cells hidden by a wall
    fill_weights: Floats  # (cell of the region): the mean density that stands in for what is hidden
    fill_scale: Floats  # (slot, element)


def _ray_lengths(angles: Floats, cells: Ints, inner: float, outer: float) -> Floats:
    """(ray, cell): how far each ray from the centre runs inside each cell and the annulus."""
    enter, leave = np.array(inner), np.array(outer)
    for slope, middle in zip((np.cos(angles), np.sin(angles)), cells.T, strict=True):
        bounds = (middle - 0.5) / slope[:, None], (middle + 0.5) / slope[:, None]
        enter = np.maximum(enter, np.minimum(*bounds))
        leave = np.minimum(leave, np.maximum(*bounds))
    return np.maximum(leave - enter, 0)


def sector_weights(directions: int, cells: Ints, inner: float, outer: float) -> Floats:
    """(sector, cell, axis) for the half plane that faces the x axis.

    In polar coordinates the integrand is the unit vector alone, so the radial part is a length.
    """
    rays = 4 * -(-SENSING_RAYS // (4 * directions))
    edges = 2 * np.pi * np.arange(rays + 1) / (rays * directions) - np.pi / 2
    weights = []
    for sector in range(directions // 2):
        bounds = edges + 2 * np.pi * sector / directions
        units = np.stack([np.diff(np.sin(bounds)), -np.diff(np.cos(bounds))], axis=1)
        lengths = _ray_lengths((bounds[:-1] + bounds[1:]) / 2, cells, inner, outer)
        weights.append(-np.einsum("rc,ra->ca", lengths, units))
    return np.array(weights)


def _near_exit_lines(grid: Grid, lines: Flags, reach: int) -> Flags:
    return (grid.distance_to(cells_filed(grid.walls, lines)) <= reach) & grid.is_open


def _sight_lines(
    grid: Grid, pairs: Ints, reach: int, sensing: Sensing
) -> tuple[Ints, NDArray[np.uint8]]:
    """The blocks from which something may be hidden, and what each of their cells sees."""
    near = np.any((grid.wall_distance <= reach).reshape(-1, BLOCK), axis=1)
    blocks = grid.blocks[near[grid.blocks]]
    cells = (blocks[:, None] * BLOCK + np.arange(BLOCK)).ravel()
    centres, is_open = grid.centres(cells), grid.is_open[cells]
    in_sight = np.empty((len(blocks), len(pairs), 2), np.uint8)
    for pair, which in np.ndindex(len(pairs), 2):
        move = pairs[pair] * (1 - 2 * which)
        seen = is_open & grid.is_open.take(cells + move @ (1, grid.layout.pitch), mode="clip")
        doubt = seen & (grid.wall_distance[cells] <= np.abs(move).max())
        seen[doubt] = first_hits(grid.floor, grid.walls.solid, centres[doubt], move)[1] < 0
        in_sight[:, pair, which] = np.packbits(seen, bitorder="little")
    shaded = np.any(in_sight != 255, axis=(1, 2))
    if sensing.capacity:
        shaded |= _near_exit_lines(grid, ~grid.walls.solid, reach).reshape(-1, BLOCK)[blocks].any(1)
    return blocks[shaded], in_sight[shaded].reshape(-1, 2 * len(pairs))


def _half_planes(ahead: Floats, behind: Floats) -> tuple[Ints, Ints, Floats]:
    """From (sector, pair, axis) weights: where each heading's terms start, their cells, weights."""
    sectors = np.stack([np.concatenate([ahead, -behind]), np.concatenate([behind, -ahead])], axis=2)
    sectors, half = sectors.reshape(len(sectors), -1, 2), len(ahead)
    twice_round, counts, cells, weights = np.tile(sectors, (2, 1, 1)), [0], [], []
    for heading in range(2 * half):
        plane = twice_round[heading : heading + half].sum(axis=0)
        unused = ~plane.any(axis=1)
        count = np.count_nonzero(~unused)
        cells.append(np.argsort(unused, kind="stable")[: count + count % 2])
        weights.append(plane[cells[-1]])
        counts.append(len(cells[-1]))
    return np.cumsum([*counts, 0]), np.concatenate(cells), np.concatenate(weights)


def _fill_scale(in_sight: NDArray[Any], weights: Floats, sensing: Sensing) -> Floats:
    seen, scale = np.zeros((len(in_sight), BLOCK)), aligned_zeros(len(in_sight), BLOCK)
    for cell, weight in enumerate(weights if sensing.walls_as == "crowd" else ()):
        seen += weight * np.unpackbits(in_sight[:, cell, None], 1, bitorder="little")
    return np.divide(1, seen, out=scale, where=seen > 0)


def _blind_sensor(directions: int) -> Sensor:
    whole, real, bits = np.zeros((1, 2), np.int64), np.zeros((1, 2)), np.zeros((1, 2), np.uint8)
    blanks: dict[str, Any] = {"in_sight": bits, "filled": bits, "fill_weights": real[0]}
    blanks |= dict.fromkeys(["pairs", "offsets", "facing_offsets"], whole)
    blanks |= dict.fromkeys(["facing_first", "sector_first", "term_pairs", "slot"], whole[0])
    blanks |= dict.fromkeys(["facing_weights", "ring_weights", "term_weights", "fill_scale"], real)
    return Sensor(directions=directions, reach=0, negligible=0.0, **blanks)


def build_sensor(
    grid: Grid, sensing: Sensing | None, directions: int, step: float, negligible: float
) -> Sensor:
    """Tabulate V_int on a grid. Interaction speeds below `negligible` may be ignored."""
    if sensing is None or sensing.repulsion == 0:
        return _blind_sensor(directions)
    inner, outer = sensing.inner / grid.cell, sensing.outer / grid.cell
    reach = max(1, int(np.ceil(outer - 0.5 - 1e-9)))
    span = np.arange(-reach, reach + 1)
    # Reversing this list negates it, so cell n and cell −1 − n form a pair.
    cells = np.stack(np.meshgrid(span, span), axis=-1).reshape(-1, 2)
    cells = cells[np.hypot(*np.maximum(np.abs(cells) - 0.5, 0).T) < outer - 1e-9]
    middle = len(cells) // 2
    weights = sector_weights(directions, cells, inner, outer) * sensing.repulsion * step
    ahead, behind = weights[:, middle:], weights[:, middle::-1].copy()
    behind[:, 0] = 0
    pairs, terms = cells[middle:], ahead + behind
    sector, term_pairs = np.nonzero(np.abs(terms).max(axis=2) > 1e-15 * np.abs(terms).max())

    shaded, in_sight = _sight_lines(grid, pairs, reach, sensing)
    slot = np.full(grid.size // BLOCK, IN_THE_OPEN)
    slot[shaded] = np.arange(len(shaded))
    fill = np.repeat(np.exp(-0.5 * np.sum(pairs**2, axis=1) / (WALL_FILL_WIDTH * outer) ** 2), 2)
    fill[1] = 0  # the centre is both cells of its pair
    on_the_grid = np.outer(pairs @ (1, grid.layout.pitch), (1, -1)).ravel()
    offsets = np.array([on_the_grid, BLOCK * np.arange(len(fill))])
    facing_first, facing_cells, facing_weights = _half_planes(ahead, behind)
    return Sensor(
        directions=directions,
        reach=reach,
        negligible=negligible / (2 * sensing.repulsion * (sensing.outer - sensing.inner)),
        pairs=pairs,
        offsets=offsets,
        facing_first=facing_first,
        facing_offsets=offsets.take(facing_cells, axis=1),
        facing_weights=facing_weights,
        ring_weights=np.ascontiguousarray((ahead - behind).sum(axis=0)),
        sector_first=np.searchsorted(sector, np.arange(directions // 2 + 1)),
        term_pairs=np.ascontiguousarray(term_pairs),
        term_weights=terms[sector, term_pairs],
        slot=slot,
        in_sight=in_sight,
        filled=~in_sight,
        fill_weights=fill,
        fill_scale=_fill_scale(in_sight, fill, sensing),
    )


def sensor_at_pace(sensor: Sensor, pace: float) -> Sensor:
    weights = "facing_weights", "ring_weights", "term_weights"
    return sensor._replace(**{name: pace * getattr(sensor, name) for name in weights})


def with_exits_open(
    sensor: Sensor, grid: Grid, open_exits: Flags, sensing: Sensing | None
) -> Sensor:
    """The same sensor, except that what lies past these exits is outside.

    With a capacity that holds for lines across the floor too. Otherwise the queues on a line's two
    sides would sense each other, and both would stand.
    """
    if not sensor.reach or sensing is None:
        return sensor
    walls = grid.walls
    is_open = np.append(open_exits, False)[walls.exit]
    doors, lines = is_open & walls.solid, is_open & ~walls.solid & bool(sensing.capacity)
    if not (doors | lines).any():
        return sensor
    near = _near_exit_lines(grid, doors | lines, sensor.reach)
    cells = np.flatnonzero(near & np.repeat(sensor.slot != IN_THE_OPEN, BLOCK))
    slots, bits = sensor.slot[cells // BLOCK], (1 << cells % BLOCK).astype(np.uint8)
    in_sight, filled, centres = sensor.in_sight.copy(), sensor.filled.copy(), grid.centres(cells)
    for pair, which in np.ndindex(len(sensor.pairs), 2):
        move = sensor.pairs[pair] * (1 - 2 * which)
        to_exit = first_hits(grid.floor, doors | lines, centres, move)[0]
        to_wall = first_hits(grid.floor, walls.solid & ~doors, centres, move)[0]
        outside = to_exit < to_wall - 1e-9  # whatever stands beyond the exit
        for table in (in_sight, filled):
            np.bitwise_and.at(table[:, 2 * pair + which], slots[outside], ~bits[outside])
    scale = (
        _fill_scale(in_sight, sensor.fill_weights, sensing) if lines.any() else sensor.fill_scale
    )
    return sensor._replace(in_sight=in_sight, filled=filled, fill_scale=scale)
