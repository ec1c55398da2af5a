"""The symbolic values of a traced function, and their arithmetic."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import TypeAlias

from xtram.numerics.simd._listing import Listing

# A product and a sum may be fused. Nothing may be reordered, and NaN stays NaN, so that a caller can see it.
_FLAGS = "contract nsz"
_ROUNDER = 1.5 * 2**23  # a float this large has no fraction left, and its low bits count in ones

Operand: TypeAlias = "Vector | float"
ChainRule: TypeAlias = "Callable[[Vector], Vector]"
"""From the derivative with respect to a result, to the part of it that goes to one operand."""


class Vector:
    """One single-precision number in each lane. It remembers what it was computed from, for `gradient`.

    One that ``discards`` is a choice between values of which the unchosen may be NaN, and so may their derivatives.
    """

    discards = False
    __array_ufunc__ = None  # so that a NumPy scalar on the left leaves the operation to us
    _made = itertools.count()

    def __init__(self, listing: Listing, name: str, operands: Sequence[tuple[Vector, ChainRule]] = ()) -> None:
        self.listing, self.name, self.operands = listing, name, operands
        self.age = next(Vector._made)

    def like(self, value: Operand) -> Vector:
        """A number as a vector of this function."""
        return value if isinstance(value, Vector) else Vector(self.listing, self.listing.float_constant(value))

    def with_derivatives(self, *pairs: tuple[Vector, Operand]) -> Vector:
        """The same value, whose derivatives are these (argument, derivative) in place of the automatic ones."""
        return Vector(self.listing, self.name, [(argument, _times(slope)) for argument, slope in pairs])

    def __add__(self, other: Operand) -> Vector:
        return self._binary("fadd", other, _unchanged, _unchanged)

    def __sub__(self, other: Operand) -> Vector:
        return self._binary("fsub", other, _unchanged, Vector.__neg__)

    def __mul__(self, other: Operand) -> Vector:
        return self._binary("fmul", other, _times(other), _times(self))

    def __truediv__(self, other: Operand) -> Vector:
        if not isinstance(other, Vector):
            return self * (1 / other)
        quotient: Vector = self._binary(
            "fdiv", other, lambda outer: outer / other, lambda outer: -outer * quotient / other
        )
        return quotient

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: float) -> Vector:
        return self.like(other) - self

    def __rtruediv__(self, other: float) -> Vector:
        return self.like(other) / self

    def __neg__(self) -> Vector:
        name = self.listing.let(f"fneg {_FLAGS} {self.listing.floats} {self.name}")
        return Vector(self.listing, name, [(self, Vector.__neg__)])

    def __abs__(self) -> Vector:
        name = self.listing.intrinsic("fabs", self.name)
        return Vector(self.listing, name, [(self, lambda outer: where(self < 0, -outer, outer))])

    def __lt__(self, other: Operand) -> Mask:
        return self._compare("olt", other)

    def __gt__(self, other: Operand) -> Mask:
        return self._compare("ogt", other)

    def equals(self, other: Operand) -> Mask:
        return self._compare("oeq", other)

    def bits(self) -> Words:
        listing = self.listing
        return Words(listing, listing.let(f"bitcast {listing.floats} {self.name} to {listing.words}"))

    def rounded(self) -> tuple[Vector, Words]:
        """The nearest whole number, and words whose low 22 bits are its own. It must be within ±2²²."""
        shifted = self + _ROUNDER
        return (shifted - _ROUNDER).with_derivatives(), shifted.bits()

    def _binary(self, operation: str, other: Operand, left: ChainRule, right: ChainRule) -> Vector:
        other = self.like(other)
        name = self.listing.let(f"{operation} {_FLAGS} {self.listing.floats} {self.name}, {other.name}")
        return Vector(self.listing, name, [(self, left), (other, right)])

    def _compare(self, relation: str, other: Operand) -> Mask:
        listing = self.listing
        return Mask(listing, listing.let(f"fcmp {relation} {listing.floats} {self.name}, {self.like(other).name}"))


class Mask:
    """True or false in each lane. A comparison with NaN is false."""

    def __init__(self, listing: Listing, name: str) -> None:
        self.listing, self.name = listing, name

    def __or__(self, other: Mask) -> Mask:
        return Mask(self.listing, self.listing.let(f"or {self.listing.truths} {self.name}, {other.name}"))

    def __bool__(self) -> bool:
        raise TypeError("A mask has no value while tracing. Use where or code.when.")

    def any(self) -> Index:
        """1 if it is true in some lane, else 0."""
        listing, packed = self.listing, f"i{self.listing.lanes}"
        bits = listing.let(f"bitcast {listing.truths} {self.name} to {packed}")
        return Index.of_truth(listing, f"icmp ne {packed} {bits}, 0")


class Words:
    """An unsigned 32-bit integer in each lane."""

    def __init__(self, listing: Listing, name: str) -> None:
        self.listing, self.name = listing, name

    def __add__(self, other: Words | int) -> Words:
        return self._binary("add", other)

    def __and__(self, other: Words | int) -> Words:
        return self._binary("and", other)

    def __or__(self, other: Words | int) -> Words:
        return self._binary("or", other)

    def __xor__(self, other: Words | int) -> Words:
        return self._binary("xor", other)

    def __lshift__(self, places: int) -> Words:
        return self._binary("shl", places)

    def __rshift__(self, places: int) -> Words:
        return self._binary("lshr", places)

    def as_floats(self) -> Vector:
        """The floats that have these bits."""
        return self._to_floats("bitcast")

    def values(self) -> Vector:
        """The floats that equal these integers, taken as signed."""
        return self._to_floats("sitofp")

    def _to_floats(self, cast: str) -> Vector:
        listing = self.listing
        return Vector(listing, listing.let(f"{cast} {listing.words} {self.name} to {listing.floats}"))

    def _binary(self, operation: str, other: Words | int) -> Words:
        name = other.name if isinstance(other, Words) else self.listing.word_constant(other)
        return Words(self.listing, self.listing.let(f"{operation} {self.listing.words} {self.name}, {name}"))


class Index:
    """One integer for all lanes: a loop's counter, a row of an array, or a condition, which is 0 or 1."""

    def __init__(self, listing: Listing, name: str) -> None:
        self.listing, self.name = listing, name

    @staticmethod
    def of_truth(listing: Listing, comparison: str) -> Index:
        return Index(listing, listing.let(f"zext i1 {listing.let(comparison)} to i64"))

    def __str__(self) -> str:
        return self.name

    def __bool__(self) -> bool:
        raise TypeError("An index has no value while tracing. Use code.when.")

    def __add__(self, other: Index | int) -> Index:
        return self._binary("add nsw", other)

    def __mul__(self, other: Index | int) -> Index:
        return self._binary("mul nsw", other)

    def __floordiv__(self, other: Index | int) -> Index:
        return self._binary("udiv", other)

    def __mod__(self, other: Index | int) -> Index:
        return self._binary("urem", other)

    def __or__(self, other: Index | int) -> Index:
        return self._binary("or", other)

    def equals(self, other: Index | int) -> Index:
        return Index.of_truth(self.listing, f"icmp eq i64 {self}, {other}")

    def _binary(self, operation: str, other: Index | int) -> Index:
        return Index(self.listing, self.listing.let(f"{operation} i64 {self}, {other}"))


