"""The symbolic values of a fused pass: one frame's entry of each array, which behaves as the whole array would."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from xtram.numerics.simd._listing import Listing

_KINDS = {"b": "i1", "i": "i64", "u": "i64", "f": "double"}
_ORDER = ["i1", "i64", "double"]


def stored_type(dtype: np.dtype[Any]) -> str:
    return {4: "float", 8: "double"}[dtype.itemsize] if dtype.kind == "f" else f"i{8 * dtype.itemsize}"


class Scalar:
    """A truth, an integer or a double. ``dtype`` is what it is stored as, if it is returned."""

    def __init__(self, listing: Listing, name: str, kind: str, dtype: DTypeLike | None = None) -> None:
        self.listing, self.name, self.kind = listing, name, kind
        self.dtype = np.dtype(dtype or {"i1": bool, "i64": np.int64, "double": np.float64}[kind])

    @staticmethod
    def loaded(listing: Listing, pointer: str, dtype: np.dtype[Any]) -> Scalar:
        stored, kind = stored_type(dtype), _KINDS[dtype.kind]
        name = listing.let(f"load {stored}, ptr {pointer}, align 1")
        if stored != kind:
            cast = {"b": "trunc", "i": "sext", "u": "zext", "f": "fpext"}[dtype.kind]
            name = listing.let(f"{cast} {stored} {name} to {kind}")
        return Scalar(listing, name, kind)

    def store(self, pointer: str) -> None:
        stored, name = stored_type(self.dtype), self.name
        if stored != self.kind:
            cast = {"i1": "zext", "i64": "trunc", "double": "fptrunc"}[self.kind]
            name = self.listing.let(f"{cast} {self.kind} {name} to {stored}")
        self.listing.do(f"store {stored} {name}, ptr {pointer}, align 1")

    def like(self, value: Any) -> Scalar:
        if isinstance(value, Scalar):
            return value
        if isinstance(value, float):
            return Scalar(self.listing, f"0x{np.float64(value).view(np.uint64):016X}", "double")
        return Scalar(self.listing, str(int(value)), "i64")

    def as_kind(self, kind: str) -> Scalar:
        if kind == self.kind:
            return self
        casts = {("i1", "i64"): "zext", ("i1", "double"): "uitofp", ("i64", "double"): "sitofp"}
        if self.kind == "double":  # saturated, since a NaN would otherwise be undefined
            return Scalar(self.listing, self.listing.call("i64 @llvm.fptosi.sat.i64.f64", "double", self.name), kind)
        return Scalar(
            self.listing, self.listing.let(f"{casts[self.kind, kind]} {self.kind} {self.name} to {kind}"), kind
        )

    def astype(self, dtype: DTypeLike) -> Scalar:
        wide = self.as_kind(_KINDS[np.dtype(dtype).kind])
        return Scalar(self.listing, wide.name, wide.kind, dtype)

    def __add__(self, other: Any) -> Scalar:
        return self._binary(other, "add", "fadd")

    def __sub__(self, other: Any) -> Scalar:
        return self._binary(other, "sub", "fsub")

    def __mul__(self, other: Any) -> Scalar:
        return self._binary(other, "mul", "fmul")

    def __truediv__(self, other: Any) -> Scalar:
        return self.as_kind("double")._binary(other, "", "fdiv")

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Any) -> Scalar:
        return self.like(other) - self

    def __neg__(self) -> Scalar:
        return self * -1

    def __and__(self, other: Scalar) -> Scalar:
        return self._binary(other, "and", "", least="i1")

    def __or__(self, other: Scalar) -> Scalar:
        return self._binary(other, "or", "", least="i1")

    def __invert__(self) -> Scalar:
        return self._binary(Scalar(self.listing, "true", "i1"), "xor", "", least="i1")

    def __lt__(self, other: Any) -> Scalar:
        return self._compare(other, "slt", "olt")

    def __gt__(self, other: Any) -> Scalar:
        return self._compare(other, "sgt", "ogt")

    def __ge__(self, other: Any) -> Scalar:
        return self._compare(other, "sge", "oge")

    def __eq__(self, other: Any) -> Scalar:  # type: ignore[override]
        return self._compare(other, "eq", "oeq")

    def __ne__(self, other: Any) -> Scalar:  # type: ignore[override]
        return self._compare(other, "ne", "une")

    __hash__ = None  # type: ignore[assignment]

    def __bool__(self) -> bool:
        raise TypeError("A frame has no value while tracing. Use np.where.")

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Scalar:
        if function is not np.where:
            return NotImplemented  # type: ignore[no-any-return]
        condition, (one, other, kind) = arguments[0], self.like(arguments[1])._alike(arguments[2], "i1")
        return Scalar(self.listing, self.listing.let(f"select i1 {condition.name}, {kind} {one}, {kind} {other}"), kind)

    def _alike(self, other: Any, least: str) -> tuple[str, str, str]:
        """The names of both as one kind, and that kind."""
        both = self, self.like(other)
        kind = max(least, both[0].kind, both[1].kind, key=_ORDER.index)
        return both[0].as_kind(kind).name, both[1].as_kind(kind).name, kind

    def _binary(self, other: Any, of_integers: str, of_doubles: str, least: str = "i64") -> Scalar:
        one, two, kind = self._alike(other, least)
        operation = of_doubles if kind == "double" else of_integers
        return Scalar(self.listing, self.listing.let(f"{operation} {kind} {one}, {two}"), kind)

    def _compare(self, other: Any, of_integers: str, of_doubles: str) -> Scalar:
        one, two, kind = self._alike(other, "i64")
        relation = f"fcmp {of_doubles}" if kind == "double" else f"icmp {of_integers}"
        return Scalar(self.listing, self.listing.let(f"{relation} {kind} {one}, {two}"), "i1")
