"""What a run says when it ends with people inside, or in trouble."""

import math
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import forewalk as fw
from forewalk.cli import main
from forewalk.results.run_text import run_text
from tests.support.lost_exit import LOST_EXIT

pytestmark = pytest.mark.filterwarnings("ignore:.*shut in")


@pytest.fixture(scope="module")
def lost():
    return fw.run(LOST_EXIT)


def how_many(result):
    return f"{round(30 * result.summary['walkers']['remaining'])} of 30 (walkers)"


def test_the_command_says_how_many_are_inside_and_gives_no_last_exit(lost, tmp_path, capsys):
    command = ["run", str(lost.folder / "scenario.toml"), "--out", str(tmp_path), "--no-report"]
    assert main(command) == 0
    text = capsys.readouterr().out
    assert text.index(f"STILL INSIDE: {how_many(lost)}") < text.index("People (mass)")
    assert re.search(r"Last exit at +not reached +-\n", text)
    assert re.search(r"Mean exit time +[\d.]+, of those who left", text)


def test_trouble_is_stored_and_comes_first_with_its_place(lost):
    summary, text = fw.open_result(lost.folder).summary, str(lost)
    kinds = [(each["kind"], each["side"]) for each in summary["trouble"]]
    assert kinds == [("shut in", "walkers"), ("shut in", "continuum")]
    first = text.split("\n\n")[1]
    assert first.startswith("TROUBLE")
    for each in summary["trouble"]:
        assert math.dist(each["place"], (0, 3)) < 3 and each["text"] in summary["warnings"]
        assert "({:g}, {:g})".format(*np.round(each["place"], 2)) in first


def test_each_floor_and_crowd_has_its_own_time_in_the_text_and_in_a_sweep():
    landing = {"area": [0, 0, 2, 3]}
    house = fw.Scenario(
        space={"area": [0, 0, 8, 3]},
        floor=[{"name": "first", "height": 2, **landing}],
        stair=[
            {
                "name": "steps",
                "area": [2, 0, 5, 1.2],
                "top": {"floor": "first", "at": [2, 0, 2, 1.2]},
                "bottom": {"floor": "ground", "at": [5, 0, 5, 1.2]},
            }
        ],
        exit=[{"at": [8, 1, 8, 2]}],
        crowd=[
            {"name": "above", "floor": "first", "people": 3, **landing},
            {"name": "below", "area": [6, 0, 8, 3], "people": 2},
        ],
    )
    result = fw.run(house, only="walkers")
    block, text = result.summary["walkers"], str(result)
    clear, own = (block["clear_times"][kind]["ground"] for kind in ("floors", "vacated"))
    last = block["crowds"]["below"]["last_exit_time"]
    assert own < clear / 2 and result.summary["trouble"] == []
    assert re.search(rf"Floor ground, of its own people +{own:.3g}\n", text)
    assert re.search(rf"below +walkers +2 +0.0% \(0\) +{last:.3g} ", text)
    row = fw.sweep(house, seeds=1, only="walkers", processes=1).table.iloc[0]
    assert (row["clear_times.ground"], row["clear_times.vacated.ground"]) == (clear, own)
    assert (row["crowds.below.last_exit_time"], row["inside"]) == (last, 0)


def test_the_pictures_and_exports_say_so_too(lost, tmp_path, monkeypatch):
    written, save = [], Figure.savefig

    def save_and_read(figure, *more, **options):
        written.append(" ".join(text.get_text() for text in figure.findobj(Text)))
        save(figure, *more, **options)

    monkeypatch.setattr(Figure, "savefig", save_and_read)
    for to in ("maps", "service", "txt", "exits"):
        with pytest.warns(RuntimeWarning, match=re.escape(how_many(lost))):
            lost.export(tmp_path / f"{to}.png", to=to)
    lost.save(tmp_path / "saved")
    maps, service, overview, *in_the_report = written
    for text in (maps, service, overview, " ".join(in_the_report)):
        assert how_many(lost) in text


def test_there_is_no_alarm_if_all_left_or_there_is_nowhere_to_go():
    emptied = fw.run(LOST_EXIT.replace({"exit.0.closes": 99, "crowd.0.people": 3}))
    closed = fw.Scenario(
        space={"area": [0, 0, 3, 3]},
        time={"horizon": 0.5},
        crowd=[{"area": [0, 0, 2, 2], "people": 3}],
    )
    dust = {"remaining": 2e-5, "inside": 6e-5}
    dusty = emptied.summary | {"continuum": emptied.summary["continuum"] | dust}
    for text in (str(emptied), str(fw.run(closed))):
        assert not re.search("INSIDE|TROUBLE|not reached|who left", text)
    assert "INSIDE" not in run_text(dusty)
