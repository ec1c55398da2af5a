"""What the residues of an mdtraj topology are, and what they are called."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints

_CAPS = {"ACE", "NME", "NMA", "NH2"}
_IONS = {"NA", "CL", "K", "MG", "SOD", "CLA", "POT"}
_CHAIN_ENDS = {"OXT", "OC2", "OT2"}
_LEAST_TRACE = 4  # atoms, to tell one shape from another


def atoms_by_name(residue: Any) -> dict[str, int]:
    return {atom.name: atom.index for atom in residue.atoms}


def is_amino_acid(residue: Any) -> bool:
    return atoms_by_name(residue).keys() >= {"N", "CA", "C"}


def is_monomer(residue: Any) -> bool:
    return bool(
        residue.is_protein or residue.name in _CAPS or is_amino_acid(residue) or "C4'" in atoms_by_name(residue)
    )


def is_solvent(residue: Any) -> bool:
    """Water, or one of the usual ions, which are named after their elements."""
    return bool(residue.is_water or (residue.n_atoms == 1 and residue.name.upper().rstrip("+-") in _IONS))


def solute_atoms(topology: Any) -> Ints:
    """All but the solvent's. Of a pure liquid, all."""
    atoms = [atom.index for residue in topology.residues if not is_solvent(residue) for atom in residue.atoms]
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
    return bool(atom.name == "C1'" or (atom.name == "CA" and (atom.residue.is_protein or is_amino_acid(atom.residue))))


def shape_atoms(topology: Any) -> Ints:
    """One atom of each residue, or the heavy atoms of a small molecule."""
    atoms = [topology.atom(index) for index in molecule_atoms(topology)]
    trace = [atom.index for atom in atoms if is_on_trace(atom)]
    return np.array(trace if len(trace) >= _LEAST_TRACE else [atom.index for atom in atoms if is_heavy(atom)], int)


def masses_of(topology: Any, atoms: Ints) -> Floats:
    """The elements' own, so that heavier hydrogens move no centre. Beads without an element weigh the same."""
    masses = np.array([getattr(topology.atom(index).element, "mass", 0.0) for index in atoms], float)
    return masses if masses.any() else np.ones(len(atoms))


def linked(topology: Any) -> list[tuple[Any, Any]]:
    """The pairs of residues that follow one another in a polymer. Some formats put all molecules into one chain."""
    return [
        (before, after)
        for chain in topology.chains
        for before, after in pairwise(chain.residues)
        if is_monomer(before) and is_monomer(after) and not _is_break(before, after)
    ]


def _is_break(before: Any, after: Any) -> bool:
    return bool(after.resSeq < before.resSeq or _CHAIN_ENDS & atoms_by_name(before).keys())


def residue_labels(topology: Any) -> dict[int, str]:
    """By index: the file's residue number, then the chain where several have it, and a count if that is not enough."""
    residues = [one for one in topology.residues if is_monomer(one)]
    numbers = Counter(one.resSeq for one in residues)
    chains = {chain.index: str(chain.chain_id or "").strip() for chain in topology.chains}
    in_chains = Counter((one.resSeq, chains[one.chain.index]) for one in residues)
    labels, seen = {}, Counter[int]()
    for residue in residues:
        number, chain = residue.resSeq, chains[residue.chain.index]
        seen[number] += 1
        tag = chain if chain and in_chains[number, chain] == 1 else seen[number]
        labels[residue.index] = f"{number}_{tag}" if numbers[number] > 1 else str(number)
    return labels


def amino_acids(topology: Any, wanted_for: str) -> list[Any]:
    residues = [one for one in topology.residues if is_amino_acid(one)]
    if not residues:
        raise InputError(f"{wanted_for} needs a protein, and there is no amino acid among the saved atoms.")
    return residues
