"""Mending a structure's heavy atoms, with PDBFixer, until the force field can take it."""

from __future__ import annotations

import io
import re
from collections import defaultdict
from itertools import pairwise
from typing import Any

import openmm
from pdbfixer import PDBFixer
from pdbfixer.pdbfixer import substitutions

from xtram_systems.chemistry import AMINO_ACIDS, CAPS, NUCLEOTIDES, is_amino_acid
from xtram_systems.errors import BuildError
from xtram_systems.molecules._changes import Changes
from xtram_systems.molecules._residues import (
    ADDITIVES,
    BACKBONE,
    PHOSPHATE,
    STANDARD,
    WATER,
    atoms_of,
    is_hydrogen,
    label,
    labels,
)
from xtram_systems.molecules._structure import Structure
from xtram_systems.molecules.repair._audit import bond_in_words, refusal
from xtram_systems.molecules.repair._survey import (
    cross_links,
    end_phosphates,
    gaps,
    missing_atoms,
    overlong_bonds,
    ring_bond,
    strands,
    strange_atoms,
    unknown_to,
    unmatched,
)
from xtram_systems.molecules.sequences import is_d, is_sound, next_point, rebuild

_ONE_ATOM = "ATOM      1  CA  GLY A   1       0.000   0.000   0.000  1.00  0.00           C\n"
_PARENTS = substitutions | {"CSD": "CYS", "SEC": "CYS"}


def repaired(structure: Structure, field: Any, changes: Changes, *, dry: bool, wanted: str) -> Structure:
    """Hydrogens stay only on residues that need no change.

    ``dry`` drops water. A residue whose name is a word in ``wanted`` is never dropped.
    """
    structure = structure.edited()
    structure = _with_standard_residues(structure, field, changes)
    structure = _without_foreigners(structure, field, changes, dry, set(re.findall(r"\w+", wanted)))
    structure = _without_stumps(structure, changes)
    if not structure.topology.getNumAtoms():
        raise BuildError("Nothing is left of the structure once all that the force field cannot take is dropped.")
    structure = _with_proper_ends(structure, changes)
    structure = _completed(structure, changes)
    stale = (residue for residue in unmatched(field, structure) if residue.name in STANDARD)
    return structure.edited(without=(atom for residue in stale for atom in residue.atoms() if is_hydrogen(atom)))


def _with_standard_residues(structure: Structure, field: Any, changes: Changes) -> Structure:
    unknown = {residue for residues in unknown_to(field, structure).values() for residue in residues}
    replaced, gone = defaultdict(list), []
    for residue in (one for strand in strands(structure) if len(strand) > 1 for one in strand if one in unknown):
        if parent := _parent(structure, residue):
            replaced[residue.name, parent].append(residue)
    for (_, parent), residues in replaced.items():
        changes.note(
            f"Replaced {labels(residues, None)} by {parent}{_if_mirrored(structure, residues[0])}.", grave=True
        )
        for residue in residues:
            residue.name = parent
            for atom in residue.atoms():  # selenium stands where the sulfur belongs
                if atom.name == "SE" and parent in ("MET", "CYS"):
                    atom.name, atom.element = "SD" if parent == "MET" else "SG", openmm.app.element.sulfur
            gone += [*strange_atoms(residue), *filter(is_hydrogen, residue.atoms())]
    for residue in structure.topology.residues():
        if residue.name in STANDARD and (strange := [atom for atom in strange_atoms(residue) if atom not in gone]):
            changes.note(f"Removed {', '.join(atom.name for atom in strange)} from {label(residue)}.", grave=True)
            gone += strange
    structure = structure.edited(without=gone)
    structure.topology.createStandardBonds()
    return structure.edited()


def _parent(structure: Structure, residue: Any) -> str | None:
    for parent in (structure.parents.get(residue.name), _PARENTS.get(residue.name)):
        if parent in STANDARD:
            return parent
    if is_amino_acid(residue):
        return "ALA" if "CB" in atoms_of(residue) else "GLY"
    return None


def _if_mirrored(structure: Structure, residue: Any) -> str:
    return ", keeping the D centre" if is_d(structure, residue) else ""


def _without_foreigners(structure: Structure, field: Any, changes: Changes, dry: bool, wanted: set[str]) -> Structure:
    leaving = unknown_to(field, structure)
    if insisted := [name for name in leaving if name in wanted and name != WATER]:
        problems = [f"The force field has no parameters for {labels(leaving[name])}." for name in insisted]
        raise refusal(problems, "Add a file with them to forcefield, or take the name out of keep.")
    for name in (ADDITIVES | ({WATER} if dry else set())) - wanted:
        if residues := [residue for residue in structure.topology.residues() if residue.name == name]:
            leaving[name] = residues
    for name, residues in sorted(leaving.items()):
        if name == WATER:
            changes.note(f"Dropped {len(residues)} waters (HOH).")
        elif name in ADDITIVES:
            changes.note(f"Dropped the buffer {labels(residues)}.")
        else:
            kind = "ion" if len(residues[0]) == 1 else "ligand"
            changes.note(f"Dropped the {kind} {labels(residues)}: the force field has no parameters.", grave=True)
    return structure.edited(without=(atom for some in leaving.values() for one in some for atom in one.atoms()))


