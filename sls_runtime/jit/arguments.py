"""A kernel's arguments as a block of 64-bit words, which is all that its entry point takes.

A number is its bits. An array is the address of its Python object, in which the entry point finds
the data and the shape, as C code would. A named tuple is its fields in order. None and a
`Constant` are all in their type, and take no word.
"""

import struct
from collections.abc import Hashable
from typing import Any, cast

import numpy as np

_DOUBLE, _WORD = struct.Struct("d"), struct.Struct("q")


class Constant(int):
    """An integer that is compiled into the kernel, so each value makes a kernel of its own."""


def flatten(value: Any, words: list[int]) -> Hashable:
    """Append the value's words, and return its type. The caller keeps the value alive."""
    kind = type(value)
    if kind is np.ndarray:
        words.append(id(value))
        return value.dtype, value.ndim, value.flags.c_contiguous
    if isinstance(value, tuple):
        return kind, *[flatten(field, words) for field in value]
    if kind is Constant:
        return int(value)
    if kind is int or kind is bool:
        words.append(value)
    elif isinstance(value, float | np.floating):
        words.append(_WORD.unpack(_DOUBLE.pack(value))[0])
    elif isinstance(value, np.integer | np.bool_):
        words.append(int(value.astype(np.int64)))
    elif isinstance(value, np.ndarray):  # of a subclass, such as a memory map
        words.append(id(value))
        return value.dtype, value.ndim, value.flags.c_contiguous
    elif value is not None:
        raise TypeError(f"a kernel cannot take a {kind.__name__}")
    return cast(Hashable, kind)


def described(kind: Any) -> Any:
    """Return a type from `flatten` as JSON has it."""
    if kind is type(None):
        return None
    if isinstance(kind, int):
        return kind
    if isinstance(kind, type):
        return np.dtype(kind).name
    first, *rest = kind
    if isinstance(first, np.dtype):
        items = first.descr if first.names else first.str
        return {"items": items, "dimensions": rest[0], "contiguous": rest[1]}
    fields = dict(zip(first._fields, map(described, rest), strict=True))
    return {"tuple": first.__name__, "fields": fields}


def result_of(word: int, kind: str) -> Any:
    if kind == "float":
        return _DOUBLE.unpack(_WORD.pack(word))[0]
    return {"int": word, "bool": bool(word), "none": None}[kind]
