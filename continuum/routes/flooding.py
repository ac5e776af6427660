"""Fills the hollows of a value function, so that from every cell the way down leads to an exit.

Cells are reached from the exits in order of value, as by rising water (Barnes, Lehman and Mulla's
priority flood). One that is no higher than the cell it is reached from is raised just above it.
"""

import numpy as np

from ..rule import EXIT, PASS, Rule
from ..runtime.arrays import Flags, Floats, Ints
from ..runtime.jit import inlined, kernel

_SLIGHT = 1e-3  # the slope of a filled hollow, against that of a free walk


@inlined
def _push(heap: Ints, keys: Floats, count: int, cell: int, key: float) -> None:
    at = np.int64(count)
    while at > 0 and keys[np.uint64(at - 1 >> 1)] > key:
        parent = np.uint64(at - 1 >> 1)
        heap[np.uint64(at)], keys[np.uint64(at)] = heap[parent], keys[parent]
        at = np.int64(parent)
    heap[np.uint64(at)], keys[np.uint64(at)] = cell, key


@inlined
def _drop_the_lowest(heap: Ints, keys: Floats, last: int) -> None:
    at, child = 0, 1
    while child < last:
        child += keys[np.uint64(child + 1)] < keys[np.uint64(child)]
        heap[np.uint64(at)], keys[np.uint64(at)] = heap[np.uint64(child)], keys[np.uint64(child)]
        at, child = child, 2 * child + 1
    _push(heap, keys, at, heap[last], keys[last])


@kernel
def _flood(
    rule: Rule,
    value: Floats,
    known: Flags,
    sides: Ints,
    per_cell: float,
    count: int,
    heap: Ints,
    keys: Floats,
    reached: Flags,
) -> None:
    """The first `count` of the `heap` come sorted, and `reached`."""
    offsets = 1, rule.pitch, -1, -rule.pitch
    while count:
        lowest, level, count = np.int64(heap[0]), keys[0], count - 1
        _drop_the_lowest(heap, keys, count)
        for side in range(4):
            cell = np.uint64(lowest - offsets[side])
            home = np.uint64(rule.home[cell]) if rule.home.size else cell
            if reached[home] or not sides[cell] >> side & 1:
                continue
            if not known[home]:
                value[home] = level + per_cell
            elif value[home] <= level:
                value[home] = level + _SLIGHT * per_cell
            _push(heap, keys, count, int(home), value[home])
            reached[home], count = True, count + 1


def open_sides(rule: Rule) -> Ints:
    """For each cell, a bit for each side that leads on. A link along a doorway carries nothing."""
    is_open, links = rule.links[PASS] > 0, rule.doorway_links
    along = links.parts > 1 / _SLIGHT
    is_open[links.sides[along], links.cells[along]] = False
    return np.packbits(is_open, axis=0, bitorder="little")[0]


def fill_hollows(
    rule: Rule, sides: Ints, value: Floats, *, known: Flags, doors: Ints, per_cell: float
) -> None:
    """Fill a value's hollows in place, from `doors`. Where not `known` it rises `per_cell`."""
    doors = doors[rule.links[EXIT][:, doors].any(axis=0)]
    value[doors] = np.where(known[doors], value[doors], per_cell)
    heap, keys = np.empty(len(value), np.int32), np.empty(len(value))
    heap[: len(doors)] = doors = doors[np.argsort(value[doors], kind="stable")]
    keys[: len(doors)], reached = value[doors], np.zeros(len(value), bool)
    reached[doors] = True
    _flood(rule, value, known, sides, per_cell, len(doors), heap, keys, reached)
