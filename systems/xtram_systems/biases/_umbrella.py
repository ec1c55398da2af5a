"""An umbrella whose centre and force constant are context parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import openmm

UMBRELLA_CENTER, UMBRELLA_K = "xtram_umbrella_center", "xtram_umbrella_k"


def add_umbrella(system: Any, atoms: Sequence[int]) -> None:
    """Add k/2 d² on the distance between two atoms (nm) or the dihedral of four (rad), with k = 0 by default."""
    if len(atoms) == 2:
        force = openmm.CustomBondForce(f"0.5*{UMBRELLA_K}*(r-{UMBRELLA_CENTER})^2")
        force.addBond(*atoms)
        force.setUsesPeriodicBoundaryConditions(system.usesPeriodicBoundaryConditions())
    else:
        turn = repr(2 * math.pi)
        force = openmm.CustomTorsionForce(
            f"0.5*{UMBRELLA_K}*(d-{turn}*floor(d/{turn}+0.5))^2; d=theta-{UMBRELLA_CENTER}"
        )
        force.addTorsion(*atoms)
    force.addGlobalParameter(UMBRELLA_K, 0.0)
    force.addGlobalParameter(UMBRELLA_CENTER, 0.0)
    system.addForce(force)
