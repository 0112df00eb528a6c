"""NetCDF files with named dimensions and a format version, written whole or not at all.

They open with plain `xarray.open_dataset`. Jobs use netCDF4 directly, since it imports far faster.
"""

import json
import math
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from compomap import __version__
from compomap.data.limits import LIMITS, within_limit
from compomap.errors import InputError
from compomap.io.store.atomic import replacing
from compomap.io.store.provenance import FORMAT_VERSION, text_of
from compomap.numerics import stacks

VERSIONS = {"format_version": FORMAT_VERSION, "compomap_version": __version__}
SIGNATURE = b"\x89HDF"
CHECKSUMS = "checksums"
"""The group with the CRC-32 of each variable. xarray leaves it out of a copy, which is then the user's own to edit."""
ALIGNMENT = 64
"""Of large variables. NumPy would copy one that is not aligned, whole, to take a few of its values."""
SLAB = 2**25
"""So many bytes are written at a time, since the library may copy them."""
BEST_COMPRESSION = 1032
"""No deflated data swell by more than this factor."""

Variables = dict[str, tuple[str, Any]]
"""Each variable's dimensions, separated by spaces, and its values."""
Contents = dict[str, Any]
"""Each variable's values: an array, a scalar, or a tuple of strings."""


def stamp(path: str | Path, kind: str) -> dict[str, Any]:
    """Return the attributes that mark a file of the given `kind` as ours, and say how it was made."""
    return {"compomap_format": kind, **VERSIONS, "provenance": text_of(path)}


def write(
    path: str | Path,
    kind: str,
    variables: Variables,
    attributes: Mapping[str, str] | None = None,
    compress: bool = False,
) -> None:
    """Write a file of the given `kind`. Variables whose values are None are left out."""
    netCDF4.set_alignment(stacks.LARGE, ALIGNMENT)
    with replacing(path) as draft, netCDF4.Dataset(draft, "w") as file:
        file.setncatts(stamp(path, kind) | dict(attributes or {}))
        present = {name: each for name, each in variables.items() if each[1] is not None}
        checksums = {name: _checksum(values) for name, (_, values) in present.items()}
        file.createGroup(CHECKSUMS).crc32 = json.dumps(checksums)
        for name, (dimensions, values) in present.items():
            _write_variable(file, name, tuple(dimensions.split()), values, compress)


def read(path: str | Path, kind: str, prefix: str = "", is_audited: bool = False) -> Contents:
    """Read a whole file, or the variables with a `prefix`, and check its kind, its version and its checksums.

    Large variables stay in the file. If that `is_audited`, as a run's are, they are not even read for their checksums.
    """
    with _open(path) as file:
        if file.compomap_format != kind:
            raise InputError(f"{path} is a compomap {file.compomap_format} file, and not a {kind} file.")
        _check_claims(path, file)
        try:
            wanted = {name: each for name, each in file.variables.items() if name.startswith(prefix)}
            contents = {name: _read_variable(Path(path), each) for name, each in wanted.items()}
            checksums = json.loads(file[CHECKSUMS].crc32) if CHECKSUMS in file.groups else {}
        except (RuntimeError, AttributeError, ValueError) as error:
            raise InputError(f"{path} is damaged: {error}.") from None
    for name, checksum in checksums.items():
        if is_audited and getattr(contents.get(name), "nbytes", 0) >= stacks.LARGE:
            continue
        if name.startswith(prefix) and (name not in contents or _checksum(contents[name]) != checksum):
            raise InputError(f"{path} is damaged: {name} does not have the checksum that it was written with.")
    return contents


def attributes_of(path: str | Path) -> dict[str, Any]:
    """Return those of a file: its `compomap_format` and `format_version`, and from format 3 on its `provenance`."""
    with _open(path) as file:
        return {name: file.getncattr(name) for name in file.ncattrs()}


def length_of(path: str | Path, dimension: str) -> int:
    """Return the length of one of a file's dimensions."""
    with _open(path) as file:
        return len(file.dimensions[dimension])


def kind_of(path: Path) -> str | None:
    """Return what a file of ours holds, or None for any other. Other programs write HDF5 too."""
    with suppress(OSError), path.open("rb") as start:
        if start.read(len(SIGNATURE)) == SIGNATURE:
            with netCDF4.Dataset(path.resolve()) as file:
                return getattr(file, "compomap_format", None)
    return None


