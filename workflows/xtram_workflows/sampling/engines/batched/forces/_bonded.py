"""Terms that are a sum over small sets of atoms: bonds, angles and torsions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import poly2cheb
from numpy.typing import ArrayLike

from xtram.numerics import Floats, simd
from xtram.numerics.simd import Vector
from xtram_workflows.sampling.engines.batched.forces._geometry import Point, angle, distance, torsion
from xtram_workflows.sampling.engines.batched.forces._term import Evaluation, NotCovered, listed, scale_varies, singles

_HIGHEST_PERIODICITY = 12
Energy = Callable[[list[Point], list[Vector]], Vector]
"""Of one set of atoms, from their positions and its constants."""


class BondedTerm:
    """``atoms`` and ``constants`` have a row for each set. The forces follow from the energy by differentiation.

    ``energy_for`` runs once before the loop over the sets. ``scale`` is a factor on the whole in each Hamiltonian.
    """

    def __init__(
        self,
        atoms: ArrayLike,
        constants: ArrayLike,
        energy_for: Callable[[Evaluation], Energy],
        has_varying_parameters: bool = False,
    ) -> None:
        self._atoms, self._constants = np.ascontiguousarray(atoms, np.int64), singles(constants)
        self._energy_for, self._has_varying_parameters = energy_for, has_varying_parameters
        self.scale: Floats | None = None

    @property
    def varies(self) -> bool:
        return self._has_varying_parameters or scale_varies(self.scale)

    @property
    def tables(self) -> list[Any]:
        return [self._constants]

    def trace(self, evaluation: Evaluation) -> None:
        code, energy_of = evaluation.code, self._energy_for(evaluation)
        scale = evaluation.factor(self.scale)
        for entry in code.interleaved_range(len(self._atoms)):
            atoms = code.integers(self._atoms).row(entry)
            points = [evaluation.position(atom) for atom in atoms]
            energy = energy_of(points, code.table(self._constants).row(entry)) * scale
            evaluation.add_energy(energy)
            for atom, gradient in zip(atoms, gradients(energy, points), strict=True):
                evaluation.add_gradient(atom, gradient)


def gradients(energy: Vector, points: list[Point]) -> list[Point]:
    parts = simd.gradient(energy, [value for point in points for value in point])
    return [Point(*parts[first : first + 3]) for first in range(0, len(parts), 3)]


def harmonic_bonds(force: Any) -> BondedTerm:
    return _harmonic(listed(force.getBondParameters, force.getNumBonds()), 2, distance)


def harmonic_angles(force: Any) -> BondedTerm:
    return _harmonic(listed(force.getAngleParameters, force.getNumAngles()), 3, angle)


def _harmonic(entries: list[list[Any]], atom_count: int, measure: Callable[..., Vector]) -> BondedTerm:
    def energy(points: list[Point], constants: list[Vector]) -> Vector:
        rest, stiffness = constants
        strain = measure(*points) - rest
        return (0.5 * stiffness * strain * strain).with_derivatives((strain, stiffness * strain))

    table = np.reshape(entries, (-1, atom_count + 2))
    return BondedTerm(table[:, :atom_count], table[:, atom_count:], lambda _: energy)


def periodic_torsions(force: Any) -> BondedTerm:
    """Each is k (1 + cos(n θ - phase)). All those of the same four atoms become one series."""
    table = np.reshape(listed(force.getTorsionParameters, force.getNumTorsions()), (-1, 7))
    orders, phases, heights = np.abs(table[:, 4]).astype(int), np.sign(table[:, 4] + 0.5) * table[:, 5], table[:, 6]
    if orders.max(initial=0) > _HIGHEST_PERIODICITY:
        raise NotCovered(f"has a periodicity above {_HIGHEST_PERIODICITY}")
    quartets, quartet_of = np.unique(table[:, :4], axis=0, return_inverse=True)
    series = np.zeros((len(quartets), orders.max(initial=1) + 1), complex)
    np.add.at(series, (quartet_of, orders), heights * np.exp(1j * phases))
    np.add.at(series[:, 0], quartet_of, heights)
    return _fourier_series(quartets, series)


def ryckaert_bellemans(force: Any) -> BondedTerm:
    """Σ cₙ cosⁿ(θ - 180°). Powers of a cosine are Chebyshev's polynomials of it, which are cos(n θ)."""
    table = np.reshape(listed(force.getTorsionParameters, force.getNumTorsions()), (-1, 10))
    conversion = np.array([np.pad(poly2cheb([0] * power + [(-1) ** power]), (0, 5 - power)) for power in range(6)])
    return _fourier_series(table[:, :4], table[:, 4:] @ conversion + 0j)


def _fourier_series(quartets: Floats, series: Any) -> BondedTerm:
    """The real part of ``series[:, n]`` multiplies cos(n θ), and the imaginary part sin(n θ)."""

    def energy(points: list[Point], constants: list[Vector]) -> Vector:
        values, slopes = constants[: len(constants) // 2], constants[len(constants) // 2 :]
        twist = torsion(*points)
        total, slope, twice = values[0], twist.angle.like(0.0), 2 * twist.cosine
        earlier, wave = (total.like(1.0), total.like(0.0)), (twist.cosine, twist.sine)
        for place in range(2, len(values), 2):
            total = total + values[place] * wave[0] + values[place + 1] * wave[1]
            slope = slope + slopes[place] * wave[0] + slopes[place + 1] * wave[1]
            earlier, wave = wave, (twice * wave[0] - earlier[0], twice * wave[1] - earlier[1])
        return total.with_derivatives((twist.angle, slope))

    derivative = -1j * np.arange(series.shape[1]) * series
    return BondedTerm(quartets, np.hstack([series, derivative]).view(float), lambda _: energy)
