"""NumPy arrays as a traced function sees them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from xtram.numerics.simd._listing import Listing
from xtram.numerics.simd._values import Index, Operand, Vector, minimum, where

_CACHE_LINE = 64  # bytes
Place = Index | int | tuple[Index | int, ...]


def zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Like NumPy's, but aligned so that no vector straddles two cache lines."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


class _Array:
    def __init__(self, listing: Listing, address: str, array: NDArray[Any]) -> None:
        self._listing, self._address, self._array = listing, address, array

    def _pointer(self, place: Place, element: str, shape: tuple[int, ...]) -> str:
        indices = place if isinstance(place, tuple) else (place,)
        if len(indices) != len(shape):
            raise IndexError(f"An array of shape {shape} needs {len(shape)} indices, not {len(indices)}.")
        for length in reversed(shape[1:]):
            element = f"[{length} x {element}]"
        listed = ", ".join(f"i64 {index}" for index in indices)
        return self._listing.let(f"getelementptr inbounds {element}, ptr {self._address}, {listed}")


class VectorArray(_Array):
    """Indexed by all axes but the last, which is the lanes. One of doubles, for long sums, cannot be indexed."""

    def __getitem__(self, place: Place) -> Vector:
        listing = self._listing
        return Vector(listing, listing.let(f"load {listing.floats}, ptr {self._single(place)}, align 4"))

    def __setitem__(self, place: Place, value: Operand) -> None:
        name = value.name if isinstance(value, Vector) else self._listing.float_constant(value)
        self._listing.do(f"store {self._listing.floats} {name}, ptr {self._single(place)}, align 4")

    def add(self, place: Place, value: Vector) -> None:
        with self._listing.indivisible():
            if self._array.dtype == np.float64:
                self._add_to_doubles(place, value)
            else:
                self[place] += value

    def clear(self, place: Place) -> None:
        self._listing.do(f"store {self._element} zeroinitializer, ptr {self._whole(place)}, align 4")

    def copy(self, place: Place, source: VectorArray, source_place: Place) -> None:
        """From an array of the same precision."""
        value = self._listing.let(f"load {source._element}, ptr {source._whole(source_place)}, align 4")
        self._listing.do(f"store {self._element} {value}, ptr {self._whole(place)}, align 4")

    @property
    def _element(self) -> str:
        return self._listing.doubles if self._array.dtype == np.float64 else self._listing.floats

    def _whole(self, place: Place) -> str:
        return self._pointer(place, self._element, self._array.shape[:-1])

    def _add_to_doubles(self, place: Place, value: Vector) -> None:
        listing, doubles = self._listing, self._listing.doubles
        pointer = self._whole(place)
        before = listing.let(f"load {doubles}, ptr {pointer}, align 8")
        widened = listing.let(f"fpext {listing.floats} {value.name} to {doubles}")
        listing.do(f"store {doubles} {listing.let(f'fadd {doubles} {before}, {widened}')}, ptr {pointer}, align 8")

    def _single(self, place: Place) -> str:
        if self._array.dtype != np.float32:
            raise TypeError("An array of doubles can only be cleared, added to and copied.")
        return self._whole(place)


class Table(_Array):
    """An entry is read into every lane."""

    def __getitem__(self, place: Place) -> Vector:
        listing = self._listing
        entry = listing.let(f"load float, ptr {self._pointer(place, 'float', self._array.shape)}")
        first = listing.let(f"insertelement {listing.floats} poison, float {entry}, i32 0")
        spread = f"shufflevector {listing.floats} {first}, {listing.floats} poison, {listing.words} zeroinitializer"
        return Vector(listing, listing.let(spread))

    def row(self, index: Index | int) -> list[Vector]:
        return [self[index, column] for column in range(self._array.shape[1])]

    def row_of_each_lane(self, rows: Vector, last: Vector) -> list[Vector]:
        """``rows`` are whole numbers. Any outside 0 to ``last``, NaN too, reads the nearer end of the table."""
        listing = self._listing
        safe = minimum(where(rows > 0, rows, 0.0), last)
        numbers = listing.let(f"fptosi {listing.floats} {safe.name} to {listing.words}")
        columns = ["poison"] * self._array.shape[1]
        for lane in range(listing.lanes):
            number = listing.let(f"extractelement {listing.words} {numbers}, i32 {lane}")
            row = Index(listing, listing.let(f"zext i32 {number} to i64"))
            for column, so_far in enumerate(columns):
                entry = listing.let(f"load float, ptr {self._pointer((row, column), 'float', self._array.shape)}")
                columns[column] = listing.let(f"insertelement {listing.floats} {so_far}, float {entry}, i32 {lane}")
        return [Vector(listing, name) for name in columns]


class IntegerArray(_Array):
    def __getitem__(self, place: Place) -> Index:
        return Index(
            self._listing, self._listing.let(f"load i64, ptr {self._pointer(place, 'i64', self._array.shape)}")
        )

    def __setitem__(self, place: Place, value: Index | int) -> None:
        self._listing.do(f"store i64 {value}, ptr {self._pointer(place, 'i64', self._array.shape)}")

    def row(self, index: Index | int) -> list[Index]:
        return [self[index, column] for column in range(self._array.shape[1])]
