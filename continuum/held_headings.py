"""HJB steps through a frozen crowd that choose headings only now and then.

Where diffusion makes the time step short, the best heading hardly changes from one step to the
next. With the headings held a step is linear, φ = ℓ·dt + Pφ', and much cheaper.
"""

from .hjb import Sweep, move_of, step_back
from .push_forward import store_odds
from .rule import Rule
from .runtime.arrays import Floats, Ints
from .runtime.jit import kernel
from .runtime.simd import BLOCK, block_offsets, gather, load, store, where
from .sensing import Scratch
from .sensory_region import Sensor
from .transition import neighbours


@kernel
def step_back_holding(
    rule: Rule,
    sensor: Sensor,
    scratch: Scratch,
    blocks: Ints,
    sweep: Sweep,
    later: Floats,
    earlier: Floats,
    steps: int,
    hold: int,
    odds: Floats,
) -> None:
    """As `step_back`, but taking the single step of `sweep` only at every `hold`-th of `steps`."""
    control_stride = later.size if sweep.costs.shape[1] > 1 else 0
    for step in range(steps):
        if step % hold == 0:
            step_back(rule, sensor, scratch, blocks, sweep, later=later, earlier=earlier)
            for block in blocks:
                cell, at = block * BLOCK, block * 10 * BLOCK
                place = cell, 0, sweep.frozen_at[block]
                pushes = sweep.frozen_pushes
                x, y = move_of(rule, scratch.tolls, sweep.policies, place, pushes, None)
                store_odds(rule, block, x, y, odds)
                rows = load(sweep.policies, cell) * control_stride + block_offsets()
                # Leaving is worth nothing, so its odds make room for the cost.
                store(odds, at + 9 * BLOCK, sweep.step * gather(sweep.costs, cell, rows))
        else:
            for block in blocks:
                cell, at = block * BLOCK, block * 10 * BLOCK
                here = load(later, cell)
                around = neighbours(later, cell, rule.pitch, here)
                value = load(odds, at + 9 * BLOCK) + load(odds, at) * here
                for neighbour in range(8):
                    value += load(odds, at + (1 + neighbour) * BLOCK) * around[neighbour]
                if rule.walled_blocks[block]:
                    value = where(load(rule.fraction, cell) > 0.0, value, 0.0)
                store(earlier, cell, value)
        later, earlier = earlier, later
