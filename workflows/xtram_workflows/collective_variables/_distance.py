"""The distance between two atoms or centres of mass."""

from __future__ import annotations

from typing import Any

import numpy as np

from xtram.numerics import Floats, Ints
from xtram_workflows.collective_variables._variable import CollectiveVariable


class Distance(CollectiveVariable):
    kind = "distance"
    group_count = 2
    unit = "nm"
    expression = "distance(g1,g2)"

    def of_centers(self, centers: Floats, boxes: Floats) -> Floats:
        """To the nearest image as OpenMM finds it."""
        gap = centers[..., 1, :] - centers[..., 0, :]
        for axis in (2, 1, 0) if self.nearest_image and boxes.any() else ():
            gap -= boxes[..., axis, :] * np.round(gap[..., axis] / boxes[..., axis, axis])[..., None]
        return np.asarray(np.sqrt(np.vecdot(gap, gap)))

    def on_frames(self, frames: Any, atoms: Ints) -> Floats:
        """Another engine's box may be more skewed than OpenMM allows, so mdtraj finds the nearest image."""
        import mdtraj

        centers = self._centers(frames.xyz, atoms)
        if not self.nearest_image or frames.unitcell_lengths is None or not frames.unitcell_lengths.all():
            return self.of_centers(centers, np.zeros((3, 3)))
        points = mdtraj.Trajectory(centers, None, None, frames.unitcell_lengths, frames.unitcell_angles)
        return np.asarray(mdtraj.compute_distances(points, [[0, 1]])[:, 0], float)

    def _force(self, energy: str) -> Any:
        """OpenMM's contexts are quicker with a bond than with centres."""
        import openmm

        if len(self.atoms) > 2:
            return self._force_on_centers(energy)
        force = openmm.CustomBondForce(f"{energy}; cv=r")
        force.addBond(*self.atoms)
        return force
