"""The angles that tell a molecule's conformers apart: its torsions, and the puckering of its small rings."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram.numerics import Floats
from xtram_systems.chemistry import MACROCYCLE, MolecularGraph
from xtram_workflows.coordinates._variables import dihedrals
from xtram_workflows.recording import Feature, Trajectories

Quartets = tuple[tuple[int, ...], ...]
Image = tuple[Quartets, int]
"""The dihedrals that give an angle in a relabelled conformation, and -1 if that is reflected too."""


def angles_of(graph: MolecularGraph) -> dict[str, Quartets]:
    """By name, the dihedrals that each is made of: one for a torsion, and all round the ring for a pucker."""
    angles: dict[str, Quartets] = {one.name: (tuple(one.atoms),) for one in graph.torsions}
    for number, ring in enumerate(graph.rings, start=1):
        angles[f"pucker{number}"] = tuple(tuple((2 * ring)[start : start + 4]) for start in range(len(ring)))
    return angles


def defining_angles(graph: MolecularGraph, selected: set[int] | None) -> list[str]:
    """Those about bonds between ``selected`` atoms. By default all, but of a macrocycle only the ring's."""
    angles = angles_of(graph)
    if selected is not None:
        return [
            name
            for name, own in angles.items()
            if all(selected.issuperset(graph.in_topology(list(one[1:3]))) for one in own)
        ]
    return [one.name for one in graph.torsions if one.ring_size >= MACROCYCLE] or list(angles)


@dataclass(frozen=True)
class AngleTable:
    """The angles with these ``names`` in every frame, also as each of the molecule's symmetries would make them."""

    trajectories: Trajectories
    graph: MolecularGraph
    names: list[str]

    @cached_property
    def symmetric(self) -> list[tuple[Image, ...]]:
        """For each distinct symmetry, the image of each angle. The first has the angles themselves."""
        return self._images(self.graph.symmetries, 1)

    @cached_property
    def mirrored(self) -> list[tuple[Image, ...]]:
        return self._images(self.graph.mirror_symmetries, -1)

    def images_of(self, column: int) -> list[Image]:
        """The angle itself, and all others that must have its distribution."""
        return list(dict.fromkeys(images[column] for images in (*self.symmetric, *self.mirrored)))

    def values(self, image: Image, frames: Any = slice(None)) -> Floats:
        """In degrees, for the frames of all walkers in a row.

        A ring of five has the phase of its pseudorotation (Altona and Sundaralingam, 1972). A ring of six has the mean
        of its torsions with alternating signs, which is ±55° in the two chairs and 0 in every boat and twist.
        """
        quartets, sign = image
        columns, table = self._table
        angles = sign * np.degrees(np.array([table[frames, columns[one]] for one in quartets], float))
        if len(quartets) == 5:
            return np.asarray(np.angle(np.exp(0.8j * np.pi * np.arange(5)) @ angles, deg=True))
        return np.asarray((-1.0) ** np.arange(len(quartets)) @ angles / len(quartets))

    def feature(self, name: str) -> Feature:
        values = self.values(self.symmetric[0][self.names.index(name)])
        return Feature(name, self.by_walker(values), "deg", (-180.0, 180.0))

    def by_walker(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        return np.split(values, np.cumsum([len(one) for one in self.trajectories.saved])[:-1])

    def _images(self, permutations: list[list[int]], sign: int) -> list[tuple[Image, ...]]:
        angles = angles_of(self.graph)

        def image(name: str, permutation: list[int]) -> Image:
            return tuple(tuple(permutation[atom] for atom in quartet) for quartet in angles[name]), sign

        return list(dict.fromkeys(tuple(image(name, one) for name in self.names) for one in permutations))

    @cached_property
    def _table(self) -> tuple[dict[tuple[int, ...], int], NDArray[np.float32]]:
        images = (image for column in range(len(self.names)) for image in self.images_of(column))
        quartets = sorted({quartet for own, _ in images for quartet in own})
        table = np.concatenate(dihedrals(np.array(self.graph.atoms)[quartets]).values(self.trajectories))
        return {quartet: column for column, quartet in enumerate(quartets)}, np.asfortranarray(table)
