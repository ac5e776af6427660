"""Minimum-cost routes to the exits through a frozen crowd."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .arrays import Flags, Floats, Ints, aligned_zeros
from .hjb import NOBODY_NEAR
from .lanes import LANES
from .scheme import Frozen, OpenExits, Scheme
from .stationary import (
    DIGITS,
    Choices,
    Relaxation,
    find_longest,
    relax_in_order,
    sort_by_value,
    tabulate_moves,
)
from .transition import EXIT, PASS, Rule

_MAX_PASSES = 20_000
_BLOCKS_PER_THREAD = 1000
_MARGIN = 16  # cells


class Routes(NamedTuple):
    value: Floats
    policy: Ints
    converged: bool


def hops_to_exits(scheme: Scheme, open_exits: OpenExits = None) -> tuple[Ints, Floats]:
    """The cells with a way out, and how many links each is from an exit."""
    grid, links = scheme.grid, scheme.rule(open_exits).links
    side, cell = np.nonzero(links[PASS])
    towards_source = np.ones(len(cell)), (cell + grid.offsets[side], cell)
    graph = sparse.csr_array(towards_source, shape=(grid.size, grid.size))
    doors = np.flatnonzero(links[EXIT].any(axis=0))
    hops = 1 + sparse.csgraph.dijkstra(graph, indices=doors, min_only=True)
    cells = np.flatnonzero(np.isfinite(hops))
    return cells, hops[cells]


class RouteSolver:
    """Solves the stationary HJB equation of a scheme, to a relative error of about `tolerance`.

    The running cost must be positive. Cells from which no open exit can be reached get the value
    `never`, and their people stand.
    """

    def __init__(self, scheme: Scheme, *, never: float = 1e9, tolerance: float = 1e-3) -> None:
        self.scheme, self.never, self.tolerance = scheme, never, tolerance
        offered = np.arange(scheme.controls.first_offered, len(scheme.controls))
        self._offered = np.resize(offered, -(-len(offered) // LANES) * LANES)
        self._moves = aligned_zeros(0, 2, len(self._offered), dtype=np.float32)
        self._longest = np.full((4, scheme.grid.size), np.inf)
        self._sorting = np.empty((2, scheme.grid.size), np.int64), np.empty(DIGITS, np.int32)
        self._hops: dict[bytes, tuple[Ints, Floats]] = {}

    def _reachable(self, open_exits: OpenExits) -> tuple[Ints, Floats]:
        if (key := self.scheme.flags(open_exits).tobytes()) not in self._hops:
            self._hops[key] = hops_to_exits(self.scheme, open_exits)
        return self._hops[key]

    def _choices(self, rule: Rule, frozen: Frozen, costs: Floats) -> Choices:
        near, team = np.flatnonzero(frozen.at != NOBODY_NEAR), self.scheme.team
        rows, first_row = 1 + LANES * len(near), np.zeros(len(frozen.at), np.int32)
        first_row[near] = np.arange(1, rows, LANES)
        if len(self._moves) < rows:
            self._moves = aligned_zeros(2 * rows, 2, len(self._offered), dtype=np.float32)
            self._moves[0] = rule.moves[self._offered].T
        by_cell = (costs[self._offered] if len(costs) > 1 else costs).T
        per_step = np.multiply(by_cell, self.scheme.step, order="C")
        choices = Choices(
            self._offered.astype(float), first_row, self._moves, per_step, self._longest
        )
        find_longest(rule, frozen.density, self._longest)

        def tabulate(_: int, first: int, stop: int) -> None:
            tabulate_moves(rule, near[first:stop], frozen.at, frozen.pushes, choices)

        team.share(tabulate, len(near), team.parts(len(near), _BLOCKS_PER_THREAD))
        return choices

    def solve(
        self,
        frozen: Frozen,
        costs: Floats,
        open_exits: OpenExits = None,
        guess: Routes | None = None,
        wanted: Flags | None = None,
    ) -> Routes:
        """`costs` is (control or 1, cell). `guess` is an earlier solution for the same exits.

        Routes lead downhill, so cells far above the dearest of the `wanted` ones do not affect
        those. If that is much of the floor, such cells keep the guess's headings.
        """
        scheme, grid = self.scheme, self.scheme.grid
        rule, (order, hops) = scheme.rule(open_exits), self._reachable(open_exits)
        value, policy = grid.is_open * self.never, scheme.new_policies()
        if not len(order):
            return Routes(value, policy, True)
        moving = np.abs(rule.moves).max() + 4 * rule.diffusion
        per_cell = costs[-1, order[0]] * scheme.step / moving
        if guess is None:
            value[order] = hops * per_cell
        else:
            value[:], policy[:] = guess.value, guess.policy
        pending, stale = np.zeros(grid.size), np.ones(grid.size, np.uint8)
        pending[order] = 1
        order, beyond = order.copy(), None
        if guess is not None and wanted is not None:
            reachable = value < self.never
            level = value.max(where=wanted & reachable, initial=0) + _MARGIN * per_cell
            if np.count_nonzero(far := reachable & (value > level)) > len(order) / 4:
                order, beyond = np.flatnonzero(value * ~far * reachable > 0), far
                rim = order[value[order] > level - _MARGIN / 2 * per_cell]

        # A change δ leaves a residual of at most δ times the share that moves in a step. As P is
        # monotone, a residual of ε times the cost is a relative error of at most ε.
        state = Relaxation(value, policy, pending, stale, self.never, self.tolerance / moving)
        choices = self._choices(rule, frozen, costs)
        for turn in range(_MAX_PASSES):
            if turn & (turn - 1) == 0:  # the order settles quickly, so sort ever more rarely
                bits = value[order].astype(np.float32).view(np.uint32)
                sort_by_value(bits, order, *self._sorting)
            changed = relax_in_order(rule, choices, state, order)
            if beyond is not None and guess is not None and changed:
                # What lies beyond must stay uphill of the rim, or it would attract people.
                rise = (value[rim] - guess.value[rim]).max(initial=0)
                np.add(guess.value, rise, out=value, where=beyond)
            if turn and not changed:
                return Routes(value, policy, True)
        return Routes(value, policy, False)
