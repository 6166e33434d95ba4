"""Write one Python structure as MATLAB does in version 5 and in version 7.3.

A dict is a struct, an array of objects is a cell array, and an array with fields is a struct array.
"""

import itertools
import struct
import zlib
from io import BytesIO

import h5py
import numpy as np
from scipy.io import savemat
from scipy.sparse import issparse


class Object:
    """An instance of a classdef class, such as a string or a table."""

    def __init__(self, kind):
        self.kind = kind


def cell(*items, shape=None):
    array = np.empty(len(items), object)
    for place, item in enumerate(items):
        array[place] = item
    return array.reshape(shape or (1, -1))


def structs(*items, shape=None):
    array = np.empty(len(items), [(name, object) for name in items[0]])
    for place, item in enumerate(items):
        for name, value in item.items():
            array[name][place] = value
    return array.reshape(shape or (1, -1))


def save_5(path, variables, *, compressed=False):
    with path.open("wb") as stream:
        savemat(stream, {})
        for name, value in variables.items():
            data = _array_5(name, value)
            packed = zlib.compress(data)
            stream.write(struct.pack("<II", 15, len(packed)) + packed if compressed else data)


def save_7(path, variables):
    save_5(path, variables, compressed=True)


def _element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def _array_5(name, value):
    """SciPy writes all but objects, and the plain structs that may hold them."""
    if isinstance(value, Object):
        texts = (_element(1, text.encode()) for text in (name, "MCOS", value.kind))
        handle = _array_5("", np.array([[0xDD000000, 2, 1, 1, 1, 1]], "u4").T)
        return _element(14, b"".join([_element(6, struct.pack("<II", 17, 0)), *texts, handle]))
    if isinstance(value, dict):
        head = _element(6, struct.pack("<II", 2, 0)) + _element(5, struct.pack("<ii", 1, 1))
        names = b"".join(field.encode().ljust(32, b"\0") for field in value)
        head += _element(1, name.encode()) + struct.pack("<HHi", 5, 4, 32) + _element(1, names)
        return _element(14, head + b"".join(_array_5("", each) for each in value.values()))
    savemat(stream := BytesIO(), {name or "x": value})
    data = stream.getvalue()[128:]
    return data if name else data.replace(b"\x01\0\x01\0x\0\0\0", _element(1, b""), 1)


def save_73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        names = (f"#refs#/{count}" for count in itertools.count())
        for name, value in variables.items():
            _store_73(file, name, value, names)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def _store_73(file, name, value, names):
    def references(items):
        stored = [_store_73(file, next(names), each, names).ref for each in items.T.flat]
        return np.array(stored, h5py.ref_dtype).reshape(items.T.shape)

    if isinstance(value, Object):
        item, kind = file.create_dataset(name, data=np.array([[0xDD000000, 2, 1, 1, 1, 1]], "u4")), value.kind
        item.attrs["MATLAB_object_decode"] = 3
    elif isinstance(value, str):
        item, kind = file.create_dataset(name, data=np.array([list(map(ord, value))], "u2").T), "char"
    elif isinstance(value, dict):
        item, kind = file.create_group(name), "struct"
        for field, each in value.items():
            _store_73(file, f"{name}/{field}", each, names)
    elif issparse(value):
        item, kind, columns = file.create_group(name), "double", value.tocsc()
        item.attrs["MATLAB_sparse"], item["jc"] = np.uint64(value.shape[0]), columns.indptr.astype("u8")
        if value.nnz:
            item["ir"], item["data"] = columns.indices.astype("u8"), _records(columns.data)
    elif not (value := np.atleast_2d(value)).size:
        item, kind = file.create_dataset(name, data=np.array(value.shape, "u8")), "double"
        item.attrs["MATLAB_empty"] = np.uint8(1)
    elif value.dtype.names:
        item, kind = file.create_group(name), "struct"
        item.update({field: references(value[field]) for field in value.dtype.names})
    elif value.dtype == object:
        item, kind = file.create_dataset(name, data=references(value)), "cell"
    elif value.dtype == bool:
        item, kind = file.create_dataset(name, data=value.T.astype("u1")), "logical"
    else:
        item, kind = file.create_dataset(name, data=_records(value.T)), "double"
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


def _records(values):
    return (
        np.rec.fromarrays([values.real, values.imag], names="real,imag")
        if values.dtype.kind == "c"
        else values
    )
