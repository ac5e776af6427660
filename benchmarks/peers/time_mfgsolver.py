"""One policy iteration of mfgsolver on the paper's Test 1: forward, backward, and a new policy.

The grid, the steps, the diffusion, the crowd and the costs of density and distance are ours. But
its controls are unbounded with a quadratic cost, where ours are 32 headings at one speed, and its
steps are implicit, so it could take longer ones than the paper's at some loss of accuracy. Both
schemes are of first order. Its residuals and logs are left out of the time.
"""

import json
import sys
from time import process_time

import mfgsolver
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_MASS = 2 * 0.1**2  # its density has unit mass, so the cost of density is scaled instead


class Congestion(mfgsolver.MfgBase2D):
    def M0_func(self, x: Floats, y: Floats) -> Floats:
        return np.outer(y <= 0.1, x <= 0.1).ravel().astype(float)

    def UT_func(self, x: Floats, y: Floats) -> Floats:
        return np.hypot(x - 0.5, y[:, None] - 0.5).ravel()

    def F1_func(self, density: Floats) -> float:
        return 1.0

    def F2_func(self, density: Floats) -> Floats:
        return 3 * _MASS * density


def measure(across: int, steps: int, horizon: float, sigma: float) -> dict[str, float]:
    game = Congestion(nv=sigma, Nx=across - 1, Nt=steps, T=horizon, bc="neumann")
    started = process_time()
    game.solve_FP(game.Q)
    game.solve_HJB(game.M, game.Q)
    game.update_Q(game.U, game.M)
    cpu = process_time() - started
    if not np.isfinite(game.U).all():
        raise RuntimeError("the value function is not finite")
    return {"cpu": cpu}


if __name__ == "__main__":
    print(json.dumps(measure(**json.loads(sys.argv[1]))))
