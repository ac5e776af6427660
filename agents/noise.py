"""Random numbers as a pure function of (seed, step, walker), whatever the threads or chunks.

A counter goes through the SplitMix64 mixer, then the Box-Muller transform. The logarithm and the
sine are short series, good to 1e-7, because calls to the C library would stop the loop vectorising.
"""

import hashlib
from typing import Any

import numpy as np
from numba import types

from ..continuum.arrays import Floats
from ..continuum.jit import helper, inlined, intrinsic, kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


def step_key(seed: int, step: int) -> np.uint64:
    digest = hashlib.blake2b(f"{seed} {step}".encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@intrinsic
def _reinterpret(_: Any, value: Any) -> Any:
    """The bits of a float as an integer, or the other way round."""
    result = types.int64 if value == types.float64 else types.float64

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(value), generate


@inlined
def _two_uniforms(key: np.uint64, counter: int) -> tuple[float, float]:
    bits = key + np.uint64(counter) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    high, low = np.int32(bits >> np.uint64(32)), np.int32(bits)
    return (float(high) + 0.5) * 2.0**-32 + 0.5, (float(low) + 0.5) * 2.0**-32 + 0.5


@inlined
def _log(value: float) -> float:
    bits = _reinterpret(value)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    near_one = _reinterpret(bits - (exponent << 52))
    ratio = (near_one - 1) / (near_one + 1)
    square = ratio * ratio
    series = 1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square * (1 / 9))))
    return float(np.int32(exponent)) * 0.6931471805599453 + 2 * ratio * series


@inlined
def _unit_vector(turns: float) -> tuple[float, float]:
    half = np.pi * (turns - 0.5)
    s = half * half
    sine = 1 / 120 + s * (-1 / 5040 + s * (1 / 362880 + s * (-1 / 39916800 + s / 6227020800)))
    sine = half * (1 + s * (-1 / 6 + s * sine))
    cosine = 1 / 24 + s * (-1 / 720 + s * (1 / 40320 + s * (-1 / 3628800 + s * (1 / 479001600))))
    cosine = 1 + s * (-1 / 2 + s * cosine)
    return cosine * cosine - sine * sine, 2 * sine * cosine


@helper
def fill_normals(key: np.uint64, first: int, scale: float, x: Floats, y: Floats) -> None:
    """Independent normal pairs for the walkers from `first` on."""
    for rank in range(x.size):
        radial, turns = _two_uniforms(key, first + rank)
        radius = scale * np.sqrt(-2 * _log(radial))
        along_x, along_y = _unit_vector(turns)
        x[rank], y[rank] = radius * along_x, radius * along_y


@inlined
def uniform(key: np.uint64, walker: int) -> float:
    """One more draw for a walker, independent of its normals."""
    return _two_uniforms(key, -1 - walker)[0]


@kernel
def _draw(key: np.uint64, first: int, pairs: Floats) -> None:
    fill_normals(key, first, 1.0, pairs[0], pairs[1])


def normals(seed: int, step: int, count: int, first: int = 0) -> Floats:
    """(axis, walker): the standard normals that walkers `first` onwards get at a step."""
    pairs = np.empty((2, count))
    _draw(step_key(seed, step), first, pairs)
    return pairs
