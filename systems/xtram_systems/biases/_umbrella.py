"""Umbrellas whose centres and force constants are context parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import openmm
from numpy.typing import NDArray

Array = NDArray[np.float64]
UMBRELLAS = [("xtram_umbrella_center", "xtram_umbrella_k"), ("xtram_umbrella_center_2", "xtram_umbrella_k_2")]
"""The names of the centre and of the force constant, for a first umbrella and a second."""


def umbrella_force(
    number: int, groups: Sequence[Sequence[int]], masses: Sequence[Sequence[float]], *, periodic: bool
) -> Any:
    """k/2 d² on the distance between two centres of mass (nm) or the dihedral of four atoms (rad). k starts at 0."""
    center, k = UMBRELLAS[number]
    atoms = [atom for group in groups for atom in group]
    if len(groups) == 4:
        turn = repr(2 * math.pi)
        force = openmm.CustomTorsionForce(f"0.5*{k}*(d-{turn}*floor(d/{turn}+0.5))^2; d=theta-{center}")
        force.addTorsion(*atoms)
    elif len(atoms) == 2:
        force = openmm.CustomBondForce(f"0.5*{k}*(r-{center})^2")
        force.addBond(*atoms)
    else:
        force = openmm.CustomCentroidBondForce(2, f"0.5*{k}*(distance(g1,g2)-{center})^2")
        force.addBond(
            [force.addGroup(list(group), list(weights)) for group, weights in zip(groups, masses, strict=True)]
        )
    force.setUsesPeriodicBoundaryConditions(periodic)
    force.addGlobalParameter(k, 0.0)
    force.addGlobalParameter(center, 0.0)
    return force


def umbrella_energies(coordinate: float, centers: Array, constants: Array, *, is_dihedral: bool) -> Array:
    """The same in several windows, for a distance in nm or a dihedral in degrees."""
    if not is_dihedral:
        return constants / 2 * (coordinate - centers) ** 2
    return constants / 2 * ((math.radians(coordinate) - centers + math.pi) % math.tau - math.pi) ** 2