def _without_stumps(structure: Structure, changes: Changes) -> Structure:
    """Too little is known of a residue without its middle to build it, and a lone one is no chain."""
    middles = dict.fromkeys(AMINO_ACIDS.values(), "CA") | dict.fromkeys(NUCLEOTIDES, "C4'")
    stumps = [
        residue
        for residue in structure.topology.residues()
        if residue.name in middles and (middles[residue.name] not in atoms_of(residue) or len(residue) < len(BACKBONE))
    ]
    if stumps:
        changes.note(f"Dropped {labels(stumps)}, with too few atoms to rebuild.", grave=True)
        structure = structure.edited(without=(atom for residue in stumps for atom in residue.atoms()))
    lone = [one[0] for one in strands(structure) if len(one) == 1 and one[0].name in {*AMINO_ACIDS.values(), *CAPS}]
    if lone:
        changes.note(f"Dropped {labels(lone)}, bonded to no other residue.", grave=True)
    return structure.edited(without=(atom for residue in lone for atom in residue.atoms()))


def _with_proper_ends(structure: Structure, changes: Changes) -> Structure:
    """Each strand becomes a chain of its own, with the name of the chain that it was in."""
    for gap in gaps(structure):
        changes.note(
            f"Left the gap of {10 * gap.distance:.1f} Å between {label(gap.before)} and {label(gap.after)} open. The "
            "two sides are separate chains, each with its own ends, held together only by their contacts.",
            grave=True,
        )
    too_long = overlong_bonds(structure)
    for bond in too_long:
        changes.note(f"Removed the bond between {bond_in_words(*bond)}, which are far apart.", grave=True)
    phosphates = end_phosphates(structure)
    if phosphates:
        changes.note(f"Removed the 5' phosphate of {labels(phosphates, None)}.")
    gone = [atom for residue in phosphates for atom in residue.atoms() if atom.name in PHOSPHATE]

    found, residues = strands(structure), list(structure.topology.residues())
    for strand in found:
        inner = strand if ring_bond(structure, strand) else strand[:-1]
        gone += [atom for residue in inner for atom in residue.atoms() if atom.name in ("OXT", "HXT")]
    strand_of = {residue: number for number, strand in enumerate(found) for residue in strand}
    others = set(map(frozenset, cross_links(structure)))
    across = [
        bond
        for bond in structure.topology.bonds()
        if frozenset(bond) not in others and strand_of.get(bond[0].residue) != strand_of.get(bond[1].residue)
    ]
    starts = {after for before, after in pairwise(residues) if strand_of.get(before) != strand_of.get(after)}
    return structure.edited(without=gone, unbonded=[*too_long, *across], new_chains=starts)


def _completed(structure: Structure, changes: Changes) -> Structure:
    missing = missing_atoms(structure)
    if not missing:
        return structure
    for residue, names in missing.items():
        changes.note(f"Added {', '.join(names)} to {label(residue)}.")
    fixer = PDBFixer(pdbfile=io.StringIO(_ONE_ATOM), platform=openmm.Platform.getPlatformByName("Reference"))
    modeller = structure.modeller()
    fixer.topology, fixer.positions, fixer.missingResidues = modeller.topology, modeller.positions, {}
    fixer.findMissingAtoms()
    fixer.missingTerminals = {residue: ["OXT"] for residue, names in missing.items() if "OXT" in names}
    fixer.addMissingAtoms(seed=1)

    # PDBFixer keeps only the bonds that it knows by name or place, and only the lengths of the box.
    whole, residues = structure.taken_from(fixer), list(fixer.topology.residues())
    whole.topology.setPeriodicBoxVectors(structure.topology.getPeriodicBoxVectors())
    for bond in structure.topology.bonds():
        if bond[0].residue is not bond[1].residue:
            whole.topology.addBond(*(atoms_of(residues[atom.residue.index])[atom.name] for atom in bond))
    for residue, names in missing.items():
        _correct(whole, residues[residue.index], names)
    return whole.edited()


def _correct(structure: Structure, residue: Any, added: list[str]) -> None:
    """In place. Given little more than a backbone, PDBFixer may leave a side chain mirrored or crumpled."""
    if residue.name not in AMINO_ACIDS.values():
        return
    atoms = atoms_of(residue)
    following = (atoms_of(one).get("N") for one in residue.chain.residues() if one.index == residue.index + 1)
    opposites = {"O": next(following, None) or atoms["N"], "OXT": atoms["O"]}
    for name, opposite in opposites.items():
        if name in added:
            before = structure.positions[[opposite.index, atoms["CA"].index, atoms["C"].index]]
            structure.positions[atoms[name].index] = next_point(before, 0.124, 119.0, 180.0)
    if not is_sound(structure, residue, added):
        rebuild(structure, residue, keep_beta="CB" not in added)
