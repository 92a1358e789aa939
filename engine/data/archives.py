"""Named arrays: MATLAB's files of any version, and NumPy's."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .table import Series

_DEEPEST = 8
_MOST_BYTES = 1 << 30
_NUMERIC = (b"double", b"single", b"logical", b"int", b"uint")
_OTHER = np.array("not numbers")


def numpy_archive(path: Path) -> list[tuple[str, Series]]:
    with path.open("rb") as file:
        content = np.load(file, allow_pickle=False)
        if isinstance(content, np.ndarray):
            return [(path.stem, Series(content))]
        _check_size(sum(entry.file_size for entry in content.zip.infolist()))
        return [(name, Series(content[name])) for name in content.files]


def matlab(path: Path) -> list[tuple[str, Series]]:
    """A struct's fields are named `struct.field`."""
    import h5py

    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            datasets = list(_datasets(file, "", 0))
            _check_size(sum(dataset.nbytes for _, dataset in datasets))
            return [(name, Series(_stored(dataset))) for name, dataset in datasets]
    from scipy.io import loadmat

    variables = loadmat(str(path), appendmat=False)
    named = ((name, value) for name, value in variables.items() if not name.startswith("__"))
    return [entry for name, value in named for entry in _fields(name, value, 0)]


def _fields(name: str, value: Any, depth: int) -> Iterator[tuple[str, Series]]:
    if hasattr(value, "toarray"):
        _check_size(8 * value.shape[0] * value.shape[1])
        value = value.toarray()
    if not isinstance(value, np.ndarray):
        yield name, Series(_OTHER)
    elif value.dtype.names and depth < _DEEPEST:
        for n, struct in enumerate(value.ravel(order="F")):
            own = name if value.size == 1 else f"{name}({n + 1})"
            for field in value.dtype.names:
                yield from _fields(f"{own}.{field}", struct[field], depth + 1)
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


def _check_size(size: int) -> None:
    if size > _MOST_BYTES:
        raise ValueError(f"it unpacks to more than {_MOST_BYTES >> 20} MB")
