"""An umbrella whose centre and force constant are context parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import openmm
from numpy.typing import NDArray

Array = NDArray[np.float64]
UMBRELLA_CENTER, UMBRELLA_K = "xtram_umbrella_center", "xtram_umbrella_k"


def umbrella_force(atoms: Sequence[int], *, periodic: bool) -> Any:
    """k/2 d² on the distance between two atoms (nm) or the dihedral of four (rad), with k = 0 by default."""
    if len(atoms) == 2:
        force = openmm.CustomBondForce(f"0.5*{UMBRELLA_K}*(r-{UMBRELLA_CENTER})^2")
        force.addBond(*atoms)
        force.setUsesPeriodicBoundaryConditions(periodic)
    else:
        turn = repr(2 * math.pi)
        force = openmm.CustomTorsionForce(
            f"0.5*{UMBRELLA_K}*(d-{turn}*floor(d/{turn}+0.5))^2; d=theta-{UMBRELLA_CENTER}"
        )
        force.addTorsion(*atoms)
    force.addGlobalParameter(UMBRELLA_K, 0.0)
    force.addGlobalParameter(UMBRELLA_CENTER, 0.0)
    return force


def umbrella_energies(coordinate: float, centers: Array, constants: Array, *, is_dihedral: bool) -> Array:
    """The same in several windows, for a distance in nm or a dihedral in degrees."""
    if not is_dihedral:
        return constants / 2 * (coordinate - centers) ** 2
    return constants / 2 * ((math.radians(coordinate) - centers + math.pi) % math.tau - math.pi) ** 2
