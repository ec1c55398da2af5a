"""Lists with one array for each walker."""

from __future__ import annotations

from typing import Any, TypeVar, cast

from numpy.typing import NDArray

from xtram.numerics import Ints

_Array = TypeVar("_Array", bound=NDArray[Any])


def pick(arrays: list[_Array], kept: list[Ints]) -> list[_Array]:
    """Only these frames of each walker."""
    return [cast(_Array, array[frames]) for array, frames in zip(arrays, kept, strict=True)]


def both(first: list[_Array] | None, second: list[_Array] | None) -> list[_Array] | None:
    """The walkers of two runs, where both have them."""
    return None if first is None or second is None else first + second
