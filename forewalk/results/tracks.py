"""Trajectories and the plan in the form that PedPy accepts.

PedPy wants one polygon, with every point strictly inside it and no two points of a frame equal.
So thin walls become narrow slits, and the few points that need it move by a hair.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from forewalk.errors import InputError
from forewalk.faults import in_quotes, suggestion
from forewalk.results.stored import track
from forewalk.scenarios.areas import GROUND
from forewalk.scenarios.stairs import with_its_stairs

if TYPE_CHECKING:
    from forewalk.results.stored import StoredRun

COLUMNS = ["id", "frame", "x", "y"]

_HAIR_IN_CELLS = 1e-3
_POINTS_IN_A_BLOCK = 200_000
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def _number_of(floor: str, names: list[str]) -> int:
    if floor not in names:
        raise InputError(f"There is no floor {in_quotes(floor)}. {suggestion(floor, names)}")
    return names.index(floor)


class Tracks:
    """The tracked walkers of a result at every `every`-th frame, read a block at a time."""

    def __init__(
        self,
        result: StoredRun,
        every: int = 1,
        progress: Callable[[float], None] = lambda share: None,
        floor: str | None = None,
    ) -> None:
        fields, space = result.fields, result.scenario.space
        if not fields.sizes.get("walker"):
            raise InputError(
                f"{result.folder} holds no trajectories. Run the scenario with walkers, "
                "and with walkers.track above 0."
            )
        self.result = result
        self.frame_rate = result.frame_rate / every
        self._every = every
        self._progress = progress
        time = track(result, "time").values
        # A run that ends between two frames stores a last one that no frame rate describes.
        on_time = math.isclose(time[-1] * result.frame_rate, len(time) - 1, abs_tol=1e-6)
        self._stored = len(time) if on_time else len(time) - 1
        self.frames = math.ceil(self._stored / every)

        assert space.cell is not None
        self._hair = _HAIR_IN_CELLS * space.cell
        self.decimals = max(math.ceil(3 - math.log10(self._hair)), 0)
        floors = result.scenario.floors
        self._floor = None if floor is None else _number_of(floor, [each.name for each in floors])
        self._areas = {
            index: self._area_of(index)
            for index in range(len(floors))
            if self._floor in (None, index)
        }
        self._insides = {
            index: area.buffer(-self._hair, join_style="mitre")
            for index, area in self._areas.items()
        }
        shapely.prepare(list(self._insides.values()))

    def require_one_floor(self) -> None:
        if len(self._areas) > 1:
            names = ", ".join(in_quotes(floor.name) for floor in self.result.scenario.floors)
            raise InputError(f"This format holds one floor. Choose it with --floor: {names}.")

    @property
    def area(self) -> shapely.Geometry:
        self.require_one_floor()
        return next(iter(self._areas.values()))

    def _area_of(self, index: int) -> shapely.Geometry:
        """A floor with the stairs down from it, less the parts that nobody can enter."""
        scenario, floor = self.result.scenario, self.result.scenario.floors[index]
        slits = floor.thin_walls.buffer(self._hair, cap_style="square", join_style="mitre")
        *points, on = self._read(0, 1)[:, 0]
        ends = [end for s in scenario.stair for end in (s.top, s.bottom) if end.floor == floor.name]
        entrances = [
            crowd.area.buffer(-3 * self._hair)
            for crowd in scenario.crowd
            if crowd.rate and (crowd.floor or GROUND) == floor.name
        ]
        starts = shapely.multipoints(np.transpose(points)[np.isfinite(points[0]) & (on == index)])
        ways_in = shapely.GeometryCollection([starts, *entrances, *(end.at for end in ends)])
        if ends:
            wells = [s.area for s in scenario.stair if s.top.floor == floor.name]
            slits = slits.difference(shapely.union_all([*wells, *(end.threshold for end in ends)]))
        parts = shapely.get_parts(with_its_stairs(floor, scenario.stair).difference(slits))
        return shapely.union_all(parts[shapely.dwithin(parts, ways_in, 2 * self._hair)])

    def why_empty(self) -> str:
        """Says so if no frame has anyone in it."""
        if any(np.isfinite(self._read(*span)[0]).any() for span in self._spans()):
            return ""
        where = "inside"
        if self._floor is not None:
            where = f"on the floor {in_quotes(self.result.scenario.floors[self._floor].name)}"
        kept = f" that --every {self._every} keeps" if self._every > 1 else ""
        return f"No tracked walker is {where} in any frame{kept}."

    def _spans(self) -> Iterator[tuple[int, int]]:
        length = max(_POINTS_IN_A_BLOCK // self.result.fields.sizes["walker"], 1)
        for first in range(0, self.frames, length):
            yield first, min(first + length, self.frames)

    def caveats(self) -> list[str]:
        notes = []
        tracked = self.result.fields.sizes["walker"]
        people = self.result.summary["walkers"]["mass"]
        if abs(tracked - people) > 0.5:
            notes.append(
                f"These {tracked:,} trajectories stand for a crowd of {people:g}. Multiply "
                f"densities and flows measured on them by {people / tracked:.4g}."
            )
        if len(self._areas) == 1 and self.area.geom_type != "Polygon":
            notes.append(
                "People walk in parts of the plan that are not connected. PedPy takes one "
                "connected walkable area, so analyse each part by itself."
            )
        return notes

    def table(self) -> pd.DataFrame:
        columns = COLUMNS + ["floor"] * bool(self.result.scenario.floor)
        return pd.concat([block[columns] for block in self.blocks()], ignore_index=True)

    def blocks(self) -> Iterator[pd.DataFrame]:
        """Rows by frame and id: PedPy's columns, and the direction of motion, and the floor."""
        ids = self.result.fields["walker"].values
        names = np.array([floor.name for floor in self.result.scenario.floors], object)
        for first, last in self._spans():
            padded = self._read(first - 1, last + 1)
            frame, walker = np.nonzero(np.isfinite(padded[0, 1:-1]))
            before, now, after = (padded[:2, frame + shift, walker] for shift in range(3))
            floor = padded[2, frame + 1, walker].astype(int)
            move = np.nan_to_num(np.where(np.isnan(after), now - before, after - now))
            move /= np.maximum(np.hypot(*move), np.finfo(float).tiny)
            x, y = self._apart(frame * len(names) + floor, *self._off_walls(now[0], now[1], floor))
            columns = {"id": ids[walker], "frame": first + frame, "x": x, "y": y}
            yield pd.DataFrame(
                columns | {"ori_x": move[0], "ori_y": move[1], "floor": names[floor]}
            )
            self._progress(last / self.frames)

    def _read(self, first: int, last: int) -> np.ndarray:
        """x, y and floor on (3, frame, walker); NaN outside the run, or off the chosen floor."""
        start, stop = max(first, 0), min(last, self.frames)
        stored = slice(start * self._every, min(stop * self._every, self._stored), self._every)
        positions = [track(self.result, axis)[stored].values for axis in "xy"]
        has_floors = "floor" in self.result.fields
        floors = track(self.result, "floor")[stored].values if has_floors else 0 * positions[0]
        if self._floor is not None:
            positions = [np.where(floors == self._floor, axis, np.nan) for axis in positions]
        padding = ((0, 0), (start - first, last - stop), (0, 0))
        return np.pad(np.stack([*positions, floors]), padding, constant_values=np.nan)

    def _off_walls(
        self, x: np.ndarray, y: np.ndarray, floor: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        for index, inside in self._insides.items():
            own = np.flatnonzero(floor == index)
            if len(own := own[~shapely.contains_xy(inside, x[own], y[own])]):
                ways_in = shapely.shortest_line(inside, shapely.points(x[own], y[own]))
                x[own], y[own] = shapely.get_coordinates(ways_in)[::2].T
        return x, y

    def _apart(
        self, frame: np.ndarray, x: np.ndarray, y: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Spread walkers who share a point along a spiral, less than half a hair from it."""
        points = pd.DataFrame({"frame": frame, "x": x, "y": y}).round(self.decimals)
        if not points.duplicated().any():
            return x, y
        same_point = points.groupby(["frame", "x", "y"], sort=False)
        rank = same_point.cumcount().to_numpy()
        radius = self._hair / 2 * np.sqrt(rank / same_point["x"].transform("size").to_numpy())
        return x + radius * np.cos(rank * _GOLDEN_ANGLE), y + radius * np.sin(rank * _GOLDEN_ANGLE)
