"""The push-forward and HJB schemes on one grid, with their shared transition rule."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from . import hjb, push_forward
from .arrays import Flags, Floats, Ints, aligned_zeros
from .controls import Controls
from .doorways import find_doorways, find_throats
from .grid import Grid
from .lanes import LANES
from .sensing import new_scratch, table_length
from .sensory_region import Sensing, Sensor, build_sensor, with_exits_open
from .threads import Team
from .transition import Rule, build_rule, exit_of_cells, largest_step
from .walls import NO_EXIT

OpenExits = Sequence[bool] | Flags | None

# Waking a thread takes some tens of microseconds: about what this many blocks take to step.
_BLOCKS_PER_THREAD = 2500
# In sensing radii. Through a wider gap, sensing alone comes close to the capacity.
_WIDEST_NECK = 6
# Densities this far below the peak are under its round-off, and would soon be slow denormals.
_DUST = 1e-20


class Step(NamedTuple):
    density: Floats
    evacuated: Floats  # the mass that left by each exit
    capped: float  # the mass whose velocity broke the CFL bound, and was capped


class Phase(NamedTuple):
    """All that depends on which exits are open."""

    rule: Rule
    sensor: Sensor
    exit_of: Ints  # the exit that takes what each cell loses
    doors: Ints  # the cells that have one


class Frozen(NamedTuple):
    """A density with its interaction velocities tabulated. Valid until the next `freeze`."""

    density: Floats
    at: Ints
    pushes: Floats


class Scheme:
    """First-order schemes with time step `step` and diffusion `sigma`.

    Fields are the grid's flat arrays, and a policy holds one control number a cell. `open_exits`
    has one flag an exit, and is all open by default. Interaction speeds below `negligible` may be
    taken for zero. A scheme owns working memory, so only one thread may call it at a time.
    """

    def __init__(
        self,
        grid: Grid,
        controls: Controls,
        *,
        step: float,
        sigma: float = 0.0,
        sensing: Sensing | None = None,
        negligible: float = 0.0,
    ) -> None:
        safe = largest_step(grid.cell, controls.top_speed, sigma)
        if step > safe * (1 + 1e-12):
            raise ValueError(f"a step of {step:g} is unsafe on this grid; take at most {safe:.6g}")
        self.grid, self.controls, self.step, self.sigma = grid, controls, step, sigma
        self.sensing = sensing
        self.sensor = build_sensor(grid, sensing, controls.directions, step, negligible)
        self.capacity = (sensing and sensing.capacity) or np.inf
        widest = _WIDEST_NECK * sensing.outer / grid.cell if sensing and sensing.capacity else 0
        self.doorways = find_doorways(grid, widest)
        self._throats = find_throats(grid, self.doorways, self.capacity * step / grid.cell)
        self._phases: dict[bytes, Phase] = {}
        self._allocate(1)

    def fork(self, threads: int = 1) -> "Scheme":
        """The same scheme with working memory of its own, using `threads` on large grids."""
        twin = object.__new__(Scheme)
        vars(twin).update(vars(self))
        twin._allocate(threads)
        return twin

    def _allocate(self, threads: int) -> None:
        size = self.grid.size
        self.team = Team(threads)
        self._scratch = [new_scratch(self.sensor, size) for _ in range(threads)]
        self._flow = push_forward.Flow(
            moves=aligned_zeros(2, size),
            sent=aligned_zeros(9, size + LANES),  # the spare block keeps rows off one cache set
            sending=np.zeros(size // LANES, np.uint8),
            gone=aligned_zeros(size),
            capped=aligned_zeros(size),
        )
        self._pair, self._values = aligned_zeros(2, size), aligned_zeros(2, size)
        self._regrets = aligned_zeros(size)
        self._frozen_pushes = aligned_zeros(0)

    def flags(self, open_exits: OpenExits) -> Flags:
        every = np.ones(self.grid.exit_count, bool)
        return every if open_exits is None else every & np.asarray(open_exits, bool)

    def phase(self, open_exits: OpenExits = None) -> Phase:
        flags, grid = self.flags(open_exits), self.grid
        if (key := flags.tobytes()) not in self._phases:
            rule = build_rule(grid, self.controls, self.step, self.sigma, flags, self._throats)
            sensor, exits = with_exits_open(self.sensor, grid, flags), exit_of_cells(grid, flags)
            self._phases[key] = Phase(rule, sensor, exits, np.flatnonzero(exits != NO_EXIT))
        return self._phases[key]

    def rule(self, open_exits: OpenExits = None) -> Rule:
        return self.phase(open_exits).rule

    def new_policies(self, *rows: int) -> Ints:
        """Policies in which everyone stands."""
        return aligned_zeros(*rows, self.grid.size, dtype=self.controls.dtype)

    def _parts(self, blocks: Ints) -> int:
        return self.team.parts(len(blocks), _BLOCKS_PER_THREAD)

    def _checked(self, array: np.ndarray, dtype: type | np.dtype = np.float64) -> np.ndarray:
        """The kernels check no bounds, so a field of the wrong size must stop here."""
        if np.shape(array)[-1:] != (self.grid.size,):
            raise ValueError("the schemes take the grid's flat arrays; convert with Grid.pad")
        return np.ascontiguousarray(array, dtype)

    def _push(
        self, phase: Phase, fields: tuple, dust: float, stages: list[int], blocks: Ints
    ) -> None:
        """`fields` are the densities and the policies."""
        (densities, policies), parts = fields, self._parts(blocks)

        def run(rows: slice, stage: int, part: int, first: int, stop: int) -> None:
            tools = phase.rule, phase.sensor, self._scratch[part], self._flow, blocks[first:stop]
            push_forward.push_forward(*tools, densities[rows.start :], policies[rows], dust, stage)

        if parts == 1:
            run(slice(0, None), sum(stages), 0, 0, len(blocks))
            return
        for row, stage in product(range(len(policies)), stages):
            self.team.share(partial(run, slice(row, row + 1), stage), len(blocks), parts)

    def forecast(self, densities: Floats, policies: Ints, open_exits: OpenExits = None) -> None:
        """Fill `densities[1:]` from `densities[0]`, a step for each row of `policies`."""
        policies = self._checked(policies, self.controls.dtype)
        if self._checked(densities) is not densities or len(densities) <= len(policies):
            raise ValueError("densities must be contiguous floats, with a row more than policies")
        self._flow.gone[:] = self._flow.capped[:] = 0
        stages = [push_forward.STEER | push_forward.SEND, push_forward.COLLECT]
        dust = _DUST * densities[0].max()
        self._push(self.phase(open_exits), (densities, policies), dust, stages, self.grid.blocks)

    def push_forward(self, density: Floats, policy: Ints, open_exits: OpenExits = None) -> Step:
        """One step of ρ' = Pᵀρ."""
        self._pair[0] = self._checked(density)
        self.forecast(self._pair, policy[None], open_exits)
        _, _, exit_of, doors = self.phase(open_exits)
        evacuated = np.bincount(exit_of[doors], self._flow.gone[doors], self.grid.exit_count)
        area = self.grid.cell**2
        return Step(self._pair[1].copy(), evacuated * area, self._flow.capped.sum() * area)

    def moves(
        self,
        density: Floats,
        policy: Ints,
        open_exits: OpenExits = None,
        blocks: Ints | None = None,
    ) -> Floats:
        """(axis, cell): (a + V_int)·dt/h, with no cap of any kind. Valid until the next call."""
        phase = self.phase(open_exits)
        rule = phase.rule._replace(doorway_blocks=np.zeros_like(phase.rule.doorway_blocks))
        return self._steer(phase._replace(rule=rule), density, policy, blocks)

    def _steer(self, phase: Phase, density: Floats, policy: Ints, blocks: Ints | None) -> Floats:
        fields = self._checked(density)[None], self._checked(policy, self.controls.dtype)[None]
        blocks = self.grid.blocks if blocks is None else blocks
        self._push(phase, fields, -np.inf, [push_forward.STEER], blocks)
        return self._flow.moves

    def transition(
        self, density: Floats, policy: Ints, open_exits: OpenExits = None
    ) -> tuple[Floats, Ints, Ints]:
        """P itself, as lattice walkers need it.

        Returns the odds (10, cell) of nine jumps and of exiting, the jumps as offsets in the flat
        arrays, and the exit that each cell exits by.
        """
        phase, odds = self.phase(open_exits), aligned_zeros(10, self.grid.size)
        moves, sides = self._steer(phase, density, policy, None), self.grid.offsets
        push_forward.tabulate_odds(phase.rule, self.grid.blocks, moves, odds)
        return odds, np.concatenate([[0], sides, sides + np.roll(sides, -1)]), phase.exit_of

    def freeze(self, density: Floats, open_exits: OpenExits = None) -> Frozen:
        """Sense a density once, for use over many steps."""
        density, blocks, scratch = self._checked(density), self.grid.blocks, self._scratch
        hjb.find_near(self.sensor, scratch[0], self.grid.layout.pitch, density, blocks)
        near = blocks[scratch[0].near[blocks] > 0]
        length = table_length(self.sensor)
        places = np.arange(len(near)) * length
        if len(self._frozen_pushes) < len(near) * length:
            self._frozen_pushes = aligned_zeros(min(2 * len(near), len(blocks)) * length)
        pushes, sensor = self._frozen_pushes, self.phase(open_exits).sensor

        def tabulate(part: int, first: int, stop: int) -> None:
            rows = near[first:stop], places[first:stop]
            hjb.tabulate_pushes(sensor, scratch[part].pair_sums, density, *rows, pushes)

        self.team.share(tabulate, len(near), self.team.parts(len(near), _BLOCKS_PER_THREAD // 4))
        at = np.full(self.grid.size // LANES, hjb.NOBODY_NEAR)
        at[near] = places
        return Frozen(density, at, pushes)

    def step_back(
        self,
        value: Floats,
        densities: Floats | Frozen,
        costs: Floats,
        policies: Ints,
        open_exits: OpenExits = None,
        *,
        steps: int | None = None,
        judged: tuple[Ints, Floats] | None = None,
        never: float = np.inf,
        blocks: Ints | None = None,
    ) -> tuple[Floats, float]:
        """Steps of φ = min over a of (ℓ·dt + Pφ'), back from `value`: one a row of `policies`.

        `densities` is (step, cell), `costs` is (step, control, cell), and `policies` receives the
        minimisers. An axis of length 1 stands for all its rows. People stand where the value is
        `never` or more. `judged` is a policy and the densities of its followers, step by step.
        Returns the first step's value, and what those followers lose in all by not doing the best.
        Given `blocks`, the others keep their value and policy.
        """
        steps = len(policies) if steps is None else steps
        unused = self.grid.blocks[:0], self._frozen_pushes[:0]
        density, *frozen = densities if isinstance(densities, Frozen) else (densities, *unused)
        fields = [
            self._checked(density).reshape(-1, self.grid.size),
            self._checked(costs),
            policies,
            self._checked(judged[0], self.controls.dtype) if judged else policies[:0],
            self._checked(judged[1]) if judged else self._pair,
        ]
        if self._checked(policies, self.controls.dtype) is not policies:
            raise ValueError("policies must come from Scheme.new_policies")
        if costs.ndim != 3 or costs.shape[1] not in (1, len(self.controls)):
            raise ValueError("costs must be (steps or 1, controls or 1, cells)")
        if judged is not None:
            if len(judged[0]) != steps or len(judged[1]) != steps:
                raise ValueError("judged must have a row for each step")
            self._regrets[:] = 0
        rule, sensor, _, _ = self.phase(open_exits)
        later, earlier = self._values
        self._values[: 1 if blocks is None else 2] = self._checked(value)
        active = self.grid.blocks if blocks is None else blocks
        parts = self._parts(active)
        stride = steps if parts == 1 else 1

        def run(given: tuple, part: int, first: int, stop: int) -> None:
            tools = rule, sensor, self._scratch[part], self.controls.quadrant_starts
            hjb.step_back(*tools, active[first:stop], *given)

        for row in range(steps - stride, -1, -stride) if steps else ():
            rows = [field[min(row, len(field) - 1) :] for field in fields]
            sweep = hjb.Sweep._make([stride, self.step, never, *rows, self._regrets, *frozen])
            self.team.share(partial(run, (sweep, later, earlier)), len(active), parts)
            if stride % 2:
                later, earlier = earlier, later
        return later.copy(), 0.0 if judged is None else self.grid.mass(self._regrets)
