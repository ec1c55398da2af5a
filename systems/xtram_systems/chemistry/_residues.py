"""What kind of thing a residue is, by its name or else by its atoms."""

from __future__ import annotations

import re
from typing import Any

from xtram_systems.chemistry._media import OTHER_MEDIA
from xtram_systems.chemistry._names import AMINO_ACIDS, CAPS, NUCLEOTIDES, parent_of

_WATER = re.compile(r"HOH|H2O|HHO|OHH|OH2|SOL|WAT|SPCE?|OPC3?|TIP[2-5]?P?|T[345]P|TP[345]M?|SWM4|W")
_LIQUIDS = {medium.residue for medium in OTHER_MEDIA}
_IONS = {"NA", "CL", "K", "MG", "SOD", "CLA", "POT"}
_STANDARD_AMINO_ACIDS = frozenset(AMINO_ACIDS.values())


def parts_of(whole: Any, kind: str) -> list[Any]:
    """Its "atoms", "bonds", "residues" or "chains", which OpenMM gives by a method and mdtraj by a property."""
    parts = getattr(whole, kind)
    return list(parts() if callable(parts) else parts)


def atom_numbers(residue: Any) -> dict[str, int]:
    """The index of each atom, by its name."""
    return {atom.name: atom.index for atom in parts_of(residue, "atoms")}


def has_backbone(residue: Any) -> bool:
    return atom_numbers(residue).keys() >= {"N", "CA", "C"}


def is_amino_acid(residue: Any) -> bool:
    return parent_of(residue.name) in _STANDARD_AMINO_ACIDS or has_backbone(residue)


def is_protein(residue: Any) -> bool:
    """Caps too. mdtraj knows some hundred modified amino acids by name, which helps where only Cα was saved."""
    return bool(getattr(residue, "is_protein", False) or parent_of(residue.name) in CAPS or is_amino_acid(residue))


def is_nucleotide(residue: Any) -> bool:
    """A name such as "C" or "U" counts only with an atom of a sugar or phosphate, since it is an element's too."""
    names = atom_numbers(residue).keys()
    is_named = parent_of(residue.name) in NUCLEOTIDES and any(name == "P" or name[-1:] in "'*" for name in names)
    return is_named or names >= {"O3'", "C4'", "O5'"} or names == {"C4'"}


def is_monomer(residue: Any) -> bool:
    """Of a protein or a nucleic acid."""
    return not is_water(residue) and (is_protein(residue) or is_nucleotide(residue))


def is_water(residue: Any) -> bool:
    return _WATER.fullmatch(residue.name) is not None and len(parts_of(residue, "atoms")) <= 6


def is_liquid(residue: Any) -> bool:
    """Water, or another medium as xtram names it."""
    return is_water(residue) or (residue.name in _LIQUIDS and len(parts_of(residue, "atoms")) <= 10)


def is_solvent(residue: Any) -> bool:
    """A liquid, or one of the usual ions, which are named after their elements."""
    return is_liquid(residue) or (residue.name.upper().rstrip("+-") in _IONS and len(parts_of(residue, "atoms")) == 1)
