"""hughes2d empties the unit room by Hughes' model, with its default options.

Like ours at θ = 0 it solves for the best routes through the present crowd at every step, and its
speed falls linearly to a jam density. Its density is local and its mesh is of triangles, while ours
is sensed over a half annulus on squares. Both get about as many cells, the same step and the same
share of the jam density, and both stop with the same share of the crowd left. That step is longer
than its own cautious CFL rule allows, which favours it; the run fails if it proves unstable.
Meshing is not timed.
"""

import json
import sys
from time import process_time

import hughes2d
import numpy as np

# The mesher takes the largest area of a triangle, which is about this many times the mean.
_LARGEST_TO_MEAN = 1.58


def measure(
    cells: int,
    step: float,
    exits: list[list[list[float]]],
    crowds: list[list[float]],
    share_of_jam: float,
    left: float,
) -> dict[str, float]:
    room = hughes2d.NonConvexDomain([[0, 0], [1, 0], [1, 1], [0, 1]])
    room.add_exits(exits)
    mesh = hughes2d.Mesh()
    mesh.generate_mesh_from_domain(room, _LARGEST_TO_MEAN / cells)
    start = hughes2d.CellValueMap(mesh)
    for index, (x, y) in enumerate(mesh.barycenters):
        inside = any(x0 <= x <= x1 and y0 <= y <= y1 for x0, y0, x1, y1 in crowds)
        start[index] = share_of_jam * inside
    mass = remaining = start.integrate()

    started = process_time()
    solver = hughes2d.PedestrianSolver(mesh, step, start, options={"model": "hughes"})
    while remaining > left * mass:
        solver.compute_step()
        density = np.array(solver.lwr_solver.densityt1)
        remaining = float(density @ mesh.cell_areas)
        if not -0.01 <= density.min() <= density.max() <= 1.01 or solver.time_step * step > 10:
            raise RuntimeError(f"unstable or stuck at step {solver.time_step}")
    cpu = process_time() - started
    return {"cpu": cpu, "simulated": solver.time_step * step, "cells": len(mesh.triangles)}


if __name__ == "__main__":
    print(json.dumps(measure(**json.loads(sys.argv[1]))))
