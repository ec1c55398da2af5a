"""Points in space, and the distances, angles and dihedrals between them, each with its exact gradient."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from xtram.numerics import simd
from xtram.numerics.simd import Index, Operand, Vector, VectorArray

_TINY = 1e-12  # keeps atoms that are in line, or in one place, from a division by zero


@dataclass(frozen=True)
class Point:
    """A position, a velocity or a force of one atom, in every lane."""

    x: Vector
    y: Vector
    z: Vector

    def __iter__(self) -> Iterator[Vector]:
        return iter((self.x, self.y, self.z))

    def __add__(self, other: Point) -> Point:
        return Point(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: Point) -> Point:
        return Point(self.x - other.x, self.y - other.y, self.z - other.z)

    def __mul__(self, factor: Operand) -> Point:
        return Point(self.x * factor, self.y * factor, self.z * factor)

    def dot(self, other: Point) -> Vector:
        return self.x * other.x + self.y * other.y + self.z * other.z

    def cross(self, other: Point) -> Point:
        return Point(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )


def load_point(array: VectorArray, atom: Index | int) -> Point:
    """From an array of shape (atoms, 3, lanes)."""
    return Point(*(array[atom, axis] for axis in range(3)))


def store_point(array: VectorArray, atom: Index | int, point: Point) -> None:
    for axis, value in enumerate(point):
        array[atom, axis] = value


def distance(first: Point, second: Point) -> Vector:
    gap = second - first
    square = gap.dot(gap)
    length = simd.sqrt(square)
    return _with_gradient(length, (gap, gap * (1 / simd.maximum(length, _TINY))))


def angle(first: Point, vertex: Point, last: Point) -> Vector:
    """In rad. The sine comes from a cross product, since the cosine alone loses all digits near 180°."""
    one, other = first - vertex, last - vertex
    normal = one.cross(other)
    area = simd.sqrt(normal.dot(normal))
    safe_area = simd.maximum(area, _TINY)
    return _with_gradient(
        simd.atan2(area, one.dot(other)),
        (one, one.cross(normal) * (1 / (one.dot(one) * safe_area))),
        (other, normal.cross(other) * (1 / (other.dot(other) * safe_area))),
    )


@dataclass(frozen=True)
class TracedTorsion:
    """Only the ``angle`` has a gradient. A series in the ``cosine`` and ``sine`` spares computing its value."""

    angle: Vector
    cosine: Vector
    sine: Vector


def torsion(first: Point, second: Point, third: Point, fourth: Point) -> TracedTorsion:
    """IUPAC's, from -π to π. The gradient is that of Blondel and Karplus (1996)."""
    before, axis, after = second - first, third - second, fourth - third
    near, far = before.cross(axis), axis.cross(after)
    near_square, far_square, axis_square = near.dot(near), far.dot(far), axis.dot(axis)
    inverse_axis = simd.inverse_sqrt(axis_square)
    length = axis_square * inverse_axis
    inverse_normals = simd.inverse_sqrt(simd.maximum(near_square * far_square, _TINY**2))
    cosine, sine = near.dot(far) * inverse_normals, before.dot(far) * length * inverse_normals

    common = length * (inverse_normals * inverse_normals)
    by_before, by_after = near * (common * far_square), far * (common * near_square)
    along = -(inverse_axis * inverse_axis)
    by_axis = by_before * (before.dot(axis) * along) + by_after * (after.dot(axis) * along)
    value = _with_gradient(simd.atan2(sine, cosine), (before, by_before), (axis, by_axis), (after, by_after))
    return TracedTorsion(value, cosine, sine)


def dihedral(first: Point, second: Point, third: Point, fourth: Point) -> Vector:
    return torsion(first, second, third, fourth).angle


def _with_gradient(value: Vector, *parts: tuple[Point, Point]) -> Vector:
    """Each part is a vector that the value depends on, and the gradient with respect to it."""
    return value.with_derivatives(*(pair for argument, slope in parts for pair in zip(argument, slope, strict=True)))
