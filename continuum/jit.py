"""The compiler options of every kernel, and a disk cache that cannot go stale."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from .sources import digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels are built from LLVM intrinsics, which have no plain Python to fall back on.
DISABLED = bool(getattr(numba.config, "DISABLE_JIT", False))
REFUSAL = "NUMBA_DISABLE_JIT is set, but Forewalk's kernels run only when compiled. Unset it."

# Kernels allocate nothing, so reference counting is off: it would dominate the small helpers.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_CALLED_FROM_PYTHON: dict[str, Any] = _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
_INTERNAL: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _SourceKeyedCache(FunctionCache):
    """Numba watches a kernel's own file only; this also watches the files that it imports."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Read at import, or an edit before the first call would file old code under the new key.
        self._sources = digest(
            Path(function.__code__.co_filename), function.__globals__.get("__package__") or ""
        )

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), self._sources

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Damaged, or left by a version with other types: start it afresh.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # A full disk costs the cache, not the run.
            super().save_overload(sig, data)


def _refuse(*arguments: object, **options: object) -> NoReturn:
    raise RuntimeError(REFUSAL)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if DISABLED:  # Refuse at the call, so that whatever needs no kernel can still be imported.
        return cast(Function, _refuse)
    compiled: Any = numba.njit(**_CALLED_FROM_PYTHON)(function)
    # With nowhere to write, or no source to read, compile in every process.
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = _SourceKeyedCache(function)
    return cast(Function, compiled)


def _once_for_each_type(compiled: Any) -> Any:
    """Numba would compile a helper anew for every constant that it is called with."""
    if DISABLED:
        return compiled
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: template(tuple(map(_without_value, args)), kws)
    return compiled


def _without_value(kind: Any) -> Any:
    if type(kind) in (numba.types.Tuple, numba.types.UniTuple):
        return numba.types.Tuple([_without_value(member) for member in kind])
    return numba.types.unliteral(kind)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _once_for_each_type(numba.njit(**_INTERNAL)(function)))


def inlined(function: Function) -> Function:
    """Compile a helper that is small or hot enough to be copied into each caller."""
    return cast(Function, _once_for_each_type(numba.njit(forceinline=True, **_INTERNAL)(function)))


intrinsic: Callable[[Callable[..., Any]], Any] = numba.extending.intrinsic
