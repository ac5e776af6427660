"""Opens run.nc lazily."""

from pathlib import Path

import xarray as xr
from xarray.backends import H5NetCDFStore

from forewalk.errors import InputError


class _Store(H5NetCDFStore):
    """Every lazy array refers to its store, so what the store holds outlives them all."""

    __slots__ = ("temporary_folder",)
    temporary_folder: object


def open_fields(path: Path, temporary_folder: object) -> xr.Dataset:
    try:
        store = _Store.open(str(path))
        store.temporary_folder = temporary_folder
        # Without the cache, reading a long variable once does not keep it in memory.
        return xr.open_dataset(store, engine="store", cache=False)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{path} is damaged ({error}). Restore it, or run the scenario again."
        ) from error
