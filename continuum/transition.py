"""The transition rule P: where a cell's mass goes in one step.

A displacement (x, y), in cells, tries to move the shares |x|(1 − |y|) and |y|(1 − |x|) to the side
neighbours and |x||y| to the corner. Diffusion tries to move σ·dt/h² to each of the four sides. Each
try at a side passes, exits or is blocked in proportion to the side's openings. A corner move is two
tries at sides, in either order with equal odds, so it can never cut through a wall.

`scatter` applies the rule to masses and `expect` to values; each is the other's transpose.
"""

from typing import NamedTuple

import numpy as np

from .controls import Controls
from .geometry.cut_cells import EAST, NORTH, SOUTH, WEST
from .geometry.doorways import DoorwayLinks
from .geometry.grid import Grid
from .geometry.paces import DOWN, UP, UPHILL_X, UPHILL_Y, Conditions, paces_with
from .geometry.walls import NO_EXIT
from .runtime.arrays import Flags, Floats, Ints, aligned_zeros, untouched_zeros
from .runtime.jit import helper, inlined
from .runtime.simd import BLOCK, Vector, damping, load_like, magnitude, maximum, minimum, where
from .sensing import PUSH

PASS, EXIT, SPREAD = range(3)


class Rule(NamedTuple):
    """P for one grid, time step and set of open exits."""

    pitch: int
    diffusion: float  # σ·dt/h²
    limit: float  # the largest displacement along an axis that leaves every weight non-negative
    first_offered: int
    pushes_back: bool
    moves: Floats  # (control, axis): displacements in cells
    units: Floats  # the same with length 1, or 0 for standing
    shares: Floats  # for each control, the two magnitudes of its move, and its own number
    axis_share: float  # of the fastest controls along the axes; 0 unless all four are on offer
    headings: Ints
    quadrant_starts: Ints  # the first control of each quadrant, and one past the last
    push_rows: Floats  # where each control's heading starts in a table of pushes
    fraction: Floats
    links: Floats  # (PASS | EXIT | SPREAD, side, cell)
    walled: Flags  # for each cell, whether any move from it can meet a wall or an exit
    walled_blocks: Flags
    doorway_links: DoorwayLinks
    doorway_blocks: Flags  # those in which a doorway, a stair or a zone may hold people back
    counted_blocks: Flags  # those from which a move can cross a neck
    paces: Floats  # as in geometry/paces.py
    barred: Flags  # the cells that nobody may enter from outside; empty for none
    home: Ints  # as in geometry/seams.py; empty for none
    next_copy: Ints


def displacement_limit(diffusion: float) -> float:
    """The largest p for which the share that stays, (1 − p)² − 4·diffusion, is not negative."""
    return 1.0 if diffusion == 0 else 1 - 2 * np.sqrt(diffusion) - 1e-15


def largest_step(cell: float, speed: float, sigma: float) -> float:
    """The dt at which speed·dt/h + 2·√(σ·dt)/h = 1."""
    rate = np.sqrt(sigma) + np.sqrt(sigma + speed * cell)
    return float((cell / rate) ** 2) if rate else np.inf


def exit_widths(grid: Grid, open_exits: Flags) -> tuple[Ints, Ints, Ints, Floats]:
    """Side, cell, exit and width of every opening into an open exit."""
    side, cell, way, width, _ = grid.openings
    is_open = np.append(open_exits, False)  # NO_EXIT indexes the last element
    door = is_open[way] & ~is_open[grid.exit_area[cell]]
    inside = np.repeat(np.flatnonzero(is_open[grid.exit_area]), 4)
    return (
        np.concatenate([side[door], np.arange(len(inside)) % 4]),
        np.concatenate([cell[door], inside]),
        np.concatenate([way[door], grid.exit_area[inside]]),
        np.concatenate([width[door], grid.fraction[inside]]),
    )


