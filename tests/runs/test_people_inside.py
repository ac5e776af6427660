"""What a run says when it ends with people inside, or in trouble."""

import re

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
