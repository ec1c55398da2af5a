"""Harmonic restraints of atoms to where they start."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import openmm
from numpy.typing import NDArray


def restraint_force(atoms: Sequence[int], positions: NDArray[np.float64], constant: float, *, periodic: bool) -> Any:
    """k/2 d² for each atom's distance d from its place in ``positions``, in nm and kJ/mol/nm²."""
    square = "periodicdistance(x,y,z,x0,y0,z0)^2" if periodic else "((x-x0)^2+(y-y0)^2+(z-z0)^2)"
    force = openmm.CustomExternalForce(f"{constant / 2!r}*{square}")
    force.setName("PositionRestraints")
    for name in ("x0", "y0", "z0"):
        force.addPerParticleParameter(name)
    for atom in atoms:
        force.addParticle(atom, positions[atom].tolist())
    return force