def exit_of_cells(grid: Grid, open_exits: Flags) -> Ints:
    """The exit that takes what each cell loses: its own widest, or else a neighbour's."""
    _, cell, way, width = exit_widths(grid, open_exits)
    own = np.full(grid.size, NO_EXIT, np.int32)
    widest_last = np.argsort(width, kind="stable")
    own[cell[widest_last]] = way[widest_last]
    exits = own.copy()
    for side, offset in enumerate(grid.offsets):
        borrows = (exits == NO_EXIT) & (grid.faces[side] > 0)
        exits[borrows] = np.roll(own, -offset)[borrows]
    return exits


def spreading_shares(grid: Grid) -> Floats:
    """(side, cell). Both ends of a link use the same width, so a uniform density stays uniform."""
    shares = aligned_zeros(4, grid.size)
    for side, offset in enumerate(grid.offsets):
        width = np.minimum(grid.faces[side], np.roll(grid.fraction, -offset))
        np.divide(np.minimum(width, grid.fraction), grid.fraction, shares[side], where=grid.is_open)
    return shares


def build_rule(
    grid: Grid,
    controls: Controls,
    step: float,
    sigma: float,
    open_exits: Flags,
    doorway_links: DoorwayLinks,
    *,
    counted: Ints,
    pushes_back: bool,
) -> Rule:
    links = untouched_zeros(3, 4, grid.size)
    sides, cells, _, widths = exit_widths(grid, open_exits)
    np.add.at(links[EXIT], (sides, cells), widths)
    area = np.where(grid.is_open, grid.fraction, np.inf)
    links[EXIT, sides, cells] = np.minimum(links[EXIT, sides, cells] / area[cells], 1)
    for side in range(4):
        links[PASS, side] = np.minimum(grid.faces[side] / area, 1 - links[EXIT, side])
    paces = paces_with(grid.stairs, (), grid.size)
    held = np.append(doorway_links.cells, np.flatnonzero(np.any(paces[UP:] != 1, axis=0)))
    np.minimum(spreading_shares(grid), links[PASS], out=links[SPREAD])
    walled = _walled(grid, links)
    diffusion = sigma * step / grid.cell**2
    limit, moves = displacement_limit(diffusion), controls.velocity * step / grid.cell
    return Rule(
        pitch=grid.layout.pitch,
        diffusion=diffusion,
        limit=limit,
        first_offered=controls.first_offered,
        pushes_back=pushes_back,
        moves=moves,
        units=moves / np.maximum(np.hypot(*moves.T), 1e-300)[:, None],
        shares=np.column_stack([np.minimum(np.abs(moves), limit), np.arange(len(moves))]),
        axis_share=min(np.abs(moves).max(), limit) if controls.directions % 4 == 0 else 0.0,
        headings=controls.heading,
        quadrant_starts=controls.quadrant_starts,
        push_rows=controls.heading * float(PUSH),
        fraction=grid.fraction,
        links=links,
        walled=walled,
        doorway_links=doorway_links,
        doorway_blocks=np.isin(np.arange(grid.size // BLOCK), held // BLOCK),
        counted_blocks=np.isin(np.arange(grid.size // BLOCK), counted // BLOCK),
        walled_blocks=_blocks_with(walled),
        paces=paces,
        barred=np.empty(0, bool),
        home=grid.seams.home if grid.seams else np.empty(0, np.int32),
        next_copy=grid.seams.next_copy if grid.seams else np.empty(0, np.int32),
    )


def rule_at_pace(rule: Rule, pace: float) -> Rule:
    moves = pace * rule.moves
    return rule._replace(
        moves=moves,
        shares=np.column_stack([np.minimum(np.abs(moves), rule.limit), rule.shares[:, 2]]),
        axis_share=min(np.abs(moves).max(), rule.limit) if rule.axis_share else 0.0,
    )


def _blocks_with(cells: Flags) -> Flags:
    return cells.view(np.uint64) != 0  # A block has eight cells.


def _walled(grid: Grid, links: Floats) -> Flags:
    walled = np.any(links[SPREAD] != 1, axis=0) | (grid.fraction != 1)
    for side, offset in enumerate(grid.offsets):
        across = links[PASS, (side + 1) % 2 :: 2]
        walled |= np.roll(np.any(across != 1, axis=0), -offset)
    return walled


def with_zones(rule: Rule, grid: Grid, conditions: Conditions) -> Rule:
    """The rule while these zones hold. It shares all that they leave unchanged."""
    blocks = rule.doorway_blocks.copy()
    for zone in conditions.zones:
        blocks[zone.cells // BLOCK] |= zone.pace not in (0, 1)
    paces = paces_with(grid.stairs, conditions.zones, grid.size)
    rule = rule._replace(paces=paces, doorway_blocks=blocks, barred=grid.barred(conditions))
    if not len(rule.barred):
        return rule
    links = rule.links.copy()
    for side, offset in enumerate(grid.offsets):
        before = np.flatnonzero(rule.barred) - offset
        links[PASS :: SPREAD - PASS, side, before[~rule.barred[before]]] = 0
    walled = _walled(grid, links)
    return rule._replace(links=links, walled=walled, walled_blocks=_blocks_with(walled))


@helper
def limit_doorways(
    doorway_links: DoorwayLinks, densities: Floats, start: int, longest: Floats
) -> None:
    """Set (side, cell) the longest move through each doorway that keeps to its capacity."""
    for link in range(doorway_links.cells.size):
        longest[doorway_links.sides[link], doorway_links.cells[link]] = np.inf
    for approach in range(doorway_links.first.size - 1):
        first, stop, demand = (
            doorway_links.first[approach],
            doorway_links.first[approach + 1],
            1e-300,
        )
        for link in range(first, stop):
            demand += doorway_links.weights[link] * load_like(
                densities, start + doorway_links.cells[link], 0
            )
        for link in range(first, stop):
            side, cell = doorway_links.sides[link], doorway_links.cells[link]
            longest[side, cell] = min(longest[side, cell], doorway_links.squareness[link] / demand)


@inlined
def use_of(units: Floats, control: int, side: int, squareness: float) -> float:
    """How much of its part in a doorway's capacity a link takes, for people with this heading.

    Those who come at a stair from the side cross by the links of one axis. If the other links kept
    their parts, a stair at 45° to the grid would carry a fifth too little.
    """
    return min(max(units[control, side & 1] * (1 - (side & 2)) / (squareness + 1e-300), 0.0), 1.0)


@inlined
def paced(rule: Rule, x: Vector, y: Vector, cell: int, example: Vector) -> tuple:
    """Moves as stairs and zones slow them, in a block, or in one cell if `example` is a float."""
    paces, size = rule.paces, rule.paces.shape[1]
    if not size:
        return x, y
    uphill = x * load_like(paces, UPHILL_X * size + cell, example)
    uphill += y * load_like(paces, UPHILL_Y * size + cell, example)
    up, down = (
        load_like(paces, UP * size + cell, example),
        load_like(paces, DOWN * size + cell, example),
    )
    pace = where(uphill > 0.0, up, down)
    return pace * x, pace * y


@inlined
def throttled(
    rule: Rule, x: Vector, y: Vector, longest: Floats, cell: int, example: Vector
) -> tuple:
    """The same, and then held to what doorways allow."""
    (x, y), size = paced(rule, x, y, cell, example), longest.shape[1]
    x = minimum(x, load_like(longest, EAST * size + cell, example))
    y = minimum(y, load_like(longest, NORTH * size + cell, example))
    x = maximum(x, 0.0 - load_like(longest, WEST * size + cell, example))
    return x, maximum(y, 0.0 - load_like(longest, SOUTH * size + cell, example))


@inlined
def queued(x: Vector, y: Vector, wait: Vector) -> tuple:
    """Moves through a queue, where each cell crossed takes `wait` steps more."""
    pace = damping(x * x + y * y, wait)
    return pace * x, pace * y


@inlined
def capped(move: Vector, limit: float) -> Vector:
    """The share that a displacement along one axis moves."""
    return minimum(magnitude(move), limit)


@inlined
def interpolate(changes: tuple, x: Vector, y: Vector, limit: float) -> Vector:
    """The expected change under a displacement, from the terms that `bilinear_terms` gives."""
    east, north, west, south, north_east, north_west, south_west, south_east = changes
    westward, southward = x < 0.0, y < 0.0
    upper, lower = where(westward, north_west, north_east), where(westward, south_west, south_east)
    along_x, along_y = where(westward, west, east), where(southward, south, north)
    share_x, share_y = capped(x, limit), capped(y, limit)
    return share_x * (along_x + share_y * where(southward, lower, upper)) + share_y * along_y


@inlined
def neighbours(field: Floats, index: int, pitch: int, here: Vector) -> tuple:
    """The eight values around `index`: the sides from the east, the corners from the north-east."""
    return (
        load_like(field, index + 1, here),
        load_like(field, index + pitch, here),
        load_like(field, index - 1, here),
        load_like(field, index - pitch, here),
        load_like(field, index + pitch + 1, here),
        load_like(field, index + pitch - 1, here),
        load_like(field, index - pitch - 1, here),
        load_like(field, index - pitch + 1, here),
    )


@inlined
def bilinear_terms(here: Vector, reached: tuple) -> tuple:
    """Turn the values that the eight moves reach into slopes and twists."""
    east, north, west, south, north_east, north_west, south_west, south_east = reached
    return (
        east - here,
        north - here,
        west - here,
        south - here,
        (north_east - north) - (east - here),
        (north_west - north) - (west - here),
        (south_west - south) - (west - here),
        (south_east - south) - (east - here),
    )


@inlined
def _link(links: Floats, kind: int, side: int, cell: int, example: Vector) -> Vector:
    return load_like(links, (kind * 4 + side) * links.shape[2] + cell, example)


@inlined
def _tried(links: Floats, side: int, cell: int, here: Vector, there: Vector) -> Vector:
    """The expected value after a try at one side. Leaving is worth 0."""
    passes = _link(links, PASS, side, cell, here)
    return passes * there + (1.0 - _link(links, EXIT, side, cell, here) - passes) * here


@inlined
def _spread(links: Floats, side: int, cell: int, here: Vector, there: Vector) -> Vector:
    leaves = _link(links, EXIT, side, cell, here)
    return _link(links, SPREAD, side, cell, here) * (there - here) - leaves * here


@inlined
def _cornered(links: Floats, cell: int, sides: tuple, steps: tuple, values: tuple) -> Vector:
    """The expected value after a corner move."""
    across, along = sides
    step_across, step_along = steps
    beside, ahead, corner, tried_across, tried_along = values
    via_beside = _tried(links, along, cell + step_across, beside, corner)
    via_ahead = _tried(links, across, cell + step_along, ahead, corner)
    across_first = _tried(links, across, cell, tried_along, via_beside)
    return 0.5 * (across_first + _tried(links, along, cell, tried_across, via_ahead))


@inlined
def expect(
    links: Floats, pitch: int, cell: int, walled: bool, here: Vector, around: tuple
) -> tuple:
    """P applied to values: the bilinear terms of the moves, and the Laplacian of diffusion.

    It serves one cell or a block, according to whether `here` is a float or a vector.
    """
    e, n, w, s, ne, nw, sw, se = around
    if not walled:
        return bilinear_terms(here, around), (e - here) + (w - here) + (n - here) + (s - here)
    east, west = _tried(links, EAST, cell, here, e), _tried(links, WEST, cell, here, w)
    north, south = _tried(links, NORTH, cell, here, n), _tried(links, SOUTH, cell, here, s)
    reached = (
        east,
        north,
        west,
        south,
        _cornered(links, cell, (EAST, NORTH), (1, pitch), (e, n, ne, east, north)),
        _cornered(links, cell, (WEST, NORTH), (-1, pitch), (w, n, nw, west, north)),
        _cornered(links, cell, (WEST, SOUTH), (-1, -pitch), (w, s, sw, west, south)),
        _cornered(links, cell, (EAST, SOUTH), (1, -pitch), (e, s, se, east, south)),
    )
    laplacian = _spread(links, EAST, cell, here, e) + _spread(links, WEST, cell, here, w)
    laplacian += _spread(links, NORTH, cell, here, n) + _spread(links, SOUTH, cell, here, s)
    return bilinear_terms(here, reached), laplacian


@inlined
def _try(links: Floats, side: int, cell: int, mass: Vector, kind: int) -> tuple:
    """The parts of a mass that pass a side, are blocked, and exit."""
    passes, leaves = _link(links, kind, side, cell, mass), _link(links, EXIT, side, cell, mass)
    return mass * passes, mass * (1.0 - leaves - passes), mass * leaves


@inlined
def _try_corner(links: Floats, cell: int, sides: tuple, steps: tuple, mass: Vector) -> tuple:
    """Where a corner move ends: the corner, the two sides, at home, or outside."""
    across, along = sides
    step_across, step_along = steps
    beside, held_across, gone_1 = _try(links, across, cell, 0.5 * mass, PASS)
    ahead, held_along, gone_2 = _try(links, along, cell, 0.5 * mass, PASS)
    corner_1, beside, gone_3 = _try(links, along, cell + step_across, beside, PASS)
    corner_2, ahead, gone_4 = _try(links, across, cell + step_along, ahead, PASS)
    late_ahead, home_1, gone_5 = _try(links, along, cell, held_across, PASS)
    late_beside, home_2, gone_6 = _try(links, across, cell, held_along, PASS)
    gone = gone_1 + gone_2 + gone_3 + gone_4 + gone_5 + gone_6
    return corner_1 + corner_2, beside + late_beside, ahead + late_ahead, home_1 + home_2, gone


@inlined
def _try_side(links: Floats, side: int, cell: int, moved: Vector, spread: Vector) -> tuple:
    passed, held, gone = _try(links, side, cell, moved, PASS)
    spread_passed, spread_held, spread_gone = _try(links, side, cell, spread, SPREAD)
    return passed + spread_passed, held + spread_held, gone + spread_gone


@inlined
def scatter(rule: Rule, block: int, mass: Vector, x: Vector, y: Vector) -> tuple:
    """P applied to a block's masses: what stays, what goes to each neighbour, and what exits."""
    share_x, share_y = capped(x, rule.limit), capped(y, rule.limit)
    stays = mass * ((1.0 - share_x) * (1.0 - share_y) - 4 * rule.diffusion)
    spread = mass * rule.diffusion
    rightward, leftward = where(x > 0.0, mass * share_x, 0.0), where(x < 0.0, mass * share_x, 0.0)
    up, down = where(y > 0.0, share_y, 0.0), where(y < 0.0, share_y, 0.0)
    e, w = rightward * (1.0 - share_y), leftward * (1.0 - share_y)
    n, s = mass * (1.0 - share_x) * up, mass * (1.0 - share_x) * down
    ne, nw, sw, se = rightward * up, leftward * up, leftward * down, rightward * down
    if not rule.walled_blocks[np.uint64(block)]:
        sent = e + spread, n + spread, w + spread, s + spread, ne, nw, sw, se
        return stays, sent, 0.0 * mass
    links, cell, pitch = rule.links, block * BLOCK, rule.pitch
    e, held_e, gone_e = _try_side(links, EAST, cell, e, spread)
    n, held_n, gone_n = _try_side(links, NORTH, cell, n, spread)
    w, held_w, gone_w = _try_side(links, WEST, cell, w, spread)
    s, held_s, gone_s = _try_side(links, SOUTH, cell, s, spread)
    ne, e_1, n_1, held_ne, gone_ne = _try_corner(links, cell, (EAST, NORTH), (1, pitch), ne)
    nw, w_1, n_2, held_nw, gone_nw = _try_corner(links, cell, (WEST, NORTH), (-1, pitch), nw)
    sw, w_2, s_1, held_sw, gone_sw = _try_corner(links, cell, (WEST, SOUTH), (-1, -pitch), sw)
    se, e_2, s_2, held_se, gone_se = _try_corner(links, cell, (EAST, SOUTH), (1, -pitch), se)
    stays += held_e + held_n + held_w + held_s + held_ne + held_nw + held_sw + held_se
    gone = gone_e + gone_n + gone_w + gone_s + gone_ne + gone_nw + gone_sw + gone_se
    sent = e + e_1 + e_2, n + n_1 + n_2, w + w_1 + w_2, s + s_1 + s_2, ne, nw, sw, se
    return stays, sent, gone
