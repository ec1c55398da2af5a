"""A learned bias on some dihedrals and distances, given as a table of energies for each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import openmm
from numpy.typing import NDArray

Array = NDArray[np.float64]
FLATTENING = "xtram_flattening"
"""The key of a Hamiltonian for λ, the share of the bias that acts. It is no context parameter."""
POINTS = 180
ANGLES = np.linspace(-np.pi, np.pi, POINTS, endpoint=False)
LENGTHS = 0.03 * np.arange(POINTS)
"""Where a table has its entries, in rad or nm. Beyond the last length the bias is constant."""
_ORDERS = np.arange(1, 9)


def series_of(tables: Array) -> NDArray[np.complex128]:
    """c, (tables, orders), such that the bias is Re Σ c_n exp(i n θ), less its mean."""
    return np.asarray(np.fft.rfft(tables)[..., _ORDERS] * (-1.0) ** _ORDERS * 2 / POINTS)


class TorsionBias:
    """A Fourier series for each torsion, as periodic torsions, which are many times faster than a custom force."""

    def __init__(self, quartets: Sequence[Sequence[int]]) -> None:
        self._quartets = np.array(quartets, int).reshape(-1, 4)
        self._series = np.zeros((len(quartets), len(_ORDERS)), complex)
        self.force = openmm.PeriodicTorsionForce()
        self._terms = [(*atoms, order) for atoms in self._quartets.tolist() for order in _ORDERS.tolist()]
        for term in self._terms:
            self.force.addTorsion(*term, 0.0, 0.0)

    def set_tables(self, tables: Array) -> None:
        self._series = series_of(tables)

    def apply(self, context: Any, share: float) -> None:
        phases, heights = -np.angle(self._series).ravel(), share * np.abs(self._series).ravel()
        for index, (term, phase, height) in enumerate(zip(self._terms, phases.tolist(), heights.tolist(), strict=True)):
            self.force.setTorsionParameters(index, *term, phase, height)
        self.force.updateParametersInContext(context)

    def values(self, positions: Array) -> Array:
        """In rad."""
        points = positions[self._quartets]
        first, axis, last = (points[:, 1:] - points[:, :-1]).swapaxes(0, 1)
        normal = axis[:, (1, 2, 0)] * last[:, (2, 0, 1)] - axis[:, (2, 0, 1)] * last[:, (1, 2, 0)]
        dots = np.einsum("ikx,jkx->ijk", (first, axis), (axis, last, normal))
        cosines = dots[0, 0] * dots[1, 1] - dots[0, 1] * dots[1, 0]
        return np.asarray(np.arctan2(np.sqrt(dots[1, 0]) * dots[0, 2], cosines))

    def energy(self, angles: Array) -> float:
        """As OpenMM has it, with k (1 + cos(n θ - phase)) for each term."""
        return float(((self._series * np.exp(1j * angles[:, None] * _ORDERS)).real + np.abs(self._series)).sum())


class DistanceBias:
    """A natural spline through the table, on the distance between two centres of mass."""

    def __init__(self, groups: Sequence[Sequence[int]], masses: Sequence[Sequence[float]], *, periodic: bool) -> None:
        self.force = openmm.CustomCentroidBondForce(2, f"table(min(distance(g1,g2),{float(LENGTHS[-1])!r}))")
        self.force.addBond([self.force.addGroup(list(one), list(own)) for one, own in zip(groups, masses, strict=True)])
        self.force.addTabulatedFunction("table", openmm.Continuous1DFunction([0.0] * POINTS, 0.0, LENGTHS[-1]))
        self.force.setUsesPeriodicBoundaryConditions(periodic)
        self.set_table(np.zeros(POINTS))

    def set_table(self, table: Array) -> None:
        from scipy.interpolate import CubicSpline

        self._table, self._spline = table, CubicSpline(LENGTHS, table, bc_type="natural")

    def apply(self, context: Any, share: float) -> None:
        self.force.getTabulatedFunction(0).setFunctionParameters((share * self._table).tolist(), 0.0, LENGTHS[-1])
        self.force.updateParametersInContext(context)

    def energy(self, distance: float) -> float:
        return float(self._spline(min(distance, LENGTHS[-1])))
