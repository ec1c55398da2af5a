"""Energies that are interpolated in tables: CHARMM's CMAP, and the tabulated functions of custom forces."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import openmm
import scipy

from xtram.numerics import Floats, simd
from xtram.numerics.simd import Code, Vector
from xtram_workflows.sampling.engines.batched.forces._bonded import BondedTerm, Energy
from xtram_workflows.sampling.engines.batched.forces._geometry import Point, dihedral
from xtram_workflows.sampling.engines.batched.forces._term import Evaluation, NotCovered, listed, singles


def correction_maps(force: Any) -> BondedTerm:
    """OpenMM's bicubic patches are those of a periodic cubic spline in each of the two dihedrals."""
    torsions = np.reshape(listed(force.getTorsionParameters, force.getNumTorsions()), (-1, 9)).astype(int)
    used, map_of = np.unique(torsions[:, 0], return_inverse=True)
    maps = [_patches(*force.getMapParameters(int(number))) for number in used]
    patches = singles(np.concatenate([np.zeros((1, 16)), *maps]))
    lengths = np.array([len(one) for one in maps])
    constants = np.stack([1 + np.cumsum(lengths) - lengths, np.sqrt(lengths)], axis=1)[map_of]

    def energy_for(evaluation: Evaluation) -> Energy:
        table, last = evaluation.code.table(patches), evaluation.code.number(len(patches) - 1)

        def energy(points: list[Point], constants: list[Vector]) -> Vector:
            first_patch, size = constants
            (row, down), (column, across) = (_cell(dihedral(*points[at : at + 4]), size) for at in (0, 4))
            patch = table.row_of_each_lane(first_patch + row * size + column, last)
            return simd.polynomial(down, [simd.polynomial(across, patch[at : at + 4]) for at in range(0, 16, 4)])

        return energy

    return BondedTerm(torsions[:, 1:], constants, energy_for)


def _patches(size: int, energies: Any) -> Floats:
    """(size², 16): of each cell, the coefficients of sⁱ tʲ, where s and t run from 0 to 1 across it."""
    grid = np.reshape(energies._value, (size, size)).T  # OpenMM lists the first angle fastest
    knots, closed = np.arange(size + 1), np.pad(grid, (0, 1), mode="wrap")
    along_first = scipy.interpolate.CubicSpline(knots, closed, bc_type="periodic").c
    along_both = scipy.interpolate.CubicSpline(knots, along_first, axis=2, bc_type="periodic").c
    return np.asarray(along_both[::-1, :, ::-1].transpose(3, 1, 2, 0).reshape(size * size, 16))


def _cell(angle: Vector, size: Vector) -> tuple[Vector, Vector]:
    """Which of ``size`` cells from 0 to 2π the angle is in, and how far through it."""
    place = angle * size / math.tau
    cell = simd.floor(place)
    return simd.where(cell < 0, cell + size, cell), place - cell


class Spline:
    """A ``Continuous1DFunction``: a natural cubic spline, and zero outside its range."""

    def __init__(self, function: Any) -> None:
        if not isinstance(function, openmm.Continuous1DFunction) or function.getPeriodic():
            raise NotCovered(f"has a table of the kind {type(function).__name__}")
        values, self._low, self._high = function.getFunctionParameters()
        spline = scipy.interpolate.CubicSpline(np.arange(len(values)), values, bc_type="natural")
        self.table = singles(spline.c[::-1].T)

    def traced(self, code: Code) -> Callable[[Vector], Vector]:
        cells = len(self.table)
        low, high, last = code.number(self._low), code.number(self._high), code.number(cells - 1)
        density = code.number(cells / (self._high - self._low))

        def value(argument: Vector) -> Vector:
            place = (low.like(argument) - low) * density
            cell = simd.minimum(simd.floor(place), last)
            inside = simd.polynomial(place - cell, code.table(self.table).row_of_each_lane(cell, last))
            return simd.where((low > argument) | (high < argument), 0.0, inside)

        return value
