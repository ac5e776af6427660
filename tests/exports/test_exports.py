import csv
import io
import os
import sqlite3
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pedpy
import pytest
import pyvista as pv
import shapely
from matplotlib.figure import Figure

import forewalk as fw
from forewalk.cli import main
from forewalk.results import tracks
from forewalk.spreadsheet import write_csv
from tests.support.small_room import FORMULA_NAME, contents, room


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("room")
    return fw.run(room(folder), out=folder / "out", report=False)


def read_back(result, folder, **options):
    """Both trajectory formats and the walkable area, as PedPy reads them."""
    database, text = folder / "run.sqlite", folder / "run.txt"
    result.export(database, to="sqlite", **options)
    result.export(text, to="txt", **options)
    area = pedpy.load_walkable_area_from_jupedsim_sqlite(trajectory_file=database)
    both = [
        pedpy.load_trajectory_from_jupedsim_sqlite(trajectory_file=database),
        pedpy.load_trajectory(trajectory_file=text),
    ]
    for trajectory in both:
        assert pedpy.is_trajectory_valid(traj_data=trajectory, walkable_area=area)
    return both, area


def test_pedpy_reads_what_was_simulated(result, tmp_path):
    both, area = read_back(result, tmp_path)
    for trajectory in both:
        assert trajectory.frame_rate == pytest.approx(1 / float(result.fields.time[1]))
        table = trajectory.data
        for axis in "xy":
            stored = result.fields[f"walker_{axis}"].values[table.frame, table.id]
            np.testing.assert_allclose(table[axis], stored, atol=1e-3)
        assert len(table) == result.fields.walker_x.count()
    assert not area.polygon.intersects(shapely.Point(3, 1)), "the thin wall must be there"
    assert area.area == pytest.approx(24, rel=1e-4)


def test_orientation_is_the_direction_of_motion_across_blocks(result, tmp_path, monkeypatch):
    monkeypatch.setattr(tracks, "_POINTS_IN_A_BLOCK", 50)
    result.export(tmp_path / "run.sqlite", to="sqlite", every=3)
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as database:
        table = pd.read_sql("SELECT * FROM trajectory_data WHERE id = 0", database)
        fps = dict(database.execute("SELECT * FROM metadata"))["fps"]
    assert float(fps) == pytest.approx(result.frame_rate / 3)
    path = result.fields[["walker_x", "walker_y"]].isel(walker=0).to_dataarray().values.T[::3]
    moves = np.diff(path[: len(table)], axis=0)
    moves = np.array([*moves, moves[-1]])
    moving = moves.any(axis=1)  # someone who waits at a door has no direction of motion
    assert moving.sum() > 5
    directions = moves[moving] / np.hypot(*moves[moving].T)[:, None]
    np.testing.assert_allclose(table[["ori_x", "ori_y"]][moving], directions, atol=1e-12)


def test_points_on_walls_and_on_each_other_are_made_fit_for_pedpy(result, tmp_path):
    awkward = fw.open_result(result.folder)
    fields = awkward.fields.load()
    places = [(0, 1), (3 - 1e-9, 1), (3 + 1e-9, 1), (0, 0), (0, 0), (2, 2), (2, 2), (2, 2)]
    fields.walker_x[0, :8], fields.walker_y[0, :8] = np.transpose(places)
    both, area = read_back(awkward, tmp_path, every=20)
    for trajectory in both:
        first = trajectory.data.query("frame == 0").sort_values("id")
        np.testing.assert_allclose(first[["x", "y"]][:8], places, atol=1e-3)
        assert first.x.iloc[1] < 3 < first.x.iloc[2]
        assert not first.duplicated(["x", "y"]).any()
        cells = pedpy.compute_individual_voronoi_polygons(traj_data=trajectory, walkable_area=area)
        assert len(cells) == len(trajectory.data)


def test_a_room_that_nobody_enters_does_not_split_the_plan(tmp_path):
    closet = "LINESTRING (5 4, 5 3, 6 3)"
    scenario = room(tmp_path, {"space.obstacles": [closet], "time.horizon": 0.5})
    with pytest.warns(RuntimeWarning, match="way out"):
        result = fw.run(scenario, only="walkers")
    _, area = read_back(result, tmp_path)
    assert area.area == pytest.approx(23, rel=1e-3)


def test_a_sample_of_the_crowd_is_declared(tmp_path):
    result = fw.run(room(tmp_path, {"walkers.track": 5}), only="walkers")
    with pytest.warns(RuntimeWarning, match="Multiply .* by 4"):
        result.export(tmp_path / "run.csv", to="csv")
    assert set(pd.read_csv(tmp_path / "run.csv").id) == set(result.fields.walker.values)


