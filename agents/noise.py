"""Random numbers as a pure function of (seed, step, walker), whatever the threads or chunks.

A counter goes through the SplitMix64 mixer, then the Box-Muller transform in single precision. The
logarithm and the sine are short series, because calls to the C library would stop the loop
vectorising.
"""

import hashlib
import math
from typing import Any

import numpy as np
from numba import types

from ..continuum.runtime.arrays import Floats
from ..continuum.runtime.jit import helper, inlined, intrinsic

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SQRT_HALF_BITS = 0x3F3504F3
_f = np.float32
_LOG_SERIES = tuple(_f(2 / n) for n in (9, 7, 5, 3, 1))
_SINE_SERIES = tuple(_f((-1) ** n / math.factorial(2 * n + 1)) for n in reversed(range(6)))
_COSINE_SERIES = tuple(_f((-1) ** n / math.factorial(2 * n)) for n in reversed(range(7)))


def step_key(seed: int, step: int) -> np.uint64:
    digest = hashlib.blake2b(f"{seed} {step}".encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@intrinsic
def _reinterpret(_: Any, value: Any) -> Any:
    """The bits of a float as an integer, or the other way round."""
    result = types.int32 if value == types.float32 else types.float32

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(value), generate


@inlined
def _two_uniforms(key: np.uint64, counter: int) -> tuple:
    bits = key + np.uint64(counter) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    high, low = np.int32(bits >> np.uint64(33)), np.int32(bits & np.uint64(2**31 - 1))
    return (_f(high) + _f(0.5)) * _f(2**-31), (_f(low) + _f(0.5)) * _f(2**-31)


@inlined
def _polynomial(coefficients: tuple, x: np.float32) -> np.float32:
    total = _f(0)
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inlined
def _log(value: np.float32) -> np.float32:
    bits = _reinterpret(value)
    exponent = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> 23)
    near_one = _reinterpret(np.int32(bits - (exponent << 23)))
    ratio = (near_one - _f(1)) / (near_one + _f(1))
    return _f(exponent) * _f(math.log(2)) + ratio * _polynomial(_LOG_SERIES, ratio * ratio)


@inlined
def _unit_vector(turns: np.float32) -> tuple:
    half = _f(np.pi) * (turns - _f(0.5))
    sine = half * _polynomial(_SINE_SERIES, half * half)
    cosine = _polynomial(_COSINE_SERIES, half * half)
    return cosine * cosine - sine * sine, _f(2) * sine * cosine


@helper
def fill_normals(key: np.uint64, first: int, x: Floats, y: Floats) -> None:
    """Independent standard normal pairs, in single precision, for the walkers from `first` on."""
    # Apart from the 64-bit integers, twice as many fit in a vector.
    for rank in range(x.size):
        x[rank], y[rank] = _two_uniforms(key, first + rank)
    for rank in range(x.size):
        x[rank] = np.sqrt(_f(-2) * _log(x[rank]))
    for rank in range(x.size):
        along_x, along_y = _unit_vector(y[rank])
        x[rank], y[rank] = x[rank] * along_x, x[rank] * along_y


@inlined
def uniform(key: np.uint64, walker: int) -> float:
    """One more draw for a walker, independent of its normals."""
    return _two_uniforms(key, -1 - walker)[0]
