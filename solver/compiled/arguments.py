"""Checked arguments for the compiled loops, which trust every length and index that they get."""

from __future__ import annotations

import ctypes
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray


class Pointer:
    """The address of an array, which lives as long as this does."""

    def __init__(self, array: NDArray[Any]) -> None:
        self._array = array
        self._as_parameter_ = ctypes.c_void_p(array.ctypes.data)


class Struct:
    """A C struct, passed by address. The fields come in the order of its declaration."""

    def __init__(self, **fields: ctypes.c_double | ctypes.c_int64 | Pointer | Struct) -> None:
        self._kept = tuple(fields.values())  # or the arrays could be freed while C reads them
        values = [x._as_parameter_ if isinstance(x, Pointer | Struct) else x for x in self._kept]
        layout = "".join(value._type_ for value in values)
        # ctypes' own buffers need a class for each length, which is slow to make and to collect.
        self._memory = bytearray(struct.pack(layout, *(x.value for x in values)) or b"\0")
        address = ctypes.addressof(ctypes.c_char.from_buffer(self._memory))
        self._as_parameter_: ctypes.c_void_p = ctypes.c_void_p(address)

    @classmethod
    def array(cls, structs: Sequence[Struct]) -> Struct:
        """An array of their addresses, which is laid out like a struct of them."""
        return cls(**{f"item_{index}": one for index, one in enumerate(structs)})


def floats(values: ArrayLike, *shape: int) -> Pointer:
    return Pointer(_checked(values, np.float64, shape))


def flags(values: ArrayLike, *shape: int) -> Pointer:
    return Pointer(_checked(values, np.bool_, shape))


def integers(values: ArrayLike, *shape: int) -> Pointer:
    return Pointer(_checked(values, np.int64, shape))


def indices(values: ArrayLike, *shape: int, below: int) -> Pointer:
    array = _checked(values, np.int64, shape)
    if array.size and not 0 <= array.min() <= array.max() < below:
        raise ValueError(f"An index is not from 0 to {below - 1}.")
    return Pointer(array)


def output(array: NDArray[Any], *shape: int, dtype: DTypeLike = np.float64) -> Pointer:
    """An array that the loop writes to, so a converted copy would not do."""
    if _checked(array, dtype, shape) is not array or not array.flags.writeable:
        raise ValueError(f"An output must be a writable, contiguous array of {np.dtype(dtype)}.")
    return Pointer(array)


def _checked(values: ArrayLike, dtype: DTypeLike, shape: tuple[int, ...]) -> NDArray[Any]:
    array = np.asarray(values)
    if array.shape != shape:
        raise ValueError(f"An array has the shape {array.shape}, not {shape}.")
    array = array.astype(dtype, order="C", casting="safe", copy=False)
    return array if array.flags.aligned else array.copy()
