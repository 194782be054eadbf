"""Values to and from R as plain bytes; `bsdb/R/wire.R` is the other end.

Bytes pass unharmed through rpy2, files and reticulate, whose older versions cannot convert NumPy 2
arrays. A value is its kind and length as 32-bit integers, its items, and then (unless it is NULL) two
more values: its names and its dimensions. All is little-endian, and text is UTF-8.
"""

import io
import struct
from dataclasses import asdict, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

NULL, LOGICAL, INTEGER, DOUBLE, CHARACTER, LIST = range(6)
_NA_INTEGER = -(2**31)
_HEAD = struct.Struct("<ii")


def _read_array(stream: io.BytesIO, dtype: str, count: int) -> Any:
    return np.frombuffer(stream.read(count * np.dtype(dtype).itemsize), dtype)


def _read(stream: io.BytesIO) -> Any:
    kind, count = _HEAD.unpack(stream.read(_HEAD.size))
    items: Any
    if kind == NULL:
        return None
    if kind == LIST:
        items = [_read(stream) for _ in range(count)]
    elif kind == CHARACTER:
        sizes = _read_array(stream, "<i4", count).tolist()  # with the closing zero byte, and negative for NA
        texts = [stream.read(abs(size))[:-1].decode(errors="backslashreplace") for size in sizes]
        items = np.array([None if size < 0 else text for size, text in zip(sizes, texts, strict=True)], dtype=object)
    elif kind == DOUBLE:
        items = _read_array(stream, "<f8", count)
        items = np.where(np.isnan(items), np.nan, items)  # R's NA is a signalling NaN, at which NumPy warns
    else:
        items = _read_array(stream, "<i4", count)
        absent = items == _NA_INTEGER
        items = np.where(absent, np.nan, items) if absent.any() else items.astype(bool if kind == LOGICAL else np.int64)
    names, dimensions = _read(stream), _read(stream)
    if kind == LIST:
        return items if names is None else dict(zip(names, items, strict=True))
    if dimensions is not None and len(dimensions) > 1:
        return items.reshape(dimensions, order="F")
    return items if names is None else pd.Series(items, names)


def unpack(content: bytes | bytearray | memoryview) -> Any:
    """Lists become lists or dicts, named vectors Series, and other vectors arrays, even of length one."""
    return _read(io.BytesIO(content))


def _write(out: bytearray, value: Any) -> None:
    names = dimensions = None
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, pd.DataFrame):
        value = {name: column.to_numpy() for name, column in value.items()}
    if value is None:
        out += _HEAD.pack(NULL, 0)
        return
    if isinstance(value, dict | pd.Series):
        names = np.array([str(name) for name, _ in value.items()], dtype=object)
    if isinstance(value, dict | list):
        out += _HEAD.pack(LIST, len(value))
        for item in value.values() if isinstance(value, dict) else value:
            _write(out, item)
    else:
        array = np.array(value, dtype=object) if isinstance(value, tuple) else np.asarray(value)
        dimensions = np.array(array.shape) if array.ndim > 1 else None
        _write_vector(out, array.ravel(order="F"))
    _write(out, names)
    _write(out, dimensions)


def _write_vector(out: bytearray, array: Any) -> None:
    if array.dtype.kind in "OU":
        out += _HEAD.pack(CHARACTER, len(array))
        texts = [str(item).replace("\0", "").encode() + b"\0" for item in array]
        out += np.array([len(text) for text in texts], "<i4").tobytes() + b"".join(texts)
    elif array.dtype.kind == "f" or np.abs(array).max(initial=0) >= 2**31:
        out += _HEAD.pack(DOUBLE, len(array)) + array.astype("<f8").tobytes()
    else:
        out += _HEAD.pack(LOGICAL if array.dtype.kind == "b" else INTEGER, len(array)) + array.astype("<i4").tobytes()


def pack(value: Any) -> bytearray:
    """Dicts, frames and dataclasses become named lists, lists become lists, and tuples character vectors."""
    out = bytearray()
    _write(out, value)
    return out
