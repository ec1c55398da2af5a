"""The learned bias of one worker's contexts."""

from __future__ import annotations

from typing import Any

import numpy as np

from xtram.numerics import Floats
from xtram_systems.biases import DistanceBias, TorsionBias
from xtram_workflows.recording import Geometry


class Flattener:
    """Adds its forces to the ``system``, in the force ``group``. The dihedrals among ``geometries`` come first."""

    def __init__(self, geometries: list[Geometry], system: Any, group: int) -> None:
        periodic = system.usesPeriodicBoundaryConditions()
        self._lengths = [one for one in geometries if not one.is_dihedral]
        self._count = len(geometries) - len(self._lengths)
        self._torsions = TorsionBias([one.atoms for one in geometries[: self._count]])
        self._distances = [
            DistanceBias(one.groups, one.masses, periodic=periodic and one.nearest_image) for one in self._lengths
        ]
        self._parts: list[TorsionBias | DistanceBias] = [*[self._torsions] * bool(self._count), *self._distances]
        self._shares: dict[int, float] = {}
        for part in self._parts:
            part.force.setForceGroup(group)
            system.addForce(part.force)

    def set_tables(self, tables: Floats) -> None:
        """(geometries, points), in kJ/mol."""
        self._torsions.set_tables(tables[: self._count])
        for bias, table in zip(self._distances, tables[self._count :], strict=True):
            bias.set_table(table)
        self._shares.clear()

    def apply(self, context: Any, share: float) -> None:
        if self._shares.get(id(context)) != share:
            self._shares[id(context)] = share
            for part in self._parts:
                part.apply(context, share)

    def values(self, positions: Floats, box: Floats) -> Floats:
        """In rad and nm."""
        angles = self._torsions.values(positions) if self._count else np.zeros(0)
        return np.append(angles, [one.value(positions, box) for one in self._lengths]) if self._lengths else angles

    def energy(self, positions: Floats, box: Floats) -> float:
        """Of the whole bias."""
        values = self.values(positions, box)
        lengths = zip(self._distances, values[self._count :], strict=True)
        return self._torsions.energy(values[: self._count]) + sum(bias.energy(value) for bias, value in lengths)
