"""Elementary functions of vectors, good to a few parts in 10⁷. Their polynomials are fitted when this file loads."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from xtram.numerics import Floats
from xtram.numerics.simd._values import Vector, maximum, minimum, polynomial, sqrt, where

_SQRT_HALF_BITS = 0x3F3504F3  # √½ in IEEE 754 single precision
_EXPONENT_BIAS, _FRACTION_BITS = 127, 23  # of IEEE 754 single precision


def _fitted(function: Callable[[Floats], Floats], low: float, high: float, degree: int) -> list[float]:
    """The coefficients, lowest first, of a polynomial that is close to the best one on this range."""
    series = Chebyshev.interpolate(function, degree, domain=[low, high])
    return [float(coefficient) for coefficient in series.convert(kind=Polynomial).coef]


_POWER_OF_TWO = _fitted(np.exp2, -0.5, 0.5, 5)
# These three are odd functions, so each is x times a polynomial in x².
_ATANH = _fitted(lambda square: np.arctanh(square**0.5) / square**0.5, 0, 0.03, 3)
_ATAN = _fitted(lambda square: np.arctan(square**0.5) / square**0.5, 0, 1, 8)
_SINE_OF_TURNS = _fitted(lambda square: np.sin(math.tau * square**0.5) / square**0.5, 0, 1 / 16, 4)
# The arc cosine has a root's singularity at 1, which is divided out.
_ACOS = _fitted(lambda cosine: np.arccos(cosine) / np.sqrt(1 - cosine), 0, 1, 7)


def exp2(power: Vector) -> Vector:
    """For powers from -126 to 127. The caller sees to that, and may know that it holds at one end."""
    whole, bits = power.rounded()
    scale = ((bits + _EXPONENT_BIAS) << _FRACTION_BITS).as_floats()
    value = polynomial(power - whole, _POWER_OF_TWO) * scale
    return value.with_derivatives((power, math.log(2) * value))


def exp(power: Vector) -> Vector:
    return exp2(minimum(maximum(power * math.log2(math.e), -126.0), 127.0))


def log(value: Vector) -> Vector:
    """Of a positive number: value = 2ⁿ m with m between √½ and √2, and ln m = 2 atanh((m - 1) / (m + 1))."""
    shifted = value.bits() + ((_EXPONENT_BIAS << _FRACTION_BITS) - _SQRT_HALF_BITS)
    exponent = (shifted >> _FRACTION_BITS).values() - _EXPONENT_BIAS
    mantissa = ((shifted & ((1 << _FRACTION_BITS) - 1)) + _SQRT_HALF_BITS).as_floats()
    ratio = (mantissa - 1) / (mantissa + 1)
    logarithm = math.log(2) * exponent + ratio * polynomial(ratio * ratio, [2 * one for one in _ATANH])
    return logarithm.with_derivatives((value, 1 / value))


def tanh(value: Vector) -> Vector:
    result = 1 - 2 / (exp(2 * value) + 1)
    return result.with_derivatives((value, 1 - result * result))


def floor(value: Vector) -> Vector:
    """Of a number within ±2²²."""
    nearest = value.rounded()[0]
    return where(nearest > value, nearest - 1, nearest)


def cosine_of_turns(turns: Vector) -> Vector:
    """cos(2π turns)."""
    rest = 0.25 - abs(turns - turns.rounded()[0])
    return rest * polynomial(rest * rest, _SINE_OF_TURNS)


def cos(angle: Vector) -> Vector:
    turns = angle / math.tau
    return cosine_of_turns(turns).with_derivatives((angle, cosine_of_turns(turns + 0.25)))


def sin(angle: Vector) -> Vector:
    return cos(angle - math.pi / 2)


def acos(cosine: Vector) -> Vector:
    """A cosine that rounding has carried past ±1 counts as ±1."""
    size = abs(cosine)
    root = sqrt(maximum(1 - size, 1e-12))
    acute = root * polynomial(size, _ACOS)
    return where(cosine < 0, math.pi - acute, acute).with_derivatives((cosine, -1 / (root * sqrt(1 + size))))


def atan2(y: Vector, x: Vector) -> Vector:
    steep = abs(y) > abs(x)
    ratio = where(steep, abs(x), abs(y)) / maximum(where(steep, abs(y), abs(x)), 1e-30)
    angle = ratio * polynomial(ratio * ratio, _ATAN)
    angle = where(steep, math.pi / 2 - angle, angle)
    angle = where(x < 0, math.pi - angle, angle)
    inverse_square = 1 / (x * x + y * y)
    return where(y < 0, -angle, angle).with_derivatives((y, x * inverse_square), (x, -y * inverse_square))
