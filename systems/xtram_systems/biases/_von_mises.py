"""The von Mises potential that deepens the four basins of alanine dipeptide."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import openmm
from numpy.typing import ArrayLike, NDArray

BASINS = {"I": (-150.0, 150.0), "II": (-70.0, 135.0), "III": (-150.0, -65.0), "IV": (-70.0, -50.0)}
"""The centre (φ, ψ) of each basin, in degrees."""


@dataclass(frozen=True)
class VonMisesBias:
    """ε exp(κ cos(δ - δ0)) / (2π I0(κ)), once in φ and once in ψ for each centre. The defaults are the paper's.

    Parameters
    ----------
    strength
        ε in kJ/mol.
    width
        κ^(-1/2) in degrees.
    centers
        Pairs (φ, ψ) in degrees.

    Examples
    --------
    >>> weak = xtram_systems.VonMisesBias(strength=-10)
    >>> molecule = xtram_systems.alanine_dipeptide("vacuum", bias=weak)
    """

    strength: float = -40.0
    width: float = 45.0
    centers: tuple[tuple[float, float], ...] = tuple(BASINS.values())

    def energy(self, phi: ArrayLike, psi: ArrayLike) -> NDArray[np.float64]:
        """The bias in kJ/mol.

        Parameters
        ----------
        phi, psi
            In degrees, of any shapes that broadcast.

        Examples
        --------
        >>> xtram_systems.VonMisesBias().energy([-70, 60], -50).shape
        (2,)
        """
        depth, kappa = self._shape()
        angles = np.stack(np.broadcast_arrays(phi, psi), axis=-1)[..., None, :]
        terms = np.exp(kappa * np.cos(np.radians(angles - np.array(self.centers))))
        return np.asarray(depth * terms.sum(axis=(-1, -2)))

    def _shape(self) -> tuple[float, float]:
        kappa = math.radians(self.width) ** -2
        return self.strength / (2 * math.pi * float(np.i0(kappa))), kappa


def von_mises_force(bias: VonMisesBias, phi_atoms: list[int], psi_atoms: list[int]) -> Any:
    depth, kappa = bias._shape()
    force = openmm.CustomTorsionForce(f"({depth!r})*exp({kappa!r}*cos(theta-center))")
    force.setName("VonMisesBias")
    force.addPerTorsionParameter("center")
    for phi, psi in bias.centers:
        force.addTorsion(*phi_atoms, [math.radians(phi)])
        force.addTorsion(*psi_atoms, [math.radians(psi)])
    return force
