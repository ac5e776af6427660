"""The transition rule P: where a cell's mass goes in one step.

A displacement (x, y), in cells, tries to move the shares |x|(1 − |y|) and |y|(1 − |x|) to the side
neighbours and |x||y| to the corner. Diffusion tries to move σ·dt/h² to each of the four sides. Each
try at a side passes, exits or is blocked in proportion to the side's openings. A corner move is two
tries at sides, in either order with equal odds, so it can never cut through a wall.

`scatter` applies the rule to masses and `expect` to values; each is the other's transpose.
"""

import numpy as np

from .geometry.cut_cells import EAST, NORTH, SOUTH, WEST
from .rule import EXIT, PASS, SPREAD, Rule
from .runtime.arrays import Floats
from .runtime.jit import inlined
from .runtime.simd import BLOCK, Vector, load_like, magnitude, minimum, where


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
