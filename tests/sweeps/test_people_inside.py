"""A run that ends with people inside counts as later than every one that finished."""

import math

import numpy as np
import pandas as pd
import pytest

import forewalk as fw
from forewalk.cli import main
from forewalk.results.statistics import describe_sample
from forewalk.sweeps import running
from forewalk.sweeps.members import run_member
from tests.support.lost_exit import LOST_EXIT

pytestmark = pytest.mark.filterwarnings("ignore:The run")

ROOM = fw.Scenario(
    space={"area": [0, 0, 5, 4], "cell": 0.5},
    time={"step": 0.1},
    exit=[{"name": "inside", "at": [5, 1, 5, 3]}],
    crowd=[
        {"name": "near", "area": [4, 1, 5, 3], "people": 1},
        {"name": "far", "area": [0, 0, 3, 4], "people": 2},
    ],
)


def sweep(scenario, seeds):
    return fw.sweep(scenario, seeds=seeds, only="walkers", processes=1)


def test_a_time_that_was_not_reached_ranks_last():
    times = np.arange(1.0, 101)
    whole, cut = describe_sample(times), describe_sample(np.where(times > 98, math.inf, times))
    for name, value in cut.items():
        is_unknown = name.startswith(("mean", "std", "p95_high"))
        assert math.isnan(value) if is_unknown else value == whole[name], name
    assert math.isnan(describe_sample(np.where(times > 95, math.inf, times))["p95"])
    assert describe_sample(np.array([1, 2, math.inf]))["p50"] == 2


def test_a_lost_exit_leaves_no_time_to_quote(tmp_path, capsys):
    (tmp_path / "lost.toml").write_text(LOST_EXIT.to_toml(), encoding="utf-8")
    command = ["sweep", str(tmp_path / "lost.toml"), "--seeds", "4", "--processes", "1"]
    assert main([*command, "--out", str(tmp_path)]) == 0
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table["last_exit_time"].isna().all() and table["inside"].min() > 15
    lasts = pd.read_csv(tmp_path / "statistics.csv").query("figure == 'last_exit_time'")
    assert lasts.loc[:, "mean":"p95_high"].isna().all(axis=None)
    assert list(lasts["unreached"]) == [4, 0]
    for text in (capsys.readouterr().out, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "5 of 5 runs ended with people inside" in text
        assert "none: 4 ended with people inside" in text
        assert "5 of 5 runs had trouble. The first: shut in at (" in text
        assert "Mean exit of those who left" in text


def test_a_horizon_that_cuts_off_the_slowest_runs_makes_no_figure_earlier():
    whole = sweep(ROOM, 9)
    horizon = math.floor(10 * whole.table["last_exit_time"].max() - 1) / 10
    cut = sweep(ROOM.replace({"time.horizon": horizon}), 9)
    late = (cut.table["inside"] > 0).sum()
    assert 0 < late < 4 and f"not reached in {late}" in str(cut)
    before, after = (each.statistics.set_index("figure") for each in (whole, cut))
    for figure in ("last_exit_time", "time_95", "crowds.far.last_exit_time"):
        assert after.loc[figure, "unreached"] == late
        assert after.loc[figure, ["mean", "p95"]].isna().all()
        assert after.loc[figure, "p50"] == pytest.approx(before.loc[figure, "p50"])
    assert after.loc["crowds.near.last_exit_time", "unreached"] == 0
    assert not [text for text in cut.warnings if "leave those runs out" in text]
    columns = list(cut.table)
    assert columns.index("crowds.far.exits.inside") < columns.index("inside")


def test_a_run_that_gives_up_fails_and_still_counts_as_later(monkeypatch, tmp_path):
    def impatient_once(member):
        with monkeypatch.context() as patch:
            if member.seed == 1:
                patch.setattr("forewalk.discretisation.problem.PATIENCE", 0.05)
            return run_member(member)

    monkeypatch.setattr(running, "run_member", impatient_once)
    hall = ROOM.replace({"space.area": [0, 0, 5, 40], "crowd.1.area": [0, 38, 3, 40]})
    options = {"seeds": 3, "only": "walkers", "processes": 1, "out": tmp_path, "report": False}
    result = fw.sweep(hall, **options)
    assert list(result.failed["seed"]) == [1] and list(result.table["inside"]) == [0, 2, 0]
    assert "none: 1 ended with people inside" in str(result)
    assert [text[:8] for text in result.table["trouble"]] == ["", "stuck at", ""]
    monkeypatch.undo()
    assert fw.sweep(hall, resume=True, **options).failed.empty
