"""Grids and arrays as netCDF, which GMT, QGIS and xarray all open."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from seisdepth._files import atomic_path

Variables: TypeAlias = Mapping[str, tuple[tuple[str, ...], np.ndarray, dict[str, str]]]
"""Dimensions, values and attributes by name, as `xarray.Dataset` takes them."""

_WORTH_PACKING = 100_000  # cells


@contextmanager
def _netcdf(path: str | Path) -> Iterator[Any]:
    """Yield a file to fill. It is made in memory, since HDF5 crashes if the disk fills up."""
    import h5netcdf

    with h5netcdf.File(buffer := io.BytesIO(), "w") as file:
        yield file
    with atomic_path(path) as temporary:
        temporary.write_bytes(buffer.getbuffer())


def write_netcdf(array: Any, path: str | Path) -> None:
    """Write an xarray Dataset, or a DataArray that has a name."""
    import xarray as xr

    dataset = array if isinstance(array, xr.Dataset) else array.to_dataset()
    with _netcdf(path) as file:
        dataset.dump_to_store(xr.backends.H5NetCDFStore(file))


def write_grid(variables: Variables, attributes: Mapping[str, Any], path: str | Path) -> None:
    """Write netCDF-4; large layers, which are mostly empty, are compressed.

    xarray would do the same, but importing it takes as long as mapping half a million events.
    """
    with _netcdf(path) as file:
        file.attrs.update(attributes)
        file.dimensions = {name: v.size for name, (_, v, _) in variables.items() if v.ndim == 1}
        for name, (dimensions, values, own) in variables.items():
            options: dict[str, Any] = {}
            if values.size > _WORTH_PACKING:
                options |= {"compression": "gzip", "compression_opts": 1}
            if values.ndim > 1 and values.dtype.kind == "f":
                options["fillvalue"] = values.dtype.type(np.nan)
            file.create_variable(name, dimensions, data=values, **options).attrs.update(own)
