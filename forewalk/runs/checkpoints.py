"""The file from which a run resumes: the named arrays of each of its parts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from forewalk.storage.files import replacing

State = dict[str, np.ndarray]


def save_checkpoint(path: Path, parts: Mapping[str, State]) -> None:
    arrays: dict[str, Any] = {}
    for part, state in parts.items():
        arrays |= {f"{part}:{name}": values for name, values in state.items()}
    with replacing(path) as draft:
        np.savez(draft, **arrays)


def load_checkpoint(path: Path) -> dict[str, State]:
    parts: dict[str, State] = {}
    with path.open("rb") as file, np.load(file) as arrays:
        for key, values in arrays.items():
            part, _, name = key.partition(":")
            parts.setdefault(part, {})[name] = values
    return parts
