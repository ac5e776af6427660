"""Writing a file so that it is either whole or absent."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from forewalk.errors import InputError, RunError

_BAD_PATH = {
    getattr(errno, name)
    for name in ("EACCES", "EEXIST", "ENAMETOOLONG", "ENOENT", "ENOTDIR", "EPERM", "EROFS")
}


def draft_of(path: Path) -> Path:
    """The suffix stays, because some writers choose their format by it."""
    return path.with_name(f".draft-{path.name}")


def make_durable(path: Path) -> None:
    with path.open("r+b") as written:
        os.fsync(written.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` only if the block succeeds."""
    draft = draft_of(path)
    draft.unlink(missing_ok=True)
    try:
        yield draft
        make_durable(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def check_new_file(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device. Give --out the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Replace it with --overwrite, or choose another --out.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a failure to write `path` as a bad choice of path, or else as a failed job."""
    try:
        yield
    except OSError as error:
        message = f"Cannot write {path}: {error.strerror or error}."
        if error.errno in _BAD_PATH:
            raise InputError(f"{message} Choose another --out.") from error
        raise RunError(message) from error


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