def where(mask: Mask, if_true: Operand, if_false: Operand) -> Vector:
    listing = mask.listing
    one, other = (
        value if isinstance(value, Vector) else Vector(listing, listing.float_constant(value))
        for value in (if_true, if_false)
    )
    name = listing.let(
        f"select {listing.truths} {mask.name}, {listing.floats} {one.name}, {listing.floats} {other.name}"
    )
    rules: list[tuple[Vector, ChainRule]] = [
        (one, lambda outer: where(mask, outer, 0.0)),
        (other, lambda outer: where(mask, 0.0, outer)),
    ]
    return Vector(listing, name, rules)


def maximum(value: Vector, bound: Operand) -> Vector:
    """NaN in ``value`` is kept."""
    return where(value < bound, bound, value)


def minimum(value: Vector, bound: Operand) -> Vector:
    """NaN in ``value`` is kept."""
    return where(value > bound, bound, value)


def sqrt(value: Vector) -> Vector:
    root = Vector(value.listing, value.listing.intrinsic("sqrt", value.name))
    return root.with_derivatives((value, 0.5 / root))


def inverse_sqrt(value: Vector) -> Vector:
    """Of a positive number, to a few units in the last place."""
    return inverse_root_and_inverse(value)[0]


def inverse_root_and_inverse(value: Vector) -> tuple[Vector, Vector]:
    """1 / √x and 1 / x.

    Up to eight lanes the divider is quick, and works beside the multipliers. For sixteen it is not, and LLVM is allowed
    to refine the processor's estimate instead.
    """
    listing, flags = value.listing, "afn arcp contract ninf nsz"
    if listing.lanes <= 8:
        inverse = 1 / value
        return sqrt(inverse), inverse
    root = listing.intrinsic("sqrt", value.name, flags)
    estimate = Vector(listing, listing.let(f"fdiv {flags} {listing.floats} {listing.float_constant(1)}, {root}"))
    estimate = estimate.with_derivatives((value, -0.5 * estimate * (estimate * estimate)))
    return estimate, estimate * estimate


def polynomial(value: Vector, coefficients: Sequence[Operand]) -> Vector:
    """c₀ + c₁ x + c₂ x² + ..., by Horner's rule."""
    total = value.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total * value + coefficient
    return total


def _unchanged(outer: Vector) -> Vector:
    return outer


def _times(factor: Operand) -> ChainRule:
    return lambda outer: outer * factor
