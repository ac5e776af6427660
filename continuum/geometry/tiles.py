"""Cuts a sprawling floor into tiles, and packs them so that no grid need cover its empty box.

A tile is the floor within a rectangle, and an overlap of copies around that (see seams.py). Tiles
nest wherever their floors leave room. Lengths here are in *squares*, each some cells wide.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import fft
from shapely.geometry.base import BaseGeometry

from ..runtime.arrays import Flags, Floats, Ints
from .walls import segments_of

NO_TILE = -1
# The walls of two tiles stay this far apart.
_APART = 0.01
# A tile is halved to fit a gap only while the halves are at most this many times what they own.
_MOST_WITH_COPIES = 1.3
# The size that is aimed for, over that of the floor. Less would take more cuts than it is worth.
ROOM_TO_PACK = 1.25


@dataclass(frozen=True, kw_only=True)
class Tiles:
    """Squares count from `corner`, as (x, y); maps of them are on (row, column)."""

    corner: Floats
    side: float  # of a square, in the plan's units
    overlap: int
    boxes: Ints  # (tile, low or high, axis), with the overlap
    moves: Ints  # (tile, axis): from the plan to where it is packed
    owner: Ints  # the tile that owns each square of the plan
    holder: Ints  # the tile that lies on each square of the packing


def _touched(shape: BaseGeometry) -> Ints:
    """(square, axis) those that a shape's lines pass through, or end just short of."""
    ends = segments_of(shapely.segmentize(shape, 0.25)).reshape(-1, 2, 2)
    low, high = (np.floor(each).astype(int) for each in (ends.min(1) + 1e-9, ends.max(1) + _APART))
    return np.vstack(
        [np.column_stack([a[:, 0], b[:, 1]]) for a in (low, high) for b in (low, high)]
    )


def _squares_in_use(area: BaseGeometry, exits: Sequence[BaseGeometry]) -> Flags:
    """The squares with floor, and those round exits, where another tile would be in the way."""
    columns, rows = (int(high) + 3 for high in area.bounds[2:])
    used = shapely.contains_xy(area, np.arange(columns) + 0.5, np.c_[:rows] + 0.5)
    used[*_touched(area).T[::-1]] = True
    on_the_floor = used.copy()
    for shape in exits:
        column, row = _touched(shape).clip(1, (columns - 2, rows - 2)).T
        near = on_the_floor[row, column]
        for up, right in np.ndindex(3, 3):
            used[row[near] + up - 1, column[near] + right - 1] = True
    return used


def _window(box: Ints) -> tuple[slice, slice]:
    return slice(*box[:, 1]), slice(*box[:, 0])


class _Piece:
    """The squares in use within a box."""

    def __init__(self, used: Flags, box: Ints, overlap: int) -> None:
        self._used, self._overlap = used, overlap
        self.own = self._shrunk(box)
        self.box = self._shrunk((self.own + np.array([[-overlap], [overlap]])).clip(0))
        self.mask, self.count = used[_window(self.box)], int(used[_window(self.own)].sum())

    def _shrunk(self, box: Ints) -> Ints:
        spans = [np.flatnonzero(self._used[_window(box)].any(axis)) for axis in range(2)]
        return box[0] + np.array([(span[0], span[-1] + 1) for span in spans]).T

    def halves(self) -> list["_Piece"]:
        if (sides := self.own[1] - self.own[0]).max() < 2:
            return []
        axis, first, second = sides.argmax(), self.own.copy(), self.own.copy()
        first[1, axis] = second[0, axis] = self.own[:, axis].sum() // 2
        return [_Piece(self._used, box, self._overlap) for box in (first, second)]

    def __lt__(self, other: "_Piece") -> bool:
        return self.count > other.count


def _lowest_place(taken: Flags, mask: Flags, height: float) -> tuple[int, int] | None:
    """The first row and column at which a mask meets nothing and stays below a height."""
    rows, columns = min(len(taken), height - len(mask)) + 1, taken.shape[1] - mask.shape[1] + 1
    if min(rows, columns) < 1:
        return None
    shape = [fft.next_fast_len(n, real=True) for n in (int(rows) + len(mask), taken.shape[1])]
    spectra = [fft.rfft2(each.astype(float), shape) for each in (taken, mask)]
    free = fft.irfft2(spectra[0] * spectra[1].conj(), shape)[: int(rows), :columns] < 0.5
    return divmod(int(free.argmax()), columns) if free.any() else None


def _pack(used: Flags, overlap: int) -> tuple[list[_Piece], Ints, Ints]:
    """The largest first, each as low as it goes. One that fits nowhere is halved, if that pays."""
    width = max(math.ceil(math.sqrt(ROOM_TO_PACK * used.sum())), 4 * overlap)
    waiting = [_Piece(used, np.array([(0, 0), used.shape[::-1]]), overlap)]
    holder, pieces, moves = np.full((0, width), NO_TILE, np.int32), list[_Piece](), []
    while waiting:
        piece = heapq.heappop(waiting)
        halves, (rows, columns) = piece.halves(), piece.mask.shape
        pays = halves and sum(half.mask.sum() for half in halves) < _MOST_WITH_COPIES * piece.count
        height = max(width, len(holder)) if pays else math.inf
        if (place := _lowest_place(holder != NO_TILE, piece.mask, height)) is None:
            for half in halves:
                heapq.heappush(waiting, half)
            continue
        row, column = place
        more = max(row + rows - len(holder), 0)
        holder = np.pad(holder, ((0, more), (0, 0)), constant_values=NO_TILE)
        holder[row : row + rows, column : column + columns][piece.mask] = len(pieces)
        pieces.append(piece)
        moves.append((column, row) - piece.box[0])
    return pieces, np.array(moves), holder


def cut_into_tiles(
    area: BaseGeometry,
    exits: Sequence[BaseGeometry],
    *,
    corner: tuple[float, float],
    side: float,
    overlap: int,
) -> Tiles:
    """Cuts and moves are whole squares of this `side` from the `corner`, and so is the overlap."""
    first = np.array(corner) - side  # which leaves room around an exit on the edge
    area, *exits = (shapely.transform(s, lambda at: (at - first) / side) for s in (area, *exits))
    used = _squares_in_use(area, exits)
    pieces, moves, holder = _pack(used, overlap)
    owner = np.full(used.shape, NO_TILE, np.int32)
    for index, piece in enumerate(pieces):
        owner[_window(piece.own)][used[_window(piece.own)]] = index
    return Tiles(
        corner=first,
        side=side,
        overlap=overlap,
        boxes=np.array([piece.box for piece in pieces]),
        moves=moves,
        owner=owner,
        holder=holder,
    )
