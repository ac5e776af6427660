"""The waits that people meet at doorways in a forecast, whichever population they are of."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...agents.smoothing import Smoother
from ...continuum.routes.catchments import NO_CROSSING, CatchmentFinder
from ...continuum.runtime.arrays import Floats, Ints, untouched_zeros
from ...continuum.scheme import Scheme
from ..constants import ANYONE, BAND_SPACING, BLUR_AGAIN_AFTER, LEAST_FLUX
from ..environment import Environment
from ..perception import Perception
from .bands import Traffic, fill_waits
from .response import Response

NO_WAIT = 1e-3  # steps a cell; less is not worth the slower arithmetic


class Traveller(NamedTuple):
    """A population on its way."""

    scheme: Scheme
    environment: Environment
    response: Response
    densities: Floats  # (step, cell)


class Queues:
    def __init__(self, scheme: Scheme, perception: Perception, trace: CatchmentFinder) -> None:
        self.grid, self.perception = scheme.grid, perception
        length = max(perception.length, perception.wait_length)
        self._blur = Smoother(self.grid, length)
        self._trace = trace
        self._spacing = max(1.0, BAND_SPACING * length / self.grid.cell)
        self._still = untouched_zeros(self.grid.size)

    def met(
        self,
        now: int,
        forecast: Floats,
        pictures: list[Floats],
        travellers: Sequence[Traveller],
        known: dict[tuple, Floats],
        *,
        iteration: int = 0,
    ) -> Floats:
        """A row for each picture. `known` keeps the rows for other spans of the same forecast."""
        window_end = now + len(forecast) - 1
        blurs = 1 + (iteration // BLUR_AGAIN_AFTER if self.perception.wait_length else 0)
        steps = self.perception.moments(now, window_end)
        waits = np.empty((len(steps), self.grid.size), np.float32)
        for row, step, picture in zip(waits, steps, pictures, strict=True):
            if (key := (step, step == window_end)) in known:
                row[:] = known[key]
                continue
            crowds = [each._replace(densities=each.densities[step - now]) for each in travellers]
            moving = None if step == window_end else forecast[step - now]
            self._fill(row, step, moving, picture, crowds)
            # Traced distances are ragged, and people would steer by that.
            for _ in range(blurs):
                row[:] = self._blur(row)
            known[key] = row
        waits[waits < NO_WAIT] = 0
        return waits

    def _fill(
        self,
        row: Floats,
        step: int,
        moving: Floats | None,
        picture: Floats,
        crowds: list[Traveller],
    ) -> None:
        """Set the waits at one step. `moving` is the density of all, or None if they are frozen."""
        if len(crowds) > 1:
            sizes = [crowd.densities.sum() for crowd in crowds]
            crowds = list(compress(crowds, np.array(sizes) >= ANYONE * sum(sizes)))
        plans = [(c.response.policy_at(step), c.environment.at(step)) for c in crowds]
        routes = [self._trace(*plan) for plan in plans]
        masses = np.array([crowd.densities for crowd in crowds]) * self.grid.fraction
        least = 1 if moving is None else LEAST_FLUX
        capacities = crowds[0].scheme.rule(plans[0][1]).capacities * least
        if len(crowds) > 1:
            approach_of = np.append(self._trace.crossings.approach, NO_CROSSING)
            masses, shares = self._pooled(masses, approach_of[[each.crossing for each in routes]])
            capacities = capacities * shares
        for number, (crowd, plan) in enumerate(zip(crowds, plans, strict=True)):
            true = self._still if moving is None else crowd.scheme.forward_speed(moving, *plan)
            traffic = Traffic(masses[number], crowd.scheme.forward_speed(picture, *plan), true)
            own = np.empty_like(row) if number else row
            network = self._trace.crossings, routes[number]
            fill_waits(own, traffic, *network, least_flux=capacities, spacing=self._spacing)
            if number:
                np.maximum(row, own, out=row)

    def _pooled(self, masses: Floats, approaches: Ints) -> tuple[Floats, Floats]:
        """Add to each population's mass the others who are bound for the same approach.

        Also returns each approach's share of its doorway: 1 / (1 + min(opposite / own, 1)).
        """
        count, exits = len(self._trace.crossings.first) - 1, self.grid.exit_count
        bound = np.bincount(approaches.ravel() + 1, masses.ravel(), count + 1)[1 + exits :]
        opposite = bound.reshape(-1, 2)[:, ::-1].ravel()
        shares = np.append(np.ones(exits), 1 / (1 + np.minimum(opposite / (bound + 1e-300), 1)))
        return np.array([(masses * (approaches == own)).sum(axis=0) for own in approaches]), shares
