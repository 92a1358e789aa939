"""Named arrays: MATLAB's files of any version, and NumPy's."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .table import Series

_DEEPEST = 8
_MOST_BYTES, _MOST_PACKING = 1 << 27, 8
_NUMERIC = (b"double", b"single", b"logical", b"int", b"uint")
_OTHER = np.array("not numbers")


def numpy_archive(path: Path) -> list[tuple[str, Series]]:
    with path.open("rb") as file:
        content = np.load(file, allow_pickle=False)
        if isinstance(content, np.ndarray):
            return [(path.stem, Series(content))]
        _check_size(path, sum(entry.file_size for entry in content.zip.infolist()))
        return [(name, Series(content[name])) for name in content.files]


def matlab(path: Path) -> list[tuple[str, Series]]:
    """A struct's fields are named `struct.field`."""
    import h5py

    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            datasets = list(_datasets(file, "", 0))
            _check_size(path, sum(dataset.nbytes for _, dataset in datasets))
            return [(name, Series(_stored(dataset))) for name, dataset in datasets]
    from scipy.io import loadmat

    _check_size(path, _unpacked_size(path))
    variables = loadmat(str(path), appendmat=False)
    named = ((name, value) for name, value in variables.items() if not name.startswith("__"))
    return [entry for name, value in named for entry in _fields(name, value, 0)]


def _fields(name: str, value: Any, depth: int) -> Iterator[tuple[str, Series]]:
    if hasattr(value, "toarray"):
        _check_size(None, 8 * value.shape[0] * value.shape[1])
        value = value.toarray()
    if not isinstance(value, np.ndarray):
        yield name, Series(_OTHER)
    elif value.dtype.names and depth < _DEEPEST:
        for n, record in enumerate(value.ravel(order="F")):
            own = name if value.size == 1 else f"{name}({n + 1})"
            for field in value.dtype.names:
                yield from _fields(f"{own}.{field}", record[field], depth + 1)
    else:
        yield name, Series(np.asarray(value))


def _datasets(group: Any, prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    import h5py

    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        if isinstance(member := group[name], h5py.Dataset):
            yield prefix + name, member
        elif depth < _DEEPEST and "MATLAB_sparse" not in member.attrs:
            yield from _datasets(member, f"{prefix}{name}.", depth + 1)


def _stored(dataset: Any) -> Any:
    """Version 7.3 is HDF5 with the axes reversed. Its text and objects are stored as integers."""
    if not np.bytes_(dataset.attrs.get("MATLAB_class", b"")).startswith(_NUMERIC):
        return _OTHER
    return np.empty(0) if dataset.attrs.get("MATLAB_empty") else np.asarray(dataset).T


def _unpacked_size(path: Path) -> int:
    """Of a level 5 file. A packed variable's own tag, its first eight bytes, gives its size."""
    total = 0
    with path.open("rb") as file:
        order = {b"IM": "<II", b"MI": ">II"}.get(file.read(128)[126:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(order, tag)
            end = file.tell() + size
            if kind == 15:
                size = struct.unpack(order, zlib.decompressobj().decompress(file.read(999), 8))[1]
            total += size
            file.seek(end)
    return total


def _check_size(path: Path | None, size: int) -> None:
    if size > (most := max(_MOST_BYTES, _MOST_PACKING * path.stat().st_size if path else 0)):
        raise ValueError(f"it unpacks to more than {most >> 20} MB; save it without compression")
