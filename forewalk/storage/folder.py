"""The rules of a result folder: what may be replaced, and when."""

import json
import os
import re
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from forewalk.errors import InputError
from forewalk.storage import FIELDS, FORMAT, RESULT_FILES, SCENARIO, SUMMARY, UNFINISHED
from forewalk.storage.files import draft_of, make_durable, write_text
from forewalk.storage.locks import FolderLock

_JOURNAL = "frames.journal"
_CHECKPOINT = "checkpoint.npz"
_SETTINGS = "settings.json"
_LOCK = "lock"
_RESUMED_FROM = (SCENARIO, _CHECKPOINT, _JOURNAL, _SETTINGS)
_WORK_FILES = (*RESULT_FILES, _CHECKPOINT, _JOURNAL, _SETTINGS)


def default_folder(name: str) -> Path:
    """`results/NAME`, with whatever could lead elsewhere taken out of the name."""
    return Path("results") / (re.sub(r"[^\w.+=-]+", "-", name)[:60].strip("-.") or "run")


def read_summary(folder: Path) -> dict[str, Any]:
    """The summary of a result that this version can read."""
    path = folder / SUMMARY
    if not path.is_file():
        if is_unfinished(folder):
            raise InputError(
                f"{folder} holds a run that has not finished. If it is no longer running, "
                f"continue it with: {resume_command(folder)}"
            )
        raise InputError(
            f"{folder} is not a result folder: it has no {SUMMARY}. "
            "Give the folder that `forewalk run` wrote."
        )
    summary = _own_summary(path)
    if summary is None:
        raise InputError(f"{path} is damaged, or is not Forewalk's. Run the scenario again.")
    if summary["format"] > FORMAT:
        raise InputError(
            f"{folder} has result format {summary['format']}, from a newer Forewalk; this one "
            f"reads up to format {FORMAT}. Upgrade Forewalk to open it."
        )
    return summary


def _own_summary(path: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        summary = json.loads(path.read_bytes())
        if isinstance(summary, dict) and isinstance(summary.get("format"), int):
            return summary if summary["format"] > FORMAT or "complete" in summary else None
    return None


def is_unfinished(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / UNFINISHED / _SETTINGS).is_file()
    return False


def resume_command(folder: Path) -> str:
    quoted = f'"{folder}"' if re.search(r"[^\w./\\:+=-]", str(folder)) else folder
    return f"forewalk run --resume {quoted}"


class Workspace:
    """Sole use of a result folder. Files are made in a sub-folder and moved up when all are whole.

    Claiming it proves that the folder can be written, and changes nothing that was there.
    """

    def __init__(self, folder: Path, *, overwrite: bool = False, resume: bool = False) -> None:
        self.folder = folder.absolute()
        self.work = self.folder / UNFINISHED
        self.journal = self.work / _JOURNAL
        self.checkpoint = self.work / _CHECKPOINT
        try:
            self._created = [path for path in self.work.parents if not path.exists()]
            self.work.mkdir(parents=True, exist_ok=True)
            taken = f"Another run is writing to {folder}. Wait for it, or choose another --out."
            self._lock = FolderLock(self.work / _LOCK, taken=taken)
        except OSError as error:
            raise InputError(
                f"Cannot write to {folder}: {error.strerror}. Choose another folder with --out."
            ) from error
        self.resumed = resume and is_unfinished(self.folder)
        if not self.resumed:
            try:
                _check_replaceable(folder, overwrite)
            except InputError:
                self.release()
                raise

    def begin(self, scenario_text: str, **settings: object) -> None:
        """Drop any earlier unfinished work, and note what a resumed run must know.

        A resumed run that begins again can be resumed at every point of this: its scenario and
        settings are replaced last, and never absent.
        """
        if self.resumed:
            settings["replaces"] = self.settings()["replaces"]
            self.clear(but=(SCENARIO, _SETTINGS))
        else:
            settings["replaces"] = (self.folder / SUMMARY).exists()
            self.clear()
        write_text(self.work / SCENARIO, scenario_text)
        write_text(self.work / _SETTINGS, json.dumps(settings))

    def keep_copy(self, name: str) -> Path:
        """Copy the unfinished run to a new sub-folder, which appears only once it is whole.

        The copy is a result folder like any other: the frames so far, if they were written, and
        the work from which the version that began it can go on.
        """
        names = (name if number == 1 else f"{name}-{number}" for number in count(1))
        copy = next(path for each in names if not os.path.lexists(path := self.folder / each))
        # What lies in the folder of a run that replaces a result is that result, not this run's.
        result = self.work if self.settings()["replaces"] else self.folder
        draft = draft_of(self.work / "copy")
        sources = {draft / each: result / each for each in RESULT_FILES}
        sources |= {draft / UNFINISHED / each: self.work / each for each in _RESUMED_FROM}
        shutil.rmtree(draft, ignore_errors=True)
        try:
            (draft / UNFINISHED).mkdir(parents=True)
            for target, source in sources.items():
                if source.exists():
                    make_durable(shutil.copyfile(source, target))
            draft.rename(copy)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return copy

    def settings(self) -> dict[str, Any]:
        return read_settings(self.folder)

    def publish(self) -> None:
        """Move the result up. The summary goes first and comes last, so no mixture ever opens."""
        scenario_text = (self.work / SCENARIO).read_text(encoding="utf-8")
        draft = draft_of(self.work / SCENARIO)
        draft.write_text(scenario_text, encoding="utf-8")
        for name in RESULT_FILES:
            (self.folder / name).unlink(missing_ok=True)
        draft.replace(self.folder / SCENARIO)
        for name in (FIELDS, SUMMARY):
            (self.work / name).replace(self.folder / name)

    def clear(self, but: tuple[str, ...] = ()) -> None:
        for name in (name for name in _WORK_FILES if name not in but):
            (self.work / name).unlink(missing_ok=True)
            draft_of(self.work / name).unlink(missing_ok=True)

    def release(self) -> None:
        """Give the folder up, and remove whatever was created for it and is still empty."""
        if not self._lock.held:
            return
        self._lock.release()
        for path in (self.work, *self._created):
            with suppress(OSError):
                path.rmdir()


def read_settings(folder: Path) -> dict[str, Any]:
    """How the unfinished run in a folder was started."""
    path = folder / UNFINISHED / _SETTINGS
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged. Start again with --overwrite.") from error


def _check_replaceable(folder: Path, overwrite: bool) -> None:
    present = [name for name in RESULT_FILES if (folder / name).exists()]
    if is_unfinished(folder):
        if not overwrite:
            raise InputError(
                f"{folder} holds an unfinished run. Continue it with --resume, start again with "
                "--overwrite, or choose another folder with --out."
            )
    elif present and _own_summary(folder / SUMMARY) is None:
        raise InputError(
            f"{folder} holds {', '.join(present)}, but is not the result of a run, so Forewalk "
            "will not replace anything there. Choose another folder with --out."
        )
    elif present and not overwrite:
        raise InputError(
            f"{folder} already holds a result. Replace it with --overwrite, or choose another "
            "folder with --out."
        )
