"""From the value function of the coarse game to headings on the grid that people move on."""

import numpy as np

from ...agents.smoothing import Smoother
from ...continuum.geometry.paces import Conditions
from ...continuum.routes.flooding import fill_hollows, open_sides
from ...continuum.runtime.arrays import Floats, Ints, aligned_zeros
from ..constants import VALUE_BLUR
from ..game.players import Player
from ..game.response import Response
from ..transfer import NO_OWNER, Transfer


class Steering:
    def __init__(self, transfer: Transfer) -> None:
        self._transfer = transfer
        self._blur = Smoother(transfer.fine, VALUE_BLUR * transfer.coarse.cell)
        self._weights = self._blur.of_values(1.0 * transfer.seen)
        self._sides: dict[Conditions, Ints] = {}

    def refined(self, player: Player, step: int, coarse: Floats, never: float) -> Floats:
        """A coarse value, smooth and with no hollow to hold anyone. From `never` on it is void."""
        transfer, responder = self._transfer, player.responder
        scheme, grid, value = responder.scheme, transfer.fine, transfer.prolong(coarse)
        lost = (value >= never) | (transfer.owner == NO_OWNER) & grid.is_open
        seen = transfer.seen & ~lost
        differs = (lost & transfer.seen).any()
        weights = self._blur.of_values(1.0 * seen) if differs else self._weights
        blurred, value = self._blur.of_values(value * seen), aligned_zeros(grid.size)
        np.divide(blurred, weights, out=value, where=seen)
        value[grid.is_open & ~seen] = responder.never
        # People may wait at a door that is going to open.
        conditions = responder.environment.known_at(step).at(step, at_best=True).barriers
        rule, _, _, doors = scheme.phase(conditions)
        if conditions not in self._sides:
            self._sides[conditions] = open_sides(rule)
        per_cell = responder.costs.least(coarse[None]) * grid.cell / scheme.controls.top_speed
        fill_hollows(
            rule, self._sides[conditions], value, known=seen | lost, doors=doors, per_cell=per_cell
        )
        return grid.seams.fill(value) if grid.seams else value

    def response(
        self, player: Player, step: int, value: Floats, picture: Floats, waits: Floats
    ) -> Response:
        """One HJB step down a refined value, through the crowd as they picture it now."""
        responder = player.responder
        scheme, conditions = responder.scheme, responder.environment.at(step)
        response = Response(step, scheme.new_policies(1))
        costs = responder.costs.planned(step, 1, picture[None])
        given = value, picture[None], costs, response.policies, conditions
        scheme.step_back(*given, never=responder.never, waits=self._transfer.prolong(waits))
        return response
