"""A coordinate that a force can act on."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from xtram.numerics import Floats
from xtram_workflows.recording._coordinates import Feature


@dataclass(frozen=True)
class Geometry:
    """The dihedral of four ``groups`` of one atom each, in degrees, or the distance between two groups, in nm.

    A group is at the centre of its ``masses``. A distance is to the ``nearest_image`` unless it lies within a molecule.
    """

    name: str
    groups: list[list[int]]
    masses: list[list[float]]
    nearest_image: bool = False

    @staticmethod
    def of_atoms(name: str, atoms: list[int]) -> Geometry:
        return Geometry(name, [[atom] for atom in atoms], [[1.0]] * len(atoms), nearest_image=len(atoms) == 2)

    @property
    def is_dihedral(self) -> bool:
        return len(self.groups) == 4

    @property
    def atoms(self) -> list[int]:
        return [atom for group in self.groups for atom in group]

    def feature(self, values: list[Floats]) -> Feature:
        if self.is_dihedral:
            return Feature(self.name, values, "deg", (-180.0, 180.0))
        return Feature(self.name, values, "nm")

    def value(self, positions: Floats, box: Floats) -> float:
        """In one frame with whole molecules, as OpenMM takes it."""
        if self.is_dihedral:
            bonds = np.diff(positions[self.atoms], axis=0)
            first, second = np.cross(bonds[:2], bonds[1:])
            return math.degrees(math.atan2(np.linalg.norm(bonds[1]) * (bonds[0] @ second), first @ second))
        one, other = (
            np.dot(mass, positions[atoms]) / sum(mass) for atoms, mass in zip(self.groups, self.masses, strict=True)
        )
        gap = other - one
        for axis in (2, 1, 0) if self.nearest_image and box.any() else ():
            gap -= box[axis] * np.round(gap[axis] / box[axis, axis])
        return float(np.linalg.norm(gap))
