"""Checksummed datasets, and a reader that is safe on a stranger's file.

The reader follows hard links only, and reads only plain datasets whose bytes are all in the file. So it opens no other
file, loads no filter plug-in, and cannot be made to allocate more than the file's size. Text has a fixed length,
because HDF5 keeps no checksum on variable-length text.
"""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from engine import limits

DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError, IndexError, OverflowError)


def text(value: str | list[str]) -> np.ndarray:
    encoded = np.array(
        [v.encode(errors="replace") for v in value] if isinstance(value, list) else value.encode(errors="replace"), "S"
    )
    return encoded.astype(h5py.string_dtype("utf-8", max(encoded.itemsize, 1)))


def _checksum(array: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data).hexdigest()


def write(group: h5py.Group, name: str, array: np.ndarray, **attributes: str) -> h5py.Dataset:
    dataset = group.create_dataset(name, data=array)
    for key, value in (attributes | {"sha256": _checksum(array)}).items():
        dataset.attrs[key] = text(value)
    return dataset


def write_json(group: h5py.Group, name: str, value: Any) -> h5py.Dataset:
    # The encoder in Python, unlike the one in C, lets the window's thread run during a long document
    return write(group, name, text("".join(json.JSONEncoder().iterencode(value))), content="JSON")


class Reader:
    """Raises one of DAMAGE for anything that is not as it should be."""

    def __init__(self, file_size: int) -> None:
        self._bytes_left, self._objects_left = file_size, limits.PROJECT_OBJECTS
        self._seen: dict[Any, Any] = {}
        self._parsed: dict[int, Any] = {}

    def child(self, group: h5py.Group, name: str) -> Any:
        self._objects_left -= 1
        if self._objects_left < 0:
            raise ValueError(f"it passes the limit of {limits.PROJECT_OBJECTS:,} objects")
        if "/" in name or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"'{name}' is missing, or is a link to somewhere else")
        return group[name]

    def numbered(self, group: h5py.Group, name: str) -> Iterator[tuple[h5py.Group, str]]:
        parent = self.child(group, name)
        return ((parent, str(number)) for number in range(1, min(len(parent), limits.PROJECT_OBJECTS) + 1))

    @staticmethod
    def attribute(item: Any, name: str) -> Any:
        if item.attrs.get_id(name).dtype.kind not in "Siu" or item.attrs.get_id(name).shape != ():
            raise ValueError(f"'{name}' has the wrong type")
        value = item.attrs[name]
        return value.decode() if isinstance(value, bytes) else int(value)

    def array(self, group: h5py.Group, name: str) -> np.ndarray:
        dataset = self.child(group, name)
        if dataset.id not in self._seen:
            if dataset.is_virtual or dataset.external or dataset.chunks or dataset.dtype.kind not in "fiuS":
                raise ValueError(f"'{dataset.name}' is not a plain dataset within this file")
            self._bytes_left -= dataset.nbytes
            if self._bytes_left < 0:
                raise ValueError(
                    f"'{dataset.name}' declares {dataset.nbytes:,} bytes, past the limit of the file's own size"
                )
            values = dataset[...]
            if _checksum(values) != self.attribute(dataset, "sha256"):
                raise ValueError(f"'{dataset.name}' fails its checksum")
            self._seen[dataset.id] = values
        return self._seen[dataset.id]

    def json(self, group: h5py.Group, name: str) -> dict[str, Any]:
        array = self.array(group, name)
        if id(array) not in self._parsed:
            if array.nbytes > limits.UNPACKED_BYTES:
                raise ValueError(f"'{name}' passes the limit of {limits.UNPACKED_BYTES // 2**20:,} MB")
            self._parsed[id(array)] = json.loads(array.item(), object_hook=dict)
        if not isinstance(self._parsed[id(array)], dict):
            raise ValueError(f"'{name}' is not a JSON object")
        return self._parsed[id(array)]
