"""A walker's drift: the velocities of the cells around it, interpolated.

A neighbour counts only if it is linked to the walker's own cell and is on the same side of any
ridge where routes split, since the mean of two routes leads to neither exit.
"""

from typing import Any, NamedTuple

import numpy as np

from ..continuum.geometry.cut_cells import EAST, NORTH, SOUTH, WEST
from ..continuum.geometry.paces import Conditions
from ..continuum.rule import EXIT, PASS, Rule
from ..continuum.runtime.arrays import Flags, Floats, Ints, aligned_zeros
from ..continuum.runtime.jit import inlined, kernel
from ..continuum.runtime.simd import BLOCK
from ..continuum.scheme import Scheme
from ..continuum.velocity import velocity
from .binning import Bins, density_of_one
from .constants import LEAST_PACE, MOST_BOOST, MULTITUDE, RIDGE_DEGREES
from .own_share import OwnShare
from .smoothing import Smoother
from .walls.terrain import Terrain
from .walls.wall_push import wall_pushes
from .way_ahead import least_pace

# A cell's record has a row for each quadrant, with the move, its slopes along x and y and its
# twist; a row with its free box and cost; and one with the walls of that box and whether the cell
# is rough. Places are measured from the cell's centre. Single precision keeps the records in the
# cache; for the move and the cost, what that rounds off is stored too.
HEADER, WALLS, ROWS = 4, 5, 6
BOX, MOVE_REST, COST, COST_REST = 0, 4, 6, 7
ROUGH = 4
_RIDGE_COSINE = float(np.cos(np.radians(RIDGE_DEGREES)))
_CELLS_PER_THREAD = 750


class _Field(NamedTuple):
    """What the cells propose for this step."""

    policy: Ints
    moves: Floats
    own_row: Ints
    own_table: Floats
    wall_pushes: Floats
    box_row: Ints
    free_boxes: Floats
    is_rough: Flags
    costs: Floats  # for each unit of time
    step: float
    counts: Ints
    reach: float  # of the look ahead, in cells; 0 for none
    jammed: float  # the walkers in a cell at the jam density
    least: Floats  # the share of their speed that they keep against other streams; empty for none


@inlined
def _move_nearby(rule: Rule, field: _Field, cell: np.uint64, right: int, up: int) -> tuple:
    """A nearby cell's move for a walker in `cell`, and whether it is on the same route."""
    other = np.uint64(np.int64(cell) + up * rule.pitch + right)
    own, theirs = field.policy[cell], field.policy[other]
    own_x, own_y = rule.moves[own, 0], rule.moves[own, 1]
    their_x, their_y = rule.moves[theirs, 0], rule.moves[theirs, 1]
    diverges = (their_x - own_x) * right + (their_y - own_y) * up > 0
    agreement = own_x * their_x + own_y * their_y
    squares = (own_x**2 + own_y**2) * (their_x**2 + their_y**2)
    ridge = diverges & (agreement * abs(agreement) < _RIDGE_COSINE**2 * squares)
    row, heading = np.uint64(field.own_row[cell]), np.uint64(rule.headings[theirs])
    place = np.uint64(3 * up + right + 4)
    x = field.moves[0, other] - field.own_table[row, heading, place, 0]
    y = field.moves[1, other] - field.own_table[row, heading, place, 1]
    # A wall pushes only across the heading, so that it slows nobody.
    across = field.wall_pushes[1, other] * their_x - field.wall_pushes[0, other] * their_y
    if across != 0:
        across /= their_x**2 + their_y**2
    return x - across * their_y, y + across * their_x, not ridge


