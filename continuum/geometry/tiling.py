"""Where the cells of a floor lie once it is cut into tiles. Lengths here are in cells.

*Uncut* coordinates are those that a grid without tiles would have. Kernels know only the others.
"""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..runtime.arrays import Floats, Ints
from .tiles import NO_TILE, Tiles
from .walls import NO_EXIT, Segments, segments_of

_OFF_THE_GRID = -1e6
# A tile ends this far short of its box, which the next one may begin on.
_SHORT = 0.02


def _clipped(lines: Segments, low: Floats, high: Floats) -> Segments:
    start, along = lines.ends[:, :2], lines.ends[:, 2:] - lines.ends[:, :2]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.sort([(low - start) / along, (high - start) / along], axis=0)
    within = (low <= start) & (start <= high)
    enter = np.where(along == 0, np.where(within, 0, 1), shares[0]).max(axis=1).clip(0, 1)[:, None]
    leave = np.where(along == 0, 1, shares[1]).min(axis=1).clip(0, 1)[:, None]
    ends = np.hstack([start + enter * along, lines.ends[:, 2:] - (1 - leave) * along])
    kept = (leave - enter)[:, 0] * np.hypot(*along.T) > 1e-9
    return Segments(ends[kept], lines.exit[kept], lines.solid[kept])


class Tiling:
    """Tiles on cells of one size, which count from `origin`."""

    def __init__(self, tiles: Tiles, origin: Floats, cell: float) -> None:
        self._tiles, self._across = tiles, round(tiles.side / cell)
        if not np.isclose(self._across * cell, tiles.side):
            raise ValueError(f"cells of {cell:g} do not fill the tiles' squares of {tiles.side:g}")
        self._first = np.round((tiles.corner - origin) / cell).astype(int)
        self.overlap = tiles.overlap * self._across
        rows, columns = tiles.holder.shape
        self.shape = rows * self._across, columns * self._across
        # NO_TILE indexes the last row.
        self.moves = np.vstack([tiles.moves * self._across - self._first, [_OFF_THE_GRID] * 2])
        self._boxes = tiles.boxes * self._across + self._first - np.array([[0], [_SHORT]])

    def holders(self) -> Ints:
        """(row, column): the tile that each cell is in."""
        return self._tiles.holder.repeat(self._across, 0).repeat(self._across, 1)

    def _squares(self, points: Floats) -> Ints:
        squares = np.floor((points - self._first) / self._across + 1e-10)
        return np.clip(squares, 0, np.array(self._tiles.owner.shape[::-1]) - 1).astype(int)

    def owners(self, points: Floats) -> Ints:
        """The tile that owns the square of each uncut point."""
        squares = self._squares(points)
        return self._tiles.owner[squares[..., 1], squares[..., 0]]

    def nearest_owned(self, point: Floats) -> Floats:
        """An uncut point itself, or else the middle of the nearest square that is in a tile."""
        if self.owners(point) != NO_TILE:
            return point
        squares = np.argwhere(self._tiles.owner != NO_TILE)[:, ::-1]
        middles = (squares + 0.5) * self._across + self._first
        return np.asarray(middles[np.hypot(*(middles - point).T).argmin()])

    def owned(self, low: Ints, stop: Ints) -> Ints:
        """(cell, axis): the uncut columns and rows, within these bounds, that are in any tile."""
        (left, bottom), (right, top) = self._squares(np.array([low, stop]))
        owners = self._tiles.owner[bottom : top + 1, left : right + 1]
        corners = np.argwhere(owners != NO_TILE)[:, ::-1] + np.array([left, bottom])
        corners *= self._across
        within = np.argwhere(np.ones((self._across,) * 2))[:, ::-1]
        cells = (corners[:, None] + self._first + within).reshape(-1, 2)
        return np.asarray(cells[np.all((low <= cells) & (cells < stop), axis=1)])

    def spread(self, lines: Segments, area: BaseGeometry | None = None) -> Segments:
        """Uncut segments in every tile that they touch, and walls where its edge cuts `area`."""
        parts = []
        for box, move in zip(self._boxes, self.moves, strict=False):
            found = [_clipped(lines, *box)]
            if area is not None:
                edge = segments_of(shapely.box(*box.ravel()).exterior.intersection(area))
                found.append(Segments(edge, np.full(len(edge), NO_EXIT), np.ones(len(edge), bool)))
            parts += [part._replace(ends=part.ends + np.tile(move, 2)) for part in found]
        return Segments(*map(np.concatenate, zip(*parts, strict=True)))
