"""What the residues of an mdtraj topology are, and what they are called."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_systems.chemistry import has_backbone, is_liquid, is_monomer, is_protein, is_solvent

_LEAST_TRACE = 4  # atoms, to tell one shape from another


def solute_atoms(topology: Any) -> Ints:
    """All but the solvent's. Of a pure liquid, all."""
    atoms = [atom.index for residue in topology.residues if not is_solvent(residue) for atom in residue.atoms]
    return np.sort(atoms) if atoms else np.arange(topology.n_atoms)


def not_liquid_atoms(topology: Any) -> Ints:
    """The solute's and the ions'. Of a pure liquid, all."""
    atoms = [atom.index for residue in topology.residues if not is_liquid(residue) for atom in residue.atoms]
    return np.sort(atoms) if atoms else np.arange(topology.n_atoms)


def molecule_residues(topology: Any) -> list[Any]:
    """Those of proteins and nucleic acids, or else all but the solvent."""
    residues = [one for one in topology.residues if is_monomer(one)]
    residues = residues or [one for one in topology.residues if not is_solvent(one)]
    return residues or list(topology.residues)


def molecule_atoms(topology: Any) -> Ints:
    return np.sort([atom.index for residue in molecule_residues(topology) for atom in residue.atoms])


def is_heavy(atom: Any) -> bool:
    return atom.element is None or atom.element.symbol not in ("H", "D")


def is_on_trace(atom: Any) -> bool:
    """Cα, or the C1′ of a nucleotide."""
    return bool(atom.name == "C1'" or (atom.name == "CA" and is_protein(atom.residue)))


def shape_atoms(topology: Any) -> Ints:
    """One atom of each residue, or the heavy atoms of a small molecule."""
    atoms = [topology.atom(index) for index in molecule_atoms(topology)]
    trace = [atom.index for atom in atoms if is_on_trace(atom)]
    return np.array(trace if len(trace) >= _LEAST_TRACE else [atom.index for atom in atoms if is_heavy(atom)], int)


def masses_of(topology: Any, atoms: Ints) -> Floats:
    """The elements' own, so that heavier hydrogens move no centre. Beads without an element weigh the same."""
    masses = np.array([getattr(topology.atom(index).element, "mass", 0.0) for index in atoms], float)
    return masses if masses.any() else np.ones(len(atoms))


def neighbors_of(topology: Any) -> dict[int, list[int]]:
    """The atoms that each is bonded to."""
    neighbors = defaultdict(list)
    for one, other in topology.bonds:
        neighbors[one.index].append(other.index)
        neighbors[other.index].append(one.index)
    return neighbors


def chain_name(chain: Any) -> str:
    return str(chain.chain_id or "").strip()


def number_of(residue: Any) -> str:
    """As the file has it, with any insertion code."""
    return f"{int(residue.resSeq)}{getattr(residue.resSeq, 'insertion_code', '')}"


def residue_labels(topology: Any, *, with_codes: bool = True) -> dict[int, str]:
    """By index: the file's residue number, then the chain where several have it, and a count if that is not enough."""
    residues = [one for one in topology.residues if is_monomer(one)]
    places = [(number_of(one) if with_codes else str(int(one.resSeq)), chain_name(one.chain)) for one in residues]
    numbers, in_chains = Counter(number for number, _ in places), Counter(places)
    labels, seen = {}, Counter[str]()
    for residue, (number, chain) in zip(residues, places, strict=True):
        seen[number] += 1
        tag = chain if chain and in_chains[number, chain] == 1 else seen[number]
        labels[residue.index] = f"{number}_{tag}" if numbers[number] > 1 else number
    return labels


def with_insertion_code(name: str, topology: Any) -> str:
    """A coordinate's name that counts the residues of one number, like phi52_2, means the same as phi52A."""
    if parts := re.fullmatch(r"(.*?(?:chi\d_|[a-z]))(-?\d+_\w+)", name, re.IGNORECASE):
        for index, label in residue_labels(topology, with_codes=False).items():
            if label.lower() == parts[2].lower():
                return parts[1] + residue_labels(topology)[index]
    return name


def amino_acids(topology: Any, wanted_for: str) -> list[Any]:
    residues = [one for one in topology.residues if has_backbone(one)]
    if not residues:
        raise InputError(f"{wanted_for} needs a protein, and there is no amino acid among the saved atoms.")
    return residues
