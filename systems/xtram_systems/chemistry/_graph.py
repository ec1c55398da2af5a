"""What a molecule's bonds say about its shapes: which torsions it has, and which atoms are alike.

RDKit works this out when a run is built. It is stored as plain data, so an analysis needs no RDKit.
"""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, replace
from typing import Self

INVERSION = "inversion"
"""Names the improper torsion of a tertiary amine, whose sign tells on which side the lone pair is."""
MACROCYCLE = 9
"""The atoms of the smallest ring that counts as one. Smaller rings have a few shapes with names of their own."""


@dataclass(frozen=True)
class Torsion:
    """A dihedral angle that can have several wells.

    ``ring_size`` is that of the smallest ring through its bond, or 0. ``flattened`` has the four atoms on which a bias
    should act, and is empty where the angle cannot go all the way round. One that ``is_hindered`` must force a group
    past the two ortho substituents of a ring, which a bias on this angle alone may not achieve.
    """

    name: str
    atoms: list[int]
    ring_size: int
    flattened: list[int]
    is_hindered: bool = False


@dataclass(frozen=True)
class MolecularGraph:
    """``atoms`` are the molecule's numbers in a topology. Everything else counts those from 0, as ``molblock`` does.

    A permutation p relabels a conformation, so that atom i is where p[i] was. Each of the ``automorphisms`` keeps the
    bonds, and so the energy. The ``symmetries`` among them also keep the hand of every centre, so a simulation can
    reach the relabelled conformation, and the identity comes first. The ``mirror_symmetries`` do so after a
    reflection, and only an achiral molecule has any.

    ``rings`` are the puckered ones of five or six atoms. ``double_bonds`` have four atoms each, and stay cis or trans.
    Each of the ``proton_groups`` gives one NMR signal.
    """

    atoms: list[int]
    molblock: str
    torsions: list[Torsion]
    rings: list[list[int]]
    double_bonds: list[list[int]]
    automorphisms: list[list[int]]
    symmetries: list[list[int]]
    mirror_symmetries: list[list[int]]
    proton_groups: list[list[int]]

    def in_topology(self, atoms: list[int]) -> list[int]:
        return [self.atoms[atom] for atom in atoms]

    def among(self, saved: list[int]) -> Self | None:
        """In a topology of the ``saved`` atoms alone, unless that lacks some."""
        places = {atom: place for place, atom in enumerate(saved)}
        return replace(self, atoms=[places[atom] for atom in self.atoms]) if places.keys() >= set(self.atoms) else None

    def is_like(self, other: MolecularGraph) -> bool:
        """Whether both have the same angles and symmetries, atom for atom."""
        return all(
            getattr(self, name) == getattr(other, name)
            for name in ("torsions", "rings", "symmetries", "mirror_symmetries")
        )

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        content = json.loads(text)
        return cls(**content | {"torsions": [Torsion(**one) for one in content["torsions"]]})