@pytest.mark.parametrize("to", ["csv", "exits"])
def test_csv_holds_the_exit_counts_and_no_formula(result, tmp_path, to):
    assert main(["export", str(result.folder), "--to", to, "--out", str(tmp_path / "a.csv")]) == 0
    table = pd.read_csv(tmp_path / "a.csv")
    if to == "csv":
        counts = table.groupby("exit").id.nunique()
    else:
        counts = table.query("side == 'walkers'").groupby("exit")["count"].last()
    shares = result.summary["walkers"]["exits"]
    expected = {"east": 20 * shares["east"], f"'{FORMULA_NAME}": 20 * shares[FORMULA_NAME]}
    assert counts.to_dict() == pytest.approx(expected)


def test_only_text_is_guarded_in_csv():
    file = io.StringIO()
    cells = ["=1+1", "+a", "-b", "@c", " =d", "\t=e", "plain", -2.5]
    write_csv(pd.DataFrame({"=name": cells, "number": -1.0}), file)
    rows = list(csv.reader(io.StringIO(file.getvalue()), quoting=csv.QUOTE_NONNUMERIC))
    assert rows[0] == ["'=name", "number"]
    assert [row[0] for row in rows[1:]] == [*(f"'{cell}" for cell in cells[:6]), "plain", -2.5]
    assert {row[1] for row in rows[1:]} == {-1.0}


def test_the_vtk_series_puts_fields_and_walkers_in_their_places(result, tmp_path):
    result.export(tmp_path, to="vtk", every=10)
    fields = result.fields.isel(time=10)
    meshes = {}
    for kind in ("fields", "walkers"):
        reader = pv.get_reader(tmp_path / f"{kind}.pvd")
        assert reader.time_values == list(result.fields.time.values[::10])
        reader.set_active_time_point(1)
        meshes[kind] = reader.read()[0]
    image, walkers = meshes["fields"], meshes["walkers"]
    densest = fields.continuum_density.isel(fields.continuum_density.argmax(...))
    centre = image.cell_centers().points[np.nanargmax(image["continuum_density"])]
    np.testing.assert_allclose(centre[:2], [densest.x, densest.y])
    np.testing.assert_array_equal(walkers.points[:, 1], fields.walker_y.dropna("walker"))
    np.testing.assert_array_equal(walkers["exit_time"], fields.exit_time[walkers["id"]])
    assert list(pv.read(tmp_path / "plan.vtp")["exit_index"]) == [-1, -1, 0, 1]


def test_replacing_a_vtk_series_removes_only_its_own_files(result, tmp_path):
    (tmp_path / "mine.vtp").write_text("mine", encoding="utf-8")
    result.export(tmp_path, to="vtk", every=30)
    with pytest.raises(fw.InputError, match="--overwrite"):
        result.export(tmp_path, to="vtk")
    result.export(tmp_path, to="vtk", every=10**6, overwrite=True)
    listed = ElementTree.parse(tmp_path / "fields.pvd").findall(".//DataSet")
    assert len(listed) == len(list(tmp_path.glob("*.vti"))) == 1
    assert (tmp_path / "mine.vtp").read_text(encoding="utf-8") == "mine"


def test_the_maps_show_the_stored_fields(result, tmp_path, monkeypatch):
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda *call: (figures.append(call[0]), save(*call)))
    result.export(tmp_path / "maps.png", to="maps")
    assert (tmp_path / "maps.png").read_bytes().startswith(b"\x89PNG")
    shown = {axes.get_title("left"): axes.images[0].get_array() for axes in figures[0].axes}
    fields = result.fields
    np.testing.assert_array_equal(shown["Continuum: peak density"], fields.continuum_peak_density)
    np.testing.assert_array_equal(
        shown["Walkers: last occupied"].filled(np.nan), fields.walker_last_occupied
    )


def test_an_export_replaces_nothing_unasked_and_never_the_result(result, tmp_path):
    before = contents(result.folder)
    (tmp_path / "a.txt").write_text("mine", encoding="utf-8")
    with pytest.raises(fw.InputError, match="--overwrite"):
        result.export(tmp_path / "a.txt", to="txt")
    with pytest.raises(fw.InputError, match="part of the result"):
        result.export(result.folder / "run.nc", to="txt", overwrite=True)
    without_walkers = fw.run(result.scenario.replace({"time.horizon": 0.5}), only="continuum")
    with pytest.raises(fw.InputError, match="no trajectories"):
        without_walkers.export(tmp_path / "a.txt", to="txt", overwrite=True)
    assert contents(tmp_path) == {"a.txt": b"mine"}
    assert contents(result.folder) == before


