"""Minimum-cost routes to the exits through a frozen crowd."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .arrays import Flags, Floats, Ints, aligned_zeros
from .hjb import NOBODY_NEAR
from .lanes import LANES
from .scheme import Frozen, OpenExits, Scheme
from .stationary import DIGITS, Choices, Relaxation, relax_in_order, sort_by_value, tabulate_moves
from .transition import EXIT, PASS, Rule

_MAX_PASSES = 20_000
_MARGIN = 8  # cells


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
        self._row = np.zeros(scheme.grid.size, np.int32)
        self._longest = np.full((4, scheme.grid.size), np.inf)
        self._sorting = np.empty((2, scheme.grid.size), np.int64), np.empty(DIGITS, np.int32)
        self._hops: dict[bytes, tuple[Ints, Floats]] = {}

    def _reachable(self, open_exits: OpenExits) -> tuple[Ints, Floats]:
        if (key := self.scheme.flags(open_exits).tobytes()) not in self._hops:
            self._hops[key] = hops_to_exits(self.scheme, open_exits)
        return self._hops[key]

    def _choices(self, rule: Rule, frozen: Frozen, costs: Floats) -> Choices:
        rows = 1 + LANES * np.count_nonzero(frozen.at != NOBODY_NEAR)
        if len(self._moves) < rows:
            self._moves = aligned_zeros(2 * int(rows), 2, len(self._offered), dtype=np.float32)
            self._moves[0] = rule.moves[self._offered].T
        by_cell = (costs[self._offered] if len(costs) > 1 else costs).T
        per_step = np.multiply(by_cell, self.scheme.step, order="C")
        choices = Choices(
            self._offered.astype(float), self._row, self._moves, per_step, self._longest
        )
        tabulate_moves(rule, frozen.density, frozen.at, frozen.pushes, choices)
        return choices

    def solve(
        self,
        frozen: Frozen,
        costs: Floats,
        open_exits: OpenExits = None,
        guess: Floats | None = None,
        wanted: Flags | None = None,
    ) -> Routes:
        """`costs` is (control or 1, cell). `guess` is an earlier solution for the same exits.

        With a guess, cells well beyond the dearest of the `wanted` ones are updated only once.
        """
        scheme, grid = self.scheme, self.scheme.grid
        rule, (cells, hops) = scheme.rule(open_exits), self._reachable(open_exits)
        value, policy = grid.is_open * self.never, scheme.new_policies()
        if not len(cells):
            return Routes(value, policy, True)
        moving = np.abs(rule.moves).max() + 4 * rule.diffusion
        if guess is None:
            value[cells] = hops * costs[-1, cells].mean() * scheme.step / moving
        else:
            value[cells] = guess[cells]
        # A change δ leaves a residual of at most δ times the share that moves in a step. As P is
        # monotone, a residual of ε times the cost is a relative error of at most ε.
        pending, stale = np.zeros(grid.size), np.ones(grid.size, np.uint8)
        state = Relaxation(value, policy, pending, stale, self.never, self.tolerance / moving)
        choices = self._choices(rule, frozen, costs)
        pending[cells] = 1
        order = cells.copy()
        for turn in range(_MAX_PASSES):
            if turn & (turn - 1) == 0:  # the order settles quickly, so sort ever more rarely
                sort_by_value(
                    value[order].astype(np.float32).view(np.uint32), order, *self._sorting
                )
            if turn == 1 and guess is not None and wanted is not None:
                highest = value[order].max(where=wanted[order], initial=0)
                margin = _MARGIN * costs[-1, cells[0]] * scheme.step / moving
                order = order[: np.searchsorted(value[order], highest + margin)]
            if not relax_in_order(rule, choices, state, order) and turn:
                return Routes(value, policy, True)
        return Routes(value, policy, False)
