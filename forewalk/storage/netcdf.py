"""Assembles run.nc from a journal and the variables that do not grow."""

import io
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from forewalk.storage.journal import Journal, Variable

_FILTERS = {"compression": "gzip", "compression_opts": 1, "shuffle": True}


class _PatientFile(io.FileIO):
    """Keeps write errors from HDF5, which can crash the process when it meets one."""

    error: OSError | None = None

    def write(self, data: Any, /) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left and self.error is None:
                left = left[super().write(left) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0

    def check(self) -> None:
        if self.error is not None:
            raise self.error


def write_netcdf(
    path: Path,
    journal: Journal,
    whole: Mapping[str, tuple[Variable, np.ndarray]],
    attributes: Mapping[str, object],
) -> None:
    with _PatientFile(path, "w+") as file:
        try:
            with h5netcdf.File(file, "w") as dataset:
                dataset.attrs.update(attributes)
                _define(dataset, journal, whole)
            file.check()
            with h5py.File(file, "r+") as stored:
                _copy_chunks(journal, stored, file)
        finally:
            # A failed write is the cause of whatever HDF5 complained of afterwards.
            file.check()


def _define(
    dataset: h5netcdf.File, journal: Journal, whole: Mapping[str, tuple[Variable, np.ndarray]]
) -> None:
    def create(name: str, variable: Variable, shape: tuple[int, ...], **storage: Any) -> Any:
        for dimension, size in zip(variable.dimensions, shape, strict=True):
            if dimension not in dataset.dimensions:
                dataset.dimensions[dimension] = size
        dtype = h5py.string_dtype() if variable.dtype == "str" else variable.dtype
        created = dataset.create_variable(name, variable.dimensions, dtype, **storage)
        created.attrs["long_name"] = variable.description
        if variable.dtype == "int8":
            created.attrs["dtype"] = "bool"  # xarray's way to store truth values
        return created

    for name, (variable, values) in whole.items():
        created = create(name, variable, values.shape)
        if values.size:
            created[...] = values
    for name, series in journal.series.items():
        chunk = series.buffer[: series.rows]
        storage = {"chunks": chunk.shape, **_FILTERS} if chunk.size else {}
        create(name, series.variable, (series.rows, *chunk.shape[1:]), **storage)


def _copy_chunks(journal: Journal, stored: h5py.File, file: _PatientFile) -> None:
    datasets = {name: stored[name] for name in journal.series}
    rows: Counter[str] = Counter()
    for name, chunk in journal.chunks():
        buffer = journal.series[name].buffer
        datasets[name].id.write_direct_chunk((rows[name],) + (0,) * (buffer.ndim - 1), chunk)
        rows[name] += len(buffer)
        file.check()
    for name, series in journal.series.items():
        if series.pending.size:
            datasets[name][rows[name] :] = series.pending
