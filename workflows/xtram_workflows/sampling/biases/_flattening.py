"""A frozen metadynamics bias: a table of energies for each of some collective variables. A pilot learns the tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import openmm
import scipy
from numpy.typing import NDArray

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.collective_variables import CollectiveVariable, Dihedral
from xtram_workflows.coordinates import flattened_variables
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling.biases._bias import Bias, Construction, KnownEnergies

FLATTENING = "xtram_flattening"
"""The key of a Hamiltonian for λ, the factor on the bias. It is no context parameter."""
POINTS = 180  # one every 2°, a tenth of a hill's width
ANGLES = np.linspace(-np.pi, np.pi, POINTS, endpoint=False)
LENGTHS = 0.03 * np.arange(POINTS)
"""A table's entries, in rad or nm: for a dihedral, and for anything else. Beyond the last it is constant."""
_ORDERS = np.arange(1, 9)


class Flattening(Bias):
    """A dihedral's table is smoothed to a Fourier series, and any other is a natural spline. Dihedrals come first."""

    key = "flattened"
    known_parameters = frozenset({FLATTENING})

    @staticmethod
    def add(construction: Construction) -> list[CollectiveVariable]:
        study = construction.study
        if not study.sampling.flatten:
            return []
        try:
            variables = flattened_variables(
                study.sampling.flatten, construction.topology, study.coordinates, construction.graph
            )
        except InputError as error:
            raise InputError(f"sampling.flatten: {error}") from None
        construction.facts["flattened"] = [one.name for one in variables]
        return variables

    @property
    def dihedral_count(self) -> int:
        return sum(isinstance(one, Dihedral) for one in self.variables)

    def values(self, positions: Floats, boxes: Floats) -> Floats:
        """(..., variables), in rad and nm."""
        count = self.dihedral_count
        columns = [one.values(positions, boxes)[..., None] * one.force_unit()[1] for one in self.variables[count:]]
        if count:  # all at once, since there may be hundreds
            quartets = [one.atoms for one in self.variables[:count]]
            columns.insert(0, np.radians(self.variables[0].of_centers(positions[..., quartets, :], boxes)))
        return np.concatenate(columns, axis=-1)

    def known_energies(self, ladder: Ladder) -> KnownEnergies | None:
        if ladder.flattening is None:
            return None
        tables, count, lambdas = np.array(ladder.flattening), self.dihedral_count, ladder.parameter(FLATTENING)
        series = _series_of(tables[:count])
        splines = [scipy.interpolate.CubicSpline(LENGTHS, table, bc_type="natural") for table in tables[count:]]

        def energies(positions: Floats, box: Floats) -> Floats:
            values = self.values(positions, box)
            # OpenMM's periodic torsions are k (1 + cos(n θ - phase)), hence the constant.
            total = ((series * np.exp(1j * values[:count, None] * _ORDERS)).real + np.abs(series)).sum()
            total += sum(spline(min(value, LENGTHS[-1])) for spline, value in zip(splines, values[count:], strict=True))
            return lambdas * float(total)

        return energies

    def scaled_forces(self, ladder: Ladder, *, periodic: bool) -> _TabulatedForces | None:
        if not ladder.flattening:
            return None
        return _TabulatedForces(self.variables[: self.dihedral_count], self.variables[self.dihedral_count :], periodic)


class _TabulatedForces:
    """A series is a sum of periodic torsions, which OpenMM runs many times faster than a custom force."""

    parameter = FLATTENING

    def __init__(self, dihedrals: list[CollectiveVariable], others: list[CollectiveVariable], periodic: bool) -> None:
        self._count, self._torsions = len(dihedrals), openmm.PeriodicTorsionForce()
        self._terms = [(*one.atoms, order) for one in dihedrals for order in _ORDERS.tolist()]
        for term in self._terms:
            self._torsions.addTorsion(*term, 0.0, 0.0)
        self._splines = [one.tabulated_force(POINTS, float(LENGTHS[-1]), periodic=periodic) for one in others]
        self.forces: list[Any] = [*[self._torsions] * bool(dihedrals), *self._splines]

    def update(self, ladder: Ladder, factor: float) -> None:
        tables = factor * np.array(ladder.flattening)
        series = _series_of(tables[: self._count]).ravel()
        shapes = zip((-np.angle(series)).tolist(), np.abs(series).tolist(), strict=True)
        for index, (term, shape) in enumerate(zip(self._terms, shapes, strict=True)):
            self._torsions.setTorsionParameters(index, *term, *shape)
        for force, table in zip(self._splines, tables[self._count :], strict=True):
            force.getTabulatedFunction(0).setFunctionParameters(table.tolist(), 0.0, LENGTHS[-1])


def _series_of(tables: Floats) -> NDArray[np.complex128]:
    """c, (tables, orders), such that the bias is Re Σ c_n exp(i n θ), less its mean."""
    return np.asarray(np.fft.rfft(tables)[..., _ORDERS] * (-1.0) ** _ORDERS * 2 / POINTS)
