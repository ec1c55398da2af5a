"""Aib and N-methyl residues, made from standard ones by putting a methyl group in place of a hydrogen."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from openmm import app

from xtram_systems.chemistry import N_METHYL_FORMS
from xtram_systems.molecules._residues import atoms_of
from xtram_systems.molecules._structure import Structure
from xtram_systems.molecules.sequences._chain import next_point
from xtram_systems.molecules.sequences._spelling import Monomer, Spelling

N_METHYL = "CN"
"""The name of the carbon, as in the Protein Data Bank."""
_IN_AIB = {"CB": "CB1", "HB1": "HB11", "HB2": "HB12", "HB3": "HB13"}


def methylated(structure: Structure, spelling: Spelling) -> Structure:
    """``structure`` has its hydrogens."""
    pairs = zip(structure.topology.residues(), spelling.monomers, strict=True)
    changed = {
        residue.index: _residue(structure, residue, monomer)
        for residue, monomer in pairs
        if monomer.is_n_methylated or monomer.is_alpha_methylated
    }
    return structure.with_residues(changed)


def _residue(structure: Structure, residue: Any, monomer: Monomer) -> Structure:
    alone = structure.edited(without=(atom for atom in structure.topology.atoms() if atom.residue is not residue))
    own = next(alone.topology.residues())
    if monomer.is_alpha_methylated:
        own.name = "AIB"
        for atom in own.atoms():
            atom.name = _IN_AIB.get(atom.name, atom.name)
        alone = _with_methyl(alone, ("N", "CA", "HA"), "CB2", "HB2")
    if monomer.is_n_methylated:
        own.name = own.name if monomer.is_d else N_METHYL_FORMS.get(own.name, own.name)
        alone = _with_methyl(alone, ("CA", "N", "H"), N_METHYL, "HCN")
    return alone


def _with_methyl(alone: Structure, path: tuple[str, str, str], carbon: str, hydrogens: str) -> Structure:
    """The last atom of the ``path`` becomes the ``carbon``, in place in the topology."""
    residue = next(alone.topology.residues())
    atoms = [atoms_of(residue)[name] for name in path]
    atoms[2].name, atoms[2].element = carbon, app.element.carbon
    positions = alone.positions.copy()
    points = positions[[atom.index for atom in atoms]]
    points[2] = positions[atoms[2].index] = points[1] + 0.15 * (points[2] - points[1]) / alone.distance(*atoms[1:])
    for number, turn in enumerate((60.0, 180.0, -60.0), start=1):
        alone.topology.addBond(atoms[2], alone.topology.addAtom(f"{hydrogens}{number}", app.element.hydrogen, residue))
        positions = np.vstack([positions, next_point(points, 0.109, 109.5, turn)])
    return replace(alone, positions=positions)
