"""The bonds of a structure whose format lists few or none: from the residues' templates, checked by distances."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtram.numerics import Floats, Ints
from xtram_systems.chemistry import (
    atom_numbers,
    bonds_by_distance,
    is_monomer,
    is_terminal_pair,
    link_atoms,
    separations,
)

REACH = 0.26
"""In nm: no bond that is looked for is longer."""
_LONGEST_LINK = 0.2  # nm. A peptide bond has 0.133, and one from O3' to P 0.16


@dataclass(frozen=True)
class Geometry:
    """``pairs`` are those of the solute's atoms within `REACH`, at ``distances``."""

    positions: Floats
    box: Floats | None
    pairs: Ints
    distances: Floats

    def separations(self, pairs: Ints) -> Floats:
        return separations(self.positions, pairs, self.box)

    def nearest(self) -> dict[int, tuple[int, float]]:
        """For each atom that has one, its nearest neighbour and the distance."""
        found = {}
        for row in np.argsort(-self.distances):
            one, other = self.pairs[row].tolist()
            found[one], found[other] = (other, self.distances[row]), (one, self.distances[row])
        return found


def bonds_of(topology: Any, listed: list[tuple[int, int]], geometry: Geometry, text: str) -> list[tuple[int, int]]:
    """``listed`` are the bonds that mdtraj took from its templates, and from the CONECT records in the ``text``."""
    atoms = list(topology.atoms)
    near = [(atoms[one], atoms[other]) for one, other in geometry.pairs[geometry.distances < _LONGEST_LINK].tolist()]
    short_links = [pair for pair in near if link_atoms(*pair) and _share_a_chain(*pair)]
    linked, stated = {atom.index for pair in short_links for atom in pair}, _connected(text)

    def stands(one: Any, other: Any) -> bool:
        link = link_atoms(one, other)
        if link is None or frozenset((one.serial, other.serial)) in stated:
            return True
        is_short = geometry.separations(np.array([[one.index, other.index]]))[0] < _LONGEST_LINK
        return bool(is_short or (linked.isdisjoint((one.index, other.index)) and _is_stretched_link(*link)))

    kept = [(one, other) for one, other in listed if stands(atoms[one], atoms[other])]
    bonded = {index for pair in kept for index in pair}
    incomplete = {atom.residue.index for atom in atoms if atom.index not in bonded}
    by_distance = bonds_by_distance([atom.element.symbol for atom in atoms], geometry.pairs, geometry.distances)
    found = [(one, other) for one, other in by_distance.tolist() if _may_bond(atoms[one], atoms[other], incomplete)]
    found += [(one.index, other.index) for one, other in short_links]
    known = {frozenset(pair) for pair in kept}
    return kept + [pair for pair in dict.fromkeys(found) if frozenset(pair) not in known]


def _is_stretched_link(tail: Any, head: Any) -> bool:
    """A structure that was not minimised may span a missing loop. Then it has its hydrogens, and none of a terminus."""
    has_hydrogens = any(name.startswith("H") for name in atom_numbers(head.residue))
    return has_hydrogens and not is_terminal_pair(tail.residue, head.residue)


def _may_bond(one: Any, other: Any, incomplete: set[int]) -> bool:
    """Between monomers a short distance is likelier a clash than a cross-link, unless it is a disulfide's."""
    if one.residue is other.residue:
        return one.residue.index in incomplete
    elements = {one.element.symbol, other.element.symbol}
    if is_monomer(one.residue) and is_monomer(other.residue):
        return elements == {"S"}
    return "H" not in elements and _share_a_chain(one, other)


def _share_a_chain(one: Any, other: Any) -> bool:
    return bool(one.residue.chain is other.residue.chain)


def _connected(text: str) -> set[frozenset[int]]:
    """The pairs of serial numbers in a PDB file's CONECT records."""
    records = (re.findall(r".{5}", line) for line in re.findall(r"(?m)^CONECT([ \d]+)$", text))
    numbers = ([int(field) for field in fields if field.strip().isdecimal()] for fields in records)
    return {frozenset((own[0], other)) for own in numbers for other in own[1:]}
