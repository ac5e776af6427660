"""Files for other tools: PedPy, JuPedSim, spreadsheets and ParaView."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from forewalk.errors import InputError, RunError
from forewalk.storage import RESULT_FILES
from forewalk.storage.files import replacing

if TYPE_CHECKING:
    from forewalk.result import Result

ExportFormat = Literal["sqlite", "txt", "csv", "vtk", "exits"]
Progress = Callable[[float], None]


def export(
    result: Result,
    path: Path,
    to: ExportFormat,
    *,
    every: int | None = None,
    overwrite: bool = False,
    progress: Progress = lambda share: None,
) -> list[str]:
    """Write one export, whole or not at all. Returns what its reader should be warned of."""
    if to not in get_args(ExportFormat):
        raise InputError(
            f"Cannot export to {to!r}. Choose from: {', '.join(get_args(ExportFormat))}."
        )
    if every is not None and (not isinstance(every, int) or every < 1):
        raise InputError(f"--every must be a whole number, 1 or more, not {every!r}.")
    notes = [] if result.summary["complete"] else ["The run is incomplete, and so is this export."]
    try:
        if to == "vtk":
            from forewalk.exports.paraview import write_series

            write_series(result, path, every, overwrite, progress)
        else:
            _check_file(result, path, overwrite)
            notes += _write_file(result, path, to, every, progress)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another --out.") from error
    except OSError as error:
        raise RunError(f"Could not write {path}: {error.strerror or error}.") from error
    return notes


def _check_file(result: Result, path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --out the name of a file.")
    if path.name in RESULT_FILES and path.resolve().parent == result.folder.resolve():
        raise InputError(f"{path} is part of the result itself. Choose another --out.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Choose another --out.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Replace it with --overwrite, or choose another --out.")


def _write_file(
    result: Result, path: Path, to: str, every: int | None, progress: Progress
) -> list[str]:
    from forewalk.exports import tables
    from forewalk.exports.jupedsim import write_sqlite
    from forewalk.exports.tracks import Tracks

    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.touch()
        if to == "exits":
            tables.write_exit_flows(result, draft, every)
            return []
        tracks = Tracks(result, every or 1, progress)
        writers = {"sqlite": write_sqlite, "txt": tables.write_text, "csv": tables.write_tracks_csv}
        writers[to](tracks, draft)
    return tracks.caveats()
