"""A function of whole arrays, traced into one loop over their entries. LLVM vectorises it where nothing is summed."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram.numerics._fused import Lookup, Totals
from xtram.numerics._kept import cache_folder
from xtram.numerics._threads import at_once
from xtram.numerics.simd._compiler import Compiler, native_lanes
from xtram.numerics.simd._listing import Listing
from xtram.numerics.simd._scalars import Scalar, stored_type

_PART = 1_000_000  # frames, which take a few milliseconds, and so pay for a thread
_MOST_PARTS = 8  # fixed by the data alone, so that sums come out the same on any number of cores
_START, _STOP, _FAILED, _FIRST_ARGUMENT = range(4)
"""The words that a loop is given. Each argument and each result then has two: its address or value, and its length."""
_Signature = tuple[tuple[type, np.dtype[Any]], ...]
_compiling = threading.Lock()


@dataclass(frozen=True)
class _Loop:
    function: Any
    results: list[np.dtype[Any]]
    returns_a_tuple: bool


def run_fused(function: Callable[..., Any], arguments: Sequence[Any], length: int) -> Any:
    arrays = [np.ascontiguousarray(getattr(one, "values", one)) for one in arguments]
    kinds: list[type] = [type(one) if isinstance(one, np.ndarray | Lookup | Totals) else float for one in arguments]
    with _compiling:
        loop = _compiled(function, tuple(zip(kinds, (one.dtype for one in arrays), strict=True)))
    results = [np.empty(length, dtype) for dtype in loop.results]
    summed = [place for place, kind in enumerate(kinds) if kind is Totals]
    count = int(np.clip(length // max(_PART, 8 * sum(arrays[place].size for place in summed)), 1, _MOST_PARTS))

    def run_part(part: int) -> list[NDArray[Any]]:
        own = [np.zeros_like(one) if part and place in summed else one for place, one in enumerate(arrays)]
        places = (word for one in (*own, *results) for word in (one.ctypes.data, one.size))
        words = np.array([length * part // count, length * (part + 1) // count, 0, *places], np.int64)
        loop.function(words.ctypes.data)
        if words[_FAILED]:
            raise IndexError(f"An index is out of bounds in {function.__name__}.")
        return own

    for own in at_once([partial(run_part, part) for part in range(count)])[1:]:
        for place in summed:
            arrays[place] += own[place]
    return tuple(results) if loop.returns_a_tuple else next(iter(results), None)


@cache
def _compiled(function: Callable[..., Any], signature: _Signature) -> _Loop:
    tracer = _Tracer()
    returned = function(*(tracer.argument(*one) for one in signature))
    results = list(returned) if isinstance(returned, tuple) else [] if returned is None else [returned]
    tracer.finish(results)
    address = Compiler(native_lanes(), cache_folder("kernels"), vectorizes=True).address_of(tracer.listing)
    return _Loop(
        ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address), [one.dtype for one in results], isinstance(returned, tuple)
    )


class _Tracer:
    def __init__(self) -> None:
        self.listing = listing = Listing(1)
        self._words = _FIRST_ARGUMENT
        self._stop = self._word(_STOP)
        self._counter, self._failed = (listing.let(f"alloca {kind}", in_preamble=True) for kind in ("i64", "i1"))
        listing.do(f"store i64 {self._word(_START)}, ptr {self._counter}")
        listing.do(f"store i1 false, ptr {self._failed}")
        listing.do("br label %frame\nframe:")
        self._frame = listing.let(f"load i64, ptr {self._counter}")

    def argument(self, kind: type, dtype: np.dtype[Any]) -> Any:
        address, size = self._next_array()
        if kind in (Lookup, Totals):
            return _TracedTable(self, address, size, dtype)
        return Scalar.loaded(self.listing, address if kind is float else self.entry(address, dtype), dtype)

    def entry(self, address: str, dtype: np.dtype[Any], place: str | None = None) -> str:
        return self.listing.let(f"getelementptr {stored_type(dtype)}, ptr {address}, i64 {place or self._frame}")

    def checked(self, place: Scalar, size: str) -> str:
        """As in NumPy, -1 is the last. A place out of bounds is noted, and the first is taken for it."""
        listing, length = self.listing, Scalar(self.listing, size, "i64")
        place = np.where(place < 0, place + length, place.as_kind("i64"))  # type: ignore[call-overload]
        outside = listing.let(f"icmp uge i64 {place.name}, {size}")
        before = listing.let(f"load i1, ptr {self._failed}")
        listing.do(f"store i1 {listing.let(f'or i1 {before}, {outside}')}, ptr {self._failed}")
        return listing.let(f"select i1 {outside}, i64 0, i64 {place.name}")

    def finish(self, results: list[Scalar]) -> None:
        listing = self.listing
        for result in results:
            result.store(self.entry(self._next_array()[0], result.dtype))
        following = listing.let(f"add nsw i64 {self._frame}, 1")
        listing.do(f"store i64 {following}, ptr {self._counter}")
        listing.do(f"br i1 {listing.let(f'icmp slt i64 {following}, {self._stop}')}, label %frame, label %done\ndone:")
        failed = Scalar(listing, listing.let(f"load i1, ptr {self._failed}"), "i1").astype(np.int64)
        failed.store(listing.let(f"getelementptr i64, ptr %addresses, i64 {_FAILED}"))

    def _next_array(self) -> tuple[str, str]:
        self._words += 2
        return self._word(self._words - 2, "ptr"), self._word(self._words - 1)

    def _word(self, number: int, kind: str = "i64") -> str:
        place = self.listing.let(f"getelementptr i64, ptr %addresses, i64 {number}", in_preamble=True)
        return self.listing.let(f"load {kind}, ptr {place}", in_preamble=True)


@dataclass(frozen=True)
class _TracedTable:
    """A `Lookup` or `Totals` while tracing."""

    tracer: _Tracer
    address: str
    size: str
    dtype: np.dtype[Any]

    def __getitem__(self, place: Scalar) -> Scalar:
        return Scalar.loaded(self.tracer.listing, self._pointer(place), self.dtype)

    def add(self, place: Scalar, amount: Any) -> None:
        pointer = self._pointer(place)
        (Scalar.loaded(self.tracer.listing, pointer, self.dtype) + amount).store(pointer)

    def _pointer(self, place: Scalar) -> str:
        return self.tracer.entry(self.address, self.dtype, self.tracer.checked(place, self.size))