@pytest.mark.skipif("FOREWALK_DATA" not in os.environ, reason="FOREWALK_DATA is not set")
def test_pedpy_analyses_the_bottleneck_experiment(tmp_path):
    data = Path(os.environ["FOREWALK_DATA"]).absolute() / "bottleneck"
    scenario = fw.Scenario(
        space={
            "area": str(data / "geometry.wkt"),
            "obstacles": ["LINESTRING (-3.05 6.6, 3.05 6.6)"],
        },
        model={"door_flow": 2.3},
        exit=[{"name": "out", "at": "LINESTRING (-3.5 -2, 3.5 -2)"}],
        crowd=[{"positions": str(data / "040_start_positions.csv")}],
    )
    result = fw.run(scenario, only="walkers")
    both, area = read_back(result, tmp_path)
    gate = pedpy.MeasurementLine([(0.4, 0), (-0.4, 0)])
    for trajectory in both:
        n_t, _ = pedpy.compute_n_t(traj_data=trajectory, measurement_line=gate)
        assert n_t.cumulative_pedestrians.iloc[-1] == 75

    frame = round(15 * result.frame_rate)
    moment = pedpy.TrajectoryData(both[0].data[both[0].data.frame == frame], result.frame_rate)
    cells = pedpy.compute_individual_voronoi_polygons(traj_data=moment, walkable_area=area)
    queue = pedpy.MeasurementArea([(-1, 0.3), (1, 0.3), (1, 1.8), (-1, 1.8)])
    density, _ = pedpy.compute_voronoi_density(
        individual_voronoi_data=cells, measurement_area=queue
    )
    ours = result.fields.walker_density[frame].sel(x=slice(-1, 1), y=slice(0.3, 1.8)).mean()
    # Two estimators of one density, from a dozen or so people.
    assert density.density.iloc[-1] == pytest.approx(float(ours), rel=0.2)


@pytest.fixture(scope="module")
def house():
    """Everyone arrives late on the first floor, and nobody enters the cellar."""

    def stair(name, y, top, bottom):
        ends = {"top": top, "bottom": bottom}
        ends = {end: {"floor": on, "at": [x, y, x, y + 1.2]} for end, (on, x) in ends.items()}
        return {"name": name, "area": [5, y, 10, y + 1.2], **ends}

    scenario = fw.Scenario(
        space={"area": [0, 0, 12, 6]},
        floor=[
            {"name": "first", "height": 3, "area": [0, 0, 5, 6]},
            {"name": "cellar", "height": -3, "area": [0, 0, 5, 6]},
        ],
        stair=[
            stair("main", 0, ("first", 5), ("ground", 10)),
            stair("down", 4.8, ("ground", 10), ("cellar", 5)),
        ],
        exit=[{"at": [12, 2, 12, 3]}],
        crowd=[{"floor": "first", "area": [0, 3, 2, 6], "rate": 1, "starts": 3, "people": 8}],
    )
    return fw.run(scenario)


@pytest.mark.parametrize("floor", ["ground", "first"])
def test_pedpy_reads_a_floor_that_is_empty_at_first(house, floor, tmp_path):
    both, _ = read_back(house, tmp_path, floor=floor)
    assert [trajectory.data.id.nunique() for trajectory in both] == [8, 8]


def test_a_floor_on_which_nobody_was_is_refused_or_warned_of(house, tmp_path):
    for to in ("sqlite", "txt"):
        with pytest.raises(fw.InputError, match='No tracked walker is on the floor "cellar"'):
            house.export(tmp_path / to, to=to, floor="cellar")
    with pytest.raises(fw.InputError, match="--every 9999"):
        house.export(tmp_path / "txt", to="txt", floor="first", every=9999)
    assert not list(tmp_path.iterdir())
    with pytest.warns(RuntimeWarning, match="cellar"):
        house.export(tmp_path / "csv", to="csv", floor="cellar")
    assert pd.read_csv(tmp_path / "csv").empty


def test_the_tables_of_a_building_load(house, tmp_path):
    for to, column in {"csv": "x", "exits": "flow", "queues": "queue", "congestion": "on"}.items():
        house.export(tmp_path / to, to=to)
        assert column in pd.read_csv(tmp_path / to)


def test_frames_with_nobody_have_the_same_point_arrays(house, tmp_path):
    house.export(tmp_path, to="vtk")
    frames = [pv.read(path) for path in sorted(tmp_path.glob("walkers_*.vtp"))]
    assert frames[0].n_points == 0 < max(frame.n_points for frame in frames)
    (arrays,) = {tuple((k, v.dtype) for k, v in frame.point_data.items()) for frame in frames}
    assert {"id", "floor", "exit_time"} <= dict(arrays).keys()