@inlined
def _restrain(rule: Rule, field: _Field, cell: int, nearby: Floats) -> None:
    """Turn the nearby moves into velocities, all by the conditions in the walker's own cell.

    Otherwise it would slow before it came to a stair or a zone.
    """
    control, least = np.uint64(field.policy[cell]), rule.least_pace
    x, y = rule.moves[control, 0], rule.moves[control, 1]
    if field.reach and nearby[4, 0] * x + nearby[4, 1] * y < LEAST_PACE * (x * x + y * y):
        least = least_pace(rule, field.counts, cell, control, field.reach, field.jammed) or least
    if field.least.size:
        least = max(least, field.least[cell])
    hindered, no_tolls = rule.hindered_blocks[cell // BLOCK], nearby[:0]
    for place in range(9 if least > -np.inf or hindered else 0):
        other = cell + (place // 3 - 1) * rule.pitch + place % 3 - 1
        control = np.uint64(field.policy[np.uint64(other)])
        own = rule.moves[control, 0], rule.moves[control, 1]
        move = nearby[place, 0], nearby[place, 1]
        if hindered or move[0] * own[0] + move[1] * own[1] < least * (own[0] ** 2 + own[1] ** 2):
            move = velocity(rule, no_tolls, cell, 0.0, own, move, least, None)
            nearby[place, 0], nearby[place, 1] = move


@kernel
def _write_records(
    rule: Rule,
    field: _Field,
    cells: Ints,
    rows: Ints,
    records: Floats,
    nearby: Floats,
    too_fast: Flags,
) -> None:
    """Write these `rows` of records for the `cells`. `nearby` is working space, (9, axis)."""
    links = rule.links
    for rank in range(cells.size):
        cell, record = cells[rank], records[np.uint64(rows[rank])]
        header, box = record[HEADER], np.uint64(field.box_row[cell])
        for side in range(4):
            header[BOX + side] = field.free_boxes[box, side]
            record[WALLS, side] = field.free_boxes[box, 4 + side]
        cost = field.costs[cell] * field.step
        header[COST], header[COST_REST] = cost, cost - np.float32(cost)
        record[WALLS, ROUGH] = field.is_rough[cell]
        same_route = 0
        for place in range(9):
            x, y, same = _move_nearby(rule, field, np.uint64(cell), place % 3 - 1, place // 3 - 1)
            nearby[place, 0], nearby[place, 1] = x, y
            same_route |= same << place
        _restrain(rule, field, cell, nearby)
        too_fast[rank] = max(abs(nearby[4, 0]), abs(nearby[4, 1])) > rule.limit
        for axis in range(2):
            header[MOVE_REST + axis] = nearby[4, axis] - np.float32(nearby[4, axis])
        for quadrant in range(4):
            right, up = 1 - 2 * (quadrant & 1), 1 - (quadrant & 2)
            across, along = EAST if right > 0 else WEST, NORTH if up > 0 else SOUTH
            beside, ahead, corner = 4 + right, 4 + 3 * up, 4 + right + 3 * up
            use_beside, use_ahead = same_route >> beside & 1, same_route >> ahead & 1
            use_corner = same_route >> corner & 1
            if rule.walled[cell]:
                use_beside &= (links[PASS, across, cell] > 0) & (links[EXIT, across, cell] == 0)
                use_ahead &= (links[PASS, along, cell] > 0) & (links[EXIT, along, cell] == 0)
                use_corner &= links[PASS, along, cell + right] > 0
                use_corner &= links[PASS, across, cell + up * rule.pitch] > 0
            use_corner &= use_beside & use_ahead
            for axis in range(2):
                terms, own = record[quadrant], nearby[4, axis]
                slope_x, slope_y = nearby[beside, axis] - own, nearby[ahead, axis] - own
                terms[axis], terms[axis + 2] = own, use_beside * slope_x
                terms[axis + 4] = use_ahead * slope_y
                terms[axis + 6] = use_corner * (nearby[corner, axis] - own - slope_x - slope_y)


class Steering:
    """Writes the records from which `count` walkers, of the mass `unit` each, take their drift."""

    def __init__(
        self, scheme: Scheme, smoother: Smoother, unit: float, count: int, wall_reach: float
    ) -> None:
        grid, sensing = scheme.grid, scheme.sensing
        self._scheme, self._smoother, self._unit = scheme, smoother, unit
        self._wall_pushes = wall_pushes(scheme, unit, wall_reach)
        self._own_shares = dict[tuple, OwnShare]()
        self._jammed = scheme.jam_density * grid.cell**2 / unit  # walkers in a cell
        # A multitude that is not smoothed is the continuum's own crowd, and never freezes.
        looks_ahead = scheme.capacity < np.inf and (smoother.length or self._jammed < MULTITUDE)
        self._reach = sensing.outer / grid.cell if sensing and looks_ahead else 0.0
        self.record_at = np.zeros(grid.size, np.int32)
        self.records = aligned_zeros(min(count, grid.size), ROWS, BLOCK, dtype=np.float32)

    def own_share(self, conditions: Conditions, cells: Ints) -> OwnShare:
        """What a walker adds to the sensing, made sure of for these cells."""
        if (exits := conditions.open_exits) not in self._own_shares:
            of_one = density_of_one(self._scheme.grid, self._unit)
            sensor = self._scheme.phase(exits).sensor
            self._own_shares[exits] = OwnShare(sensor, self._smoother, of_one)
        self._own_shares[exits].cover(cells)
        return self._own_shares[exits]

    def write(
        self,
        bins: Bins,
        policy: Ints,
        conditions: Conditions,
        terrain: Terrain,
        *,
        crowd: tuple[Floats, Ints],
        costs: Floats,
        least: Floats,
    ) -> Ints:
        """For the cells in `bins`, among a `crowd` of this density and these counts.

        Returns the cells whose move breaks the CFL bound.
        """
        scheme, (density, counts), cells = self._scheme, crowd, bins.cells
        rule = scheme.rule(conditions)
        own_share = self.own_share(conditions, cells)
        seams = scheme.grid.seams
        field = _Field(
            policy=policy,
            moves=scheme.moves(density, policy, conditions, bins.blocks, bins.around),
            own_row=own_share.row,
            own_table=own_share.table,
            wall_pushes=self._wall_pushes,
            is_rough=terrain.is_rough,
            box_row=terrain.box_row,
            free_boxes=terrain.free_boxes,
            costs=costs,
            step=scheme.step,
            counts=seams.fill(counts.copy()) if seams else counts,
            least=least,
            reach=self._reach,
            jammed=self._jammed,
        )
        too_fast = np.empty(len(cells), bool)
        rows = cells if len(self.records) == scheme.grid.size else np.arange(len(cells))

        def write(_: int, first: int, stop: int) -> None:
            own, nearby = slice(first, stop), np.empty((9, 2))
            _write_records(rule, field, cells[own], rows[own], self.records, nearby, too_fast[own])

        scheme.team.share(write, len(cells), scheme.team.parts(len(cells), _CELLS_PER_THREAD))
        self.record_at[cells] = rows * (ROWS * BLOCK)
        return cells[too_fast]


@inlined
def bilinear(terms: Any, across: Any, along: Any) -> tuple:
    """The move at some distance from a cell's centre, for one walker or for a vector of them."""
    x = terms[0] + along * terms[4] + across * (terms[2] + along * terms[6])
    return x, terms[1] + along * terms[5] + across * (terms[3] + along * terms[7])


@inlined
def cost_in(record: Floats) -> float:
    return np.float64(record[HEADER, COST]) + record[HEADER, COST_REST]


@inlined
def drift(record: Floats, x: float, y: float, pace: float, limit: float) -> tuple:
    """The move of a walker at (x, y) from its cell's centre, capped as the continuum's is."""
    terms, across, along = record[(x < 0) + 2 * (y < 0)], min(abs(x), 0.5), min(abs(y), 0.5)
    move_x, move_y = bilinear(terms, across, along)
    if record[WALLS, ROUGH]:
        # A slanting wall's staircase of cells turns the headings this way and that, and averaging
        # them would cost speed.
        mean = 0.0
        for corner in range(4):
            right, up = float(corner & 1), float(corner >> 1)
            x, y = bilinear(terms, right, up)
            mean += abs(1 - right - across) * abs(1 - up - along) * np.sqrt(x * x + y * y)
        boost = min(mean / np.sqrt(move_x**2 + move_y**2 + 1e-300), MOST_BOOST)
        move_x, move_y = boost * move_x, boost * move_y
    move_x, move_y = move_x + record[HEADER, MOVE_REST], move_y + record[HEADER, MOVE_REST + 1]
    return min(max(pace * move_x, -limit), limit), min(max(pace * move_y, -limit), limit)
