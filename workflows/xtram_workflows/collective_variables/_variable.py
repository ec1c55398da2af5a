"""What every kind of collective variable has."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Self

import numpy as np

from xtram.numerics import Floats, Ints

KINDS: dict[str, type[CollectiveVariable]] = {}
"""By their key in a study. A kind is listed here as soon as its file is imported."""
_IMPLIED_KINDS = {2: "distance", 4: "dihedral"}  # by their number of groups, where a run folder names no kind


@dataclass(frozen=True)
class CollectiveVariable(ABC):
    """A function of the centres of some ``groups`` of atoms, each weighted with its ``masses``.

    Groups that lie in different molecules are taken at their ``nearest_image``. A kind states:

    kind
        Its key in a study.
    group_count, takes_groups
        How many centres it needs, and whether one may be more than an atom.
    unit, period
        "nm" or "deg", in which users see it. Forces work in nm and rad.
    expression
        Its value in OpenMM's language, of the centres g1, g2, ... Both engines compile this.
    """

    name: str
    groups: list[list[int]]
    masses: list[list[float]]
    nearest_image: bool = False

    kind: ClassVar[str]
    group_count: ClassVar[int]
    takes_groups: ClassVar[bool] = True
    unit: ClassVar[str]
    period: ClassVar[float | None] = None
    expression: ClassVar[str]

    def __init_subclass__(cls) -> None:
        KINDS[cls.kind] = cls

    @abstractmethod
    def of_centers(self, centers: Floats, boxes: Floats) -> Floats:
        """The value in ``unit``, from centres (..., groups, 3) and boxes (..., 3, 3), which are zero without one."""

    @classmethod
    def of_atoms(cls, name: str, atoms: list[int]) -> Self:
        return cls(name, [[atom] for atom in atoms], [[1.0]] * len(atoms), nearest_image=len(atoms) == 2)

    @classmethod
    def force_unit(cls) -> tuple[str, float]:
        """The unit that forces work in, and the size of ``unit`` in it."""
        return ("rad", math.radians(1)) if cls.unit == "deg" else (cls.unit, 1.0)

    @property
    def atoms(self) -> list[int]:
        return [atom for group in self.groups for atom in group]

    @property
    def bounds(self) -> tuple[float, float] | None:
        """Of one period."""
        return None if self.period is None else (-self.period / 2, self.period / 2)

    def values(self, positions: Floats, boxes: Floats) -> Floats:
        """Of positions (..., atoms, 3) with whole molecules, as an engine has them."""
        return self.of_centers(self._centers(positions, np.array(self.atoms)), boxes)

    def on_frames(self, frames: Any, atoms: Ints) -> Floats:
        """Of an mdtraj trajectory with whole molecules, in which ``atoms`` are this variable's."""
        boxes = np.zeros((3, 3)) if frames.unitcell_lengths is None else frames.unitcell_vectors
        return self.of_centers(self._centers(frames.xyz, atoms), boxes)

    def force(self, energy: str, *, periodic: bool) -> Any:
        """An OpenMM force with this ``energy``, an expression in the variable ``cv``."""
        return self._in_box(self._force(energy), periodic)

    def tabulated_force(self, points: int, end: float, *, periodic: bool) -> Any:
        """Its energy is a spline through a table from 0 to ``end``, at first all zeros, and is constant beyond."""
        import openmm

        force = self._force_on_centers(f"table(min(cv,{end!r}))")
        force.addTabulatedFunction("table", openmm.Continuous1DFunction([0.0] * points, 0.0, end))
        return self._in_box(force, periodic)

    def stored(self) -> dict[str, Any]:
        """As ``run.json`` has it."""
        return asdict(self) | ({} if _IMPLIED_KINDS.get(self.group_count) == self.kind else {"kind": self.kind})

    @staticmethod
    def restored(stored: dict[str, Any]) -> CollectiveVariable:
        kind = stored.get("kind") or _IMPLIED_KINDS[len(stored["groups"])]
        return KINDS[kind](**{key: value for key, value in stored.items() if key != "kind"})

    def _in_box(self, force: Any, periodic: bool) -> Any:
        force.setUsesPeriodicBoundaryConditions(periodic and self.nearest_image)
        return force

    def _force(self, energy: str) -> Any:
        return self._force_on_centers(energy)

    def _force_on_centers(self, energy: str) -> Any:
        import openmm  # only here, so that looking at a run does not load it

        force = openmm.CustomCentroidBondForce(self.group_count, f"{energy}; cv={self.expression}")
        force.addBond([force.addGroup(group, masses) for group, masses in zip(self.groups, self.masses, strict=True)])
        return force

    def _centers(self, positions: Floats, atoms: Ints) -> Floats:
        if len(atoms) == self.group_count:
            return positions[..., atoms, :].astype(float)
        members = np.split(atoms, np.cumsum([len(group) for group in self.groups[:-1]]))
        pairs = zip(members, map(np.array, self.masses), strict=True)
        return np.stack([masses / masses.sum() @ positions[..., group, :] for group, masses in pairs], axis=-2)
