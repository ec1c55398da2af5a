"""The dihedral angle of four atoms."""

from __future__ import annotations

from typing import Any

import numpy as np

from xtram.numerics import Floats
from xtram_workflows.collective_variables._variable import CollectiveVariable


class Dihedral(CollectiveVariable):
    kind = "dihedral"
    group_count = 4
    takes_groups = False
    unit = "deg"
    period = 360.0
    expression = "dihedral(g1,g2,g3,g4)"

    def of_centers(self, centers: Floats, boxes: Floats) -> Floats:
        first, axis, last = np.moveaxis(np.diff(centers, axis=-2), -2, 0)
        normal = axis[..., (1, 2, 0)] * last[..., (2, 0, 1)] - axis[..., (2, 0, 1)] * last[..., (1, 2, 0)]
        axis_square = np.vecdot(axis, axis)
        cosine = np.vecdot(first, axis) * np.vecdot(axis, last) - np.vecdot(first, last) * axis_square
        return np.asarray(np.degrees(np.arctan2(np.sqrt(axis_square) * np.vecdot(first, normal), cosine)))

    def _force(self, energy: str) -> Any:
        """OpenMM's contexts are quicker with a torsion than with centres."""
        import openmm

        force = openmm.CustomTorsionForce(f"{energy}; cv=theta")
        force.addTorsion(*self.atoms)
        return force
