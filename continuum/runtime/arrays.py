"""Array types, and allocation that suits vector loads."""

import math
import mmap
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

_CACHE_LINE = 64
_WORTH_MAPPING = 1 << 22  # bytes


def aligned_zeros(*shape: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    return _aligned(np.zeros, shape, np.dtype(dtype))


def untouched_zeros(*shape: int) -> Floats:
    """For what lasts long and is mostly never written. Only the pages that are take memory."""
    if (size := math.prod(shape) * 8) < _WORTH_MAPPING:
        return aligned_zeros(*shape)
    return np.ndarray(shape, np.float64, mmap.mmap(-1, size, access=mmap.ACCESS_COPY))


def summed(arrays: Iterable[NDArray[Any]]) -> NDArray[Any]:
    """One alone is not copied."""
    return reduce(np.add, arrays)


def aligned_empty(*shape: int) -> Floats:
    return _aligned(np.empty, shape, np.dtype(np.float64))


def _aligned(allocate: Callable[..., Any], shape: tuple[int, ...], dtype: np.dtype) -> NDArray[Any]:
    raw = allocate(math.prod(shape) * dtype.itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.ctypes.data % _CACHE_LINE)
