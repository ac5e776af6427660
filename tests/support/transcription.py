"""What `continuum/reference.py` lacks, in plain NumPy: walls, doorways, stairs, zones, walkers."""

import numpy as np
from scipy import sparse

from forewalk.continuum.reference import overlaps
from forewalk.continuum.rule import EXIT, PASS, SPREAD
from forewalk.continuum.sensory_region import IN_THE_OPEN, sector_weights

EAST, NORTH, WEST, SOUTH = range(4)


class PlainScheme:
    """Takes the measured geometry from a scheme, and none of its arithmetic."""

    def __init__(self, scheme, open_exits=None):
        self.scheme, self.grid = scheme, scheme.grid
        self.rule, self.sensor = scheme.phase(open_exits)[:2]
        self.zones = self.grid.holding(open_exits)
        self.diffusion = scheme.sigma * scheme.step / self.grid.cell**2
        self.laplacian = sum(self._try(side, SPREAD) for side in range(4))
        self.laplacian -= 4 * (same := sparse.eye_array(self.grid.size, format="csr"))
        across = {-1: self._try(WEST, PASS), 0: same, 1: self._try(EAST, PASS)}
        along = {-1: self._try(SOUTH, PASS), 0: same, 1: self._try(NORTH, PASS)}
        self.tries = {
            (i, j): (x @ y + y @ x) / 2 for i, x in across.items() for j, y in along.items()
        }
        if self.sensor.reach:
            self._tabulate_sensing()

    def _try(self, side, kind):
        passes, leaves = self.rule.links[kind, side], self.rule.links[EXIT, side]
        shift = sparse.eye_array(self.grid.size, k=self.grid.offsets[side])
        return (
            sparse.diags_array(1 - passes - leaves) + sparse.diags_array(passes) @ shift
        ).tocsr()

    def _tabulate_sensing(self):
        scheme, sensor, sensing = self.scheme, self.sensor, self.scheme.sensing
        self.around = np.vstack([sensor.pairs, -sensor.pairs[1:]])
        count, radii = scheme.controls.directions, np.array([sensing.inner, sensing.outer])
        ahead = sector_weights(count, self.around, *radii / self.grid.cell)
        behind = -sector_weights(count, -self.around, *radii / self.grid.cell)
        sectors = np.concatenate([ahead, behind]) * sensing.repulsion * scheme.step
        half_planes = [np.roll(sectors, -k, axis=0)[: count // 2].sum(axis=0) for k in range(count)]
        self.weights = np.array([*half_planes, 0 * ahead[0]])
        self.visible, self.walled = self._bits(sensor.in_sight, 255), self._bits(sensor.filled, 0)
        self.nearness = np.exp(
            -0.5 * np.sum((self.around / (0.4 * radii[1] / self.grid.cell)) ** 2, 1)
        )

    def _bits(self, table, in_the_open):
        rows = np.concatenate([table, np.full((1, *table.shape[1:]), in_the_open, np.uint8)])
        rows = rows[np.where(self.sensor.slot == IN_THE_OPEN, len(table), self.sensor.slot)]
        by_offset = np.vstack([rows[:, ::2].T, rows[:, 3::2].T])
        return np.unpackbits(by_offset, axis=1, bitorder="little").astype(bool)

    def pushes(self, density):
        """(heading, axis, cell): V_int·dt/h."""
        if not self.sensor.reach:
            return np.zeros((self.scheme.controls.directions + 1, 2, 1))
        offsets = self.around @ (1, self.grid.layout.pitch)
        seen = np.array([np.roll(density, -offset) for offset in offsets]) * self.visible
        if self.scheme.sensing.walls_as == "crowd":
            nearby = self.nearness @ seen / np.maximum(self.nearness @ self.visible, 1e-300)
            seen = np.where(self.visible, seen, np.where(self.walled, nearby, nearby / 5))
        return np.tensordot(self.weights, seen, axes=(1, 0))

    def tolls(self, density):
        """(side, cell)."""
        links, tolls = self.rule.doorway_links, np.zeros((4, len(density)))
        stairs, onto = self.grid.stairs, self.scheme.doorways.onto
        for approach, capacity in enumerate(self.rule.capacities):
            own, rate = slice(*links.first[approach : approach + 2]), capacity
            if (stair := onto[approach]) >= 0:
                mass = (
                    density * self.grid.fraction / (stairs.crowding if stairs.crowding.size else 1)
                )
                held = mass[(stairs.of_cell == stair) & self.grid.is_own].sum()
                rate = min(capacity, max(stairs.room[stair] / self.grid.cell**2 - held, 1e-9))
            load = links.widths[own] @ density[links.cells[own]] / rate
            each = links.parts[own] * load * np.polyval([1, 1, 1], self.diffusion * load)
            np.maximum.at(tolls, (links.sides[own], links.cells[own]), each)
        return tolls

    def moves(self, density):
        """(control, axis, cell): the velocity function, and then the CFL bound."""
        scheme, controls, stairs = self.scheme, self.scheme.controls, self.grid.stairs
        density = density[self.grid.home(np.arange(len(density)))]
        density = density * (stairs.crowding if stairs and stairs.crowding.size else 1)
        own = controls.velocity[:, :, None] * scheme.step / self.grid.cell
        moves = own + self.pushes(density)[controls.heading] + 0 * density
        speeds = np.linalg.norm(own, axis=1, keepdims=True)
        if not scheme.sensing.pushes_back:
            units = own / (speeds + 1e-300)
            moves -= np.sum(moves * units, axis=1, keepdims=True).clip(max=0) * units
        if stairs:
            *uphill, up, down, gain = stairs.paces
            limit = speeds * np.where(np.sum(own * uphill, axis=1, keepdims=True) > 0, up, down)
            scale = np.minimum(
                gain, limit / (np.linalg.norm(moves, axis=1, keepdims=True) + 1e-150)
            )
            moves *= np.where(stairs.of_cell >= 0, scale, 1)
        for zone in self.zones:
            moves[..., zone.cells] /= 1 - zone.shares + zone.shares / (zone.pace or 1)
        tolls = self.tolls(density)
        tolls = np.where(moves > 0, tolls[[EAST, NORTH]], tolls[[WEST, SOUTH]])
        used = np.sum(tolls * np.abs(moves), axis=1, keepdims=True)
        moves /= np.where(tolls > 0, used.clip(1), 1)
        limit = 1 - 2 * np.sqrt(self.diffusion)
        return np.clip(moves, -limit, limit)

    def q_values(self, value, density, cost):
        """(control, cell): ℓ·dt + Pφ'."""
        moves = self.moves(density).swapaxes(0, 1)
        q = sum(share * (self.tries[i, j] @ value) for i, j, share in overlaps(moves, 0))
        return q + self.diffusion * (self.laplacian @ value) + self.scheme.step * cost

    def hjb_step(self, value, density, cost):
        first = self.scheme.controls.first_offered
        q = self.q_values(value, density, cost)[first:]
        return q.min(axis=0) * self.grid.is_open, first + q.argmin(axis=0)

    def matrix(self, density, policy):
        """P."""
        cells = np.arange(self.grid.size)
        moves = np.broadcast_to(self.moves(density), (len(self.scheme.controls), 2, len(cells)))
        shares = overlaps(moves[policy, :, cells].T, 0)
        moved = sum(sparse.diags_array(share) @ self.tries[i, j] for i, j, share in shares)
        return moved + self.diffusion * self.laplacian

    def push_forward(self, density, policy):
        fraction = self.grid.fraction
        mass = self.matrix(density, policy).T @ (density * fraction)
        return np.divide(mass, fraction, out=np.zeros_like(mass), where=self.grid.is_open)


def plain_normals(key, count):
    """SplitMix64, then Box-Muller."""
    bits = key + np.arange(count, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> 31
    halves = bits >> 33, bits & np.uint64(2**31 - 1)
    radial, turns = (((half.astype("f4") + 0.5) / 2**31).astype(float) for half in halves)
    angle = 2 * np.pi * (turns - 0.5)
    return np.sqrt(-2 * np.log(radial)) * np.array([np.cos(angle), np.sin(angle)])


def plain_smoothing(smoother, density):
    diffusion, grid = smoother.diffusion, smoother.grid
    for _ in range(diffusion.passes):
        for sides in ((EAST, WEST), (NORTH, SOUTH)):
            gains = (
                diffusion.shares[s] * (np.roll(density, -grid.offsets[s]) - density) for s in sides
            )
            density = density + diffusion.rate * sum(gains)
    return density


def plain_drift(moves, x, y):
    """Bilinear interpolation of (axis, row, column) at points given in cells, away from walls."""
    column, row = np.floor(x - 0.5).astype(int), np.floor(y - 0.5).astype(int)
    right, up = x - 0.5 - column, y - 0.5 - row
    lower = (1 - right) * moves[:, row, column] + right * moves[:, row, column + 1]
    upper = (1 - right) * moves[:, row + 1, column] + right * moves[:, row + 1, column + 1]
    return (1 - up) * lower + up * upper
