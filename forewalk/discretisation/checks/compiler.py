"""Refuses work that needs the kernels if they cannot be compiled."""

from forewalk.continuum.runtime import jit
from forewalk.errors import InputError


def require_compiler() -> None:
    if jit.DISABLED:
        raise InputError(jit.REFUSAL)
