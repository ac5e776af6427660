"""What a run needs in order to resume: arrays by name."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

State = dict[str, NDArray[Any]]
Names = tuple[str, ...]


class Stateful:
    """Saves and restores the attributes named in `KEPT`.

    Each is a number, an array, a list of those, None, another `Stateful`, or a tuple or
    dictionary of any of these. Only lists and arrays may change their length.
    """

    KEPT: ClassVar[Names] = ()

    def state(self) -> State:
        return _saved("", {name: getattr(self, name) for name in self.KEPT})

    def restore(self, state: State) -> None:
        for name in self.KEPT:
            setattr(self, name, _restored(f"{name}.", getattr(self, name), state))


def _saved(key: str, value: Any) -> State:
    if hasattr(value, "restore"):
        return {key + name: array for name, array in value.state().items()}
    if isinstance(value, tuple | dict):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        parts = (_saved(f"{key}{name}.", item) for name, item in items)
        return {name: array for part in parts for name, array in part.items()}
    return {} if value is None else {key: np.array(value)}


def _restored(key: str, like: Any, state: State) -> Any:
    if hasattr(like, "restore"):
        like.restore({k.removeprefix(key): a for k, a in state.items() if k.startswith(key)})
    elif isinstance(like, dict):
        return {name: _restored(f"{key}{name}.", item, state) for name, item in like.items()}
    elif isinstance(like, tuple):
        items = (_restored(f"{key}{n}.", item, state) for n, item in enumerate(like))
        return getattr(like, "_make", tuple)(items)
    elif isinstance(like, list | np.ndarray):
        return list(state[key].copy()) if isinstance(like, list) else state[key].copy()
    elif like is not None:
        return state[key].item()
    return like
