"""Array types, and small array tools that several modules share."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from xtram.numerics._fused import LEAST_FUSED, Lookup, Totals, fused

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
LOWEST_EXPONENT = -500.0
"""Exponents are raised to this, since underflow makes ``exp`` many times slower."""
MANY_FRAMES = 2_000_000
"""Beyond so many, an estimate takes over 100 MB, and only those that are needed again are kept."""
_Array = TypeVar("_Array", bound=NDArray[Any])


def compact(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """``np.unique(keys, return_inverse=True)`` for keys in [0, size), without a sort where a table is cheaper."""
    if size > 8 * len(keys) + 1024:
        unique, inverse = np.unique(keys, return_inverse=True)
        return unique, inverse
    unique = np.flatnonzero(tally(keys, size))
    table = np.empty(size, np.int32)
    table[unique] = np.arange(len(unique))
    return unique, taken(table, keys)


def stable_order(keys: Ints, size: int) -> Ints:
    """A stable argsort of keys in [0, size). NumPy sorts keys of one or two bytes by radix, many times faster."""
    return np.argsort(keys.astype(np.min_scalar_type(size - 1)) if size <= 1 << 16 else keys, kind="stable")


def members(keys: Ints, size: int) -> list[Ints]:
    """The ascending positions of each key in [0, size)."""
    return np.split(stable_order(keys, size), np.cumsum(tally(keys, size))[:-1])


def run_starts(keys: NDArray[np.integer[Any]]) -> Ints:
    """Where each run of equal keys starts."""
    return np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))


def sums(keys: Ints, values: NDArray[Any], size: int) -> Floats:
    """The sum of the values of each key in [0, size). With a size of 0, up to the highest key."""
    if len(keys) < LEAST_FUSED:
        return np.asarray(np.bincount(keys, values, size), dtype=np.float64)
    totals = Totals.of(size or int(keys.max()) + 1)
    _add(keys, values, totals)
    return totals.values


def tally(keys: Ints, size: int) -> Ints:
    """How often each key in [0, size) comes."""
    if len(keys) < LEAST_FUSED:
        return np.bincount(keys, minlength=size)
    totals = Totals.of(size)
    _add(keys, 1.0, totals)
    return totals.values.astype(np.int64)


def taken(table: _Array, places: Ints) -> _Array:
    """As ``table.take(places)``, which would first copy narrow places into wide ones."""
    if places.dtype == np.intp or len(places) < LEAST_FUSED:
        return cast(_Array, table.take(places))
    return cast(_Array, _taker(table.dtype)(Lookup(table), places))


@fused
def _add(keys: Ints, values: Floats, totals: Totals) -> None:
    totals.add(keys, values)


@cache
def _taker(dtype: np.dtype[Any]) -> Callable[..., Any]:
    return fused(lambda table, places: table[places].astype(dtype))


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