def prefixed(prefix: str, variables: Variables, shared: tuple[str, ...] = ()) -> Variables:
    """Put `prefix` before the variables' names, and before their dimensions but the `shared` ones."""
    return {
        prefix + name: (" ".join(d if d in shared else prefix + d for d in dimensions.split()), values)
        for name, (dimensions, values) in variables.items()
    }


def part(prefix: str, contents: Contents) -> Contents:
    """Undo `prefixed`."""
    return {name.removeprefix(prefix): values for name, values in contents.items() if name.startswith(prefix)}


@contextmanager
def _open(path: str | Path) -> Iterator[netCDF4.Dataset]:
    try:
        file = netCDF4.Dataset(Path(path).resolve())  # resolved, so that no name is taken for a URL
    except OSError as error:
        raise InputError(f"{path} cannot be read as NetCDF: {error.strerror}.") from None
    with file:
        if not {"compomap_format", "format_version"} <= set(file.ncattrs()):
            raise InputError(f"{path} was not written by compomap.")
        if file.format_version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {file.format_version}, and this compomap reads up to "
                f"{FORMAT_VERSION}. Upgrade compomap."
            )
        file.set_auto_maskandscale(False)
        yield file


def _check_claims(path: str | Path, file: netCDF4.Dataset) -> None:
    """Refuse dimensions that claim too much, before anything is allocated."""
    for name, dimension in file.dimensions.items():
        if (what := name.rpartition("_")[2] + "s") in LIMITS:
            within_limit(path, len(dimension), what)
    claimed = sum(math.prod(variable.shape) for variable in file.variables.values())
    if claimed > BEST_COMPRESSION * Path(path).stat().st_size:
        raise InputError(f"{path} is damaged: it claims {claimed:,} values, which is more than it can hold.")


def _checksum(values: Any) -> int:
    """A single number counts by its value, since it is read as Python's."""
    if isinstance(values, tuple | str):
        return zlib.crc32(json.dumps(values).encode())
    return zlib.crc32(np.ascontiguousarray(values, None if np.ndim(values) else float).data)


def _write_variable(file: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], values: Any, compress: bool) -> None:
    is_text = isinstance(values, tuple | str)
    array = np.array(values, object) if is_text else np.asarray(values)
    for dimension, size in zip(dimensions, array.shape, strict=True):
        if dimension not in file.dimensions:
            file.createDimension(dimension, size)
    if is_text:
        file.createVariable(name, str, dimensions)[...] = array
        return
    # Neighbouring snapshots are alike, so a chunk holds all of them, for a run of nodes of one field.
    chunks = [len(array), min(array.shape[1], 512), 1] if compress and array.ndim == 3 else None
    stored = array.astype(np.int8) if array.dtype == bool else array
    variable = file.createVariable(
        name, stored.dtype, dimensions, zlib=compress, complevel=9, chunksizes=chunks, fill_value=False
    )
    if array.dtype == bool:
        variable.setncattr("dtype", "bool")  # xarray's convention
    if stored.ndim > 1 and not compress and (step := 1 + len(stored) * SLAB // (1 + stored.nbytes)) < len(stored):
        for start in range(0, len(stored), step):
            variable[start : start + step] = stored[start : start + step]
    elif array.size:
        variable[...] = stored


def _offset(path: Path, variable: Any) -> int | None:
    """Return where a large variable lies in its file, if it does so plainly."""
    is_plain = variable.ndim > 1 and variable.chunking() == "contiguous" and not variable.ncattrs()
    if not is_plain or variable.dtype is str or variable.size * variable.dtype.itemsize < stacks.LARGE:
        return None
    import h5py  # slow to import

    with path.open("rb") as content, h5py.File(content) as file:  # by its name, HDF5 would find it open already
        stored = file[variable.name]
        offset: int | None = stored.id.get_offset()
        return (
            offset
            if offset and not offset % ALIGNMENT and stored.dtype.isnative and stored.shape == variable.shape
            else None
        )


def _read_variable(path: Path, variable: Any) -> Any:
    if (offset := _offset(path, variable)) is not None:
        return stacks.mapped_from(path, offset, variable.shape, variable.dtype)
    values = variable[...]
    if variable.dtype is str:
        return tuple(values) if variable.ndim else str(values)
    values = values.astype(bool) if "dtype" in variable.ncattrs() else values
    return values if variable.ndim else values.item()
