"""Array types, and small array tools that several modules share."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
LOWEST_EXPONENT = -500.0
"""Exponents are raised to this, since underflow makes ``exp`` many times slower."""
_Array = TypeVar("_Array", bound=NDArray[Any])


def compact(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """``np.unique(keys, return_inverse=True)`` for keys in [0, size), without a sort where a table is cheaper."""
    if size > 8 * len(keys) + 1024:
        unique, inverse = np.unique(keys, return_inverse=True)
        return unique, inverse
    seen = np.zeros(size, bool)
    seen[keys] = True
    unique = np.flatnonzero(seen)
    table = np.empty(size, np.int32)
    table[unique] = np.arange(len(unique))
    return unique, table.take(keys)


def stable_order(keys: Ints, size: int) -> Ints:
    """A stable argsort of keys in [0, size). NumPy sorts keys of one or two bytes by radix, many times faster."""
    return np.argsort(keys.astype(np.min_scalar_type(size - 1)) if size <= 1 << 16 else keys, kind="stable")


def members(keys: Ints, size: int) -> list[Ints]:
    """The ascending positions of each key in [0, size)."""
    return np.split(stable_order(keys, size), np.cumsum(np.bincount(keys, minlength=size))[:-1])


def run_starts(keys: NDArray[np.integer[Any]]) -> Ints:
    """Where each run of equal keys starts."""
    return np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))


def sums(keys: Ints, values: NDArray[Any], size: int) -> Floats:
    """The sum of the values of each key in [0, size)."""
    return np.asarray(np.bincount(keys, values, size), dtype=np.float64)


def row_sums(keys: Ints, rows: NDArray[Any], size: int) -> Floats:
    """As `sums`, of whole rows."""
    return np.stack([sums(keys, column, size) for column in rows.T], axis=1)


def sum_of_others(values: Floats) -> Floats:
    """For each row, the sum of all the others. Subtracting from the total would lose it beside a dominant row."""
    zero = np.zeros_like(values[:1])
    before, after = (np.cumsum(np.concatenate([zero, rows]), axis=0) for rows in (values[:-1], values[:0:-1]))
    return np.asarray(before + after[::-1])


def thinned(positions: Ints, most: int) -> Ints:
    """At most so many, evenly spaced."""
    return positions[:: -(-len(positions) // most)]


def frozen(array: _Array) -> _Array:
    array.flags.writeable = False
    return array
