"""Ligands in a structure. Its file gives their poses, and SDF files their bond orders, charges and hydrogens."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from rdkit import Chem

from xtram_systems.chemistry import bonds_by_distance, close_pairs, is_solvent
from xtram_systems.errors import BuildError
from xtram_systems.molecules import STANDARD, Structure, labels
from xtram_systems.small_molecules._building import Parameters
from xtram_systems.small_molecules._conversion import heavy_atoms, placed, skeleton_of, skeleton_within, structure_of
from xtram_systems.small_molecules._reading import is_the_same, smiles_of

_REACH = 0.26  # nm, beyond any bond


def with_ligands(structure: Structure, ligands: Sequence[tuple[str, Any]], parameters: Parameters) -> Structure:
    """Each residue with the heavy atoms of one of the ``ligands``, which come with their files' names, becomes it."""
    others = [one for one in structure.topology.residues() if one.name not in STANDARD and not is_solvent(one)]
    new: dict[int, Structure] = {}
    for origin, ligand in ligands:
        posed = {residue: poses for residue in others if (poses := _poses(structure, residue, ligand))}
        fitting = {one: pose for one, poses in posed.items() for pose in poses[::-1] if is_the_same(pose, ligand)}
        if posed and not fitting:
            residue, poses = next(iter(posed.items()))
            raise BuildError(
                f"{origin} has {smiles_of(ligand)}, but {labels([residue])} is its stereoisomer {smiles_of(poses[0])}."
            )
        if not fitting:
            known = ", ".join(dict.fromkeys(f"{one.name} has {len(_heavy(one))}" for one in others))
            raise BuildError(
                f"No residue of the structure has the {ligand.GetNumHeavyAtoms()} heavy atoms of {origin}, bonded as "
                f"they are there. {known or 'It has no ligand'}."
            )
        for residue, pose in fitting.items():
            _check_is_free(structure, residue)
            if not is_the_same(parameters.changes.small_molecules.get(residue.name, pose), pose):
                raise BuildError(f"Two different molecules in ligands fit the residue name {residue.name}.")
            if residue.index not in new:
                parameters.add(pose, residue.name)
                parameters.changes.note(f"Gave {labels([residue])} the bonds, charges and hydrogens of {origin}.")
                new[residue.index] = _with_own_names(structure_of(pose, residue.name), structure, residue)
    return structure.with_residues(new)


def _heavy(residue: Any) -> list[Any]:
    return [atom for atom in residue.atoms() if atom.element and atom.element.atomic_number > 1]


def _poses(structure: Structure, residue: Any, ligand: Any) -> list[Any]:
    """The ligand in each way that it fits the residue, those with the shortest double bonds first."""
    atoms, bare = _heavy(residue), Chem.RemoveAllHs(ligand)
    if len(atoms) != bare.GetNumAtoms():
        return []
    positions = structure.positions[[atom.index for atom in atoms]]
    bonds = bonds_by_distance([atom.element.symbol for atom in atoms], *close_pairs(positions, None, _REACH))
    seen = skeleton_of([atom.element.atomic_number for atom in atoms], bonds.tolist())
    wanted = skeleton_within(bare, heavy_atoms(bare), [atom.GetAtomicNum() for atom in bare.GetAtoms()])
    if len(bonds) != bare.GetNumBonds():
        return []
    ends = np.array([(one.GetBeginAtomIdx(), one.GetEndAtomIdx()) for one in bare.GetBonds()], int).reshape(-1, 2)
    orders = np.array([one.GetBondTypeAsDouble() for one in bare.GetBonds()])
    fits = [positions[list(match)] for match in seen.GetSubstructMatches(wanted, uniquify=False)]
    fits.sort(key=lambda points: float(orders @ np.linalg.norm(np.subtract(*points[ends.T]), axis=1)))
    return [Chem.AddHs(placed(Chem.Mol(bare), points), addCoords=True) for points in fits]


def _with_own_names(ligand: Structure, structure: Structure, residue: Any) -> Structure:
    """In place. Selections go by the names that the user's file gives the heavy atoms."""
    names = {tuple(structure.positions[atom.index].round(4)): atom.name for atom in _heavy(residue)}
    for atom in ligand.topology.atoms():
        atom.name = names.get(tuple(ligand.positions[atom.index].round(4)), atom.name)
    return ligand


def _check_is_free(structure: Structure, residue: Any) -> None:
    for one, other in structure.topology.bonds():
        if (one.residue is residue) != (other.residue is residue) and len(one.residue) > 1 < len(other.residue):
            raise BuildError(
                f"{labels([one.residue])} is bonded to {labels([other.residue])}. A ligand must be a molecule of its "
                "own."
            )
