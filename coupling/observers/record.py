"""Keeps what really happened, so that the run can be judged in hindsight."""

import numpy as np

from ...continuum.geometry.paces import Conditions
from ...continuum.runtime.arrays import Ints
from ..regret.history import Moment
from .observer import Observed, Observer

# Past this many numbers in all, every other moment is dropped; but never down to fewer than these.
_MOST_NUMBERS, _LEAST_MOMENTS = 2e7, 64


class Record(Observer):
    KEPT = "_interval", "_columns"

    def __init__(self) -> None:
        self._interval, self._columns = 1, tuple[list, ...]([] for _ in Moment._fields)

    def before_step(self, side: Observed, policies: Ints, conditions: Conditions) -> None:
        if side.step % self._interval:
            return
        moment = _moment(side, policies)
        for column, entry in zip(self._columns, moment, strict=True):
            column.append(entry)
        numbers = moment.sensed.size + moment.own.size + moment.cells.size
        if len(self._columns[0]) > max(_MOST_NUMBERS / numbers, 2 * _LEAST_MOMENTS):
            self._columns = tuple(column[::2] for column in self._columns)
            self._interval *= 2

    def moments(self, side: Observed) -> list[Moment]:
        """The moments kept, and the present one."""
        standing = side.problem.scheme.new_policies(len(side.problem.populations))
        return [*map(Moment, *self._columns), _moment(side, standing)]


def _moment(side: Observed, policies: Ints) -> Moment:
    crowd, populations = side.densities(), () if side.problem.is_plain else side.problem.populations
    return Moment(
        step=side.step,
        sensed=crowd.total.astype(np.float32),
        cells=side.sampled_cells().copy(),
        policy=policies.copy(),
        net=side.through_doorways(),
        own=np.array([crowd.followers(index) for index in range(len(populations))], np.float32),
    )
