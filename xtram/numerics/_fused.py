"""Passes over frames that are written as NumPy, and run as one compiled loop where the frames are many.

NumPy takes a pass and a fresh array for every operation, and widens 32-bit indices before it uses them. A fused loop
reads each frame once.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import NDArray

LEAST_FUSED = 150_000  # frames. Below that, loading LLVM would cost more than all loops save


@dataclass(frozen=True)
class Lookup:
    """A table that a pass reads by index. It is flat, whatever its shape."""

    values: NDArray[Any]

    def __getitem__(self, places: Any) -> Any:
        return self.values.take(places)


@dataclass(frozen=True)
class Totals:
    """A flat array of doubles that a pass adds to."""

    values: NDArray[np.float64]

    @staticmethod
    def of(size: int) -> Totals:
        return Totals(np.zeros(size))

    def add(self, places: Any, amounts: Any) -> None:
        self.values[:] += np.bincount(places, np.broadcast_to(amounts, places.shape), len(self.values))


def fused(function: Callable[..., Any]) -> Callable[..., Any]:
    """A decorator for a function of equally long arrays, numbers, `Lookup` and `Totals`, that returns such arrays.

    It may use arithmetic, comparisons, ``&``, ``|``, ``~``, ``astype`` and ``np.where``. It computes in 64 bits, so a
    narrower result needs ``astype``.
    """

    @wraps(function)
    def run(*arguments: Any) -> Any:
        lengths = {len(one) for one in arguments if isinstance(one, np.ndarray)}
        (length,) = lengths
        if length < LEAST_FUSED:
            return function(*map(_widened, arguments))
        from xtram.numerics.simd import run_fused

        return run_fused(function, arguments, length)

    return run


def _widened(argument: Any) -> Any:
    if not isinstance(argument, np.ndarray) or argument.dtype == bool:
        return argument
    return argument.astype(np.float64 if argument.dtype.kind == "f" else np.int64, copy=False)
