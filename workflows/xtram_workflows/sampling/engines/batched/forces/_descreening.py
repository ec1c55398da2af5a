"""How much of the solvent round each atom its neighbours displace: the integral that its Born radius follows from."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.polynomial import polyfit

from xtram.numerics import Floats, simd
from xtram.numerics.simd import Index, Vector, VectorArray
from xtram_workflows.sampling.engines.batched.forces._solvent import Solvent
from xtram_workflows.sampling.engines.batched.forces._term import Evaluation, Singles, singles

SQUARE, ON_FIRST, ON_SECOND = range(3)
"""What is kept of a pair: r², and the slope over r of the integral of its first atom and of its second."""

# A sphere of radius s that does not touch the atom adds s³ / r⁴ Σ k / (2k + 1) (s² / r²)^(k - 1), from k = 1.
# Short polynomials in s² / r² give that sum and its slope, and spare a logarithm and two divisions. The fit follows
# the size of a pair's share. It leaves a peptide's energy right to 0.002 kJ/mol and its forces to 2 × 10⁻⁶.
_SERIES_RANGE = 0.25
_ORDERS, _RATIOS = np.arange(1, 60), np.linspace(0, _SERIES_RANGE, 200)
_TERMS = _ORDERS / (2 * _ORDERS + 1) * _RATIOS[:, None] ** (_ORDERS - 1)
_VALUE = polyfit(_RATIOS, _TERMS.sum(axis=1), 4, w=np.sqrt(_RATIOS))
_SLOPE = polyfit(_RATIOS, _TERMS @ -(2 * _ORDERS + 2), 4, w=_RATIOS)


def pair_index(first: Index, second: Index) -> Index:
    return first * (first + -1) // 2 + second


def trace_integrals(evaluation: Evaluation, solvent: Solvent, integrals: VectorArray, pairs: VectorArray) -> None:
    """Fills ``integrals`` (atoms) and ``pairs`` (pairs, 3).

    The loop over all pairs has no branch. It leaves out the lanes in which two atoms are close, and lists that pair.
    """
    code, count = evaluation.code, len(solvent.atoms["sr"])
    series, limits = code.table(_series_table(solvent.atoms["sr"])), code.table(_limits(solvent))
    necks = code.table(_neck_table(solvent)) if solvent.neck else None
    close = code.integers(np.zeros((count * (count - 1) // 2 + 1, 2), np.int64))
    close_count = code.counter()
    for first in code.range(count):
        position, integral = evaluation.position(first), code.variable()
        for second in code.interleaved_range(first, passes=3):
            pair = pair_index(first, second)
            gap = position - evaluation.position(second)
            square = gap.dot(gap)
            is_close = square < limits[pair]
            with code.indivisible():
                close[close_count.value, 0], close[close_count.value, 1] = first, second
                close_count.value += is_close.any()
            inverse, inverse_square = simd.inverse_root_and_inverse(square)
            inverse_square = simd.where(is_close, 0.0, inverse_square)
            shares = [_from_afar(inverse_square, series.row(neighbor)) for neighbor in (second, first)]
            if necks:
                reach, *shapes = necks.row(pair)
                for side in (0, 1):
                    value, slope = _neck(square * inverse, reach, *shapes[2 * side : 2 * side + 2])
                    shares[side] = shares[side][0] + value, shares[side][1] + slope * inverse
            integral.add(shares[0][0])
            integrals.add(second, shares[1][0])
            pairs[pair, SQUARE] = square
            if not evaluation.of_energy:
                pairs[pair, ON_FIRST], pairs[pair, ON_SECOND] = shares[0][1], shares[1][1]
        integrals[first] = integral.value

    radii = code.table(singles(np.stack([solvent.atoms["or"], solvent.atoms["sr"]], axis=1)))
    for entry in code.interleaved_range(close_count.value):
        first, second = close.row(entry)
        place = pair_index(first, second)
        square = pairs[place, SQUARE]
        is_close = square < limits[place]
        for atom, neighbor, column in ((first, second, ON_FIRST), (second, first, ON_SECOND)):
            value, slope = _from_close_by(square, radii[atom, 0], radii[neighbor, 1], solvent.counts_engulfed)
            integrals.add(atom, simd.where(is_close, value, 0.0))
            if not evaluation.of_energy:
                pairs[place, column] += simd.where(is_close, slope, 0.0)


def _from_afar(inverse_square: Vector, coefficients: list[Vector]) -> tuple[Vector, Vector]:
    fourth = inverse_square * inverse_square
    value = fourth * simd.polynomial(inverse_square, coefficients[: len(_VALUE)])
    return value, fourth * inverse_square * simd.polynomial(inverse_square, coefficients[len(_VALUE) :])


def _from_close_by(square: Vector, own: Vector, other: Vector, counts_engulfed: bool) -> tuple[Vector, Vector]:
    """Hawkins, Cramer and Truhlar's (1995) integral from ``lower`` to ``upper``, and its slope over r."""
    inverse = simd.inverse_sqrt(square)
    distance = square * inverse
    lower, upper = simd.maximum(abs(distance - other), own), simd.maximum(distance + other, own)
    touches = distance + other > own
    both = 1 / (lower * upper)
    inverse_lower, inverse_upper = upper * both, lower * both
    squares = 0.125 * (inverse_upper * inverse_upper - inverse_lower * inverse_lower)
    logarithm = 0.25 * inverse * simd.log(lower * inverse_upper)
    offset = other * other * inverse
    value = 0.5 * (inverse_lower - inverse_upper) + (distance - offset) * squares + logarithm
    slope = ((distance + offset) * squares - logarithm) * inverse
    is_engulfed = other - distance > own
    if counts_engulfed:
        value += simd.where(is_engulfed, 1 / own - inverse_lower, 0.0)
    else:
        slope += simd.where(is_engulfed, inverse_lower * inverse_lower, 0.0)
    return simd.where(touches, value, 0.0), simd.where(touches, slope * inverse, 0.0)


def _neck(distance: Vector, reach: Vector, height: Vector, place: Vector) -> tuple[Vector, Vector]:
    """The value and its slope."""
    offset = distance - place
    square = offset * offset
    fourth = square * square
    inverse = simd.where(distance > reach, 0.0, 1 / (1 + square * (100 + 3e5 * fourth)))
    value = height * inverse
    return value, value * inverse * offset * (-200 - 18e5 * fourth)


def _series_table(spheres: Floats) -> Singles:
    """(atoms, coefficients): the two polynomials in 1 / r² for each atom's sphere."""
    scaled = [spheres[:, None] ** (3 + 2 * np.arange(len(series))) * series for series in (_VALUE, _SLOPE)]
    return singles(np.hstack(scaled))


def _limits(solvent: Solvent) -> Singles:
    """For each pair, the r² from which on the series holds for both its atoms."""
    own, spheres = solvent.atoms["or"], np.abs(solvent.atoms["sr"])
    limits = np.maximum((own[:, None] + spheres) ** 2, spheres**2 / _SERIES_RANGE)
    return singles(np.maximum(limits, limits.T)[np.tril_indices(len(own), -1)])


def _neck_table(solvent: Solvent) -> Singles:
    assert solvent.neck is not None
    neck, pairs = solvent.neck, np.tril_indices(len(solvent.atoms["or"]), -1)
    columns = neck.reaches, neck.heights, neck.places, neck.heights.T, neck.places.T
    return singles(np.stack([column[pairs] for column in columns], axis=1))
