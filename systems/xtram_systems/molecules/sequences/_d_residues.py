"""A D residue's energy must be that of the L residue's mirror image. Force fields match both to one template."""

from __future__ import annotations

from typing import Any

import numpy as np
import openmm

from xtram_systems.molecules._structure import Structure
from xtram_systems.molecules.sequences._side_chains import is_d


def mirror_d_residues(system: Any, structure: Structure) -> None:
    """In place. Only two kinds of term have a hand: CMAPs, and torsions whose phase is not 0° or 180°."""
    residues = [residue for residue in structure.topology.residues() if is_d(structure, residue)]
    atoms = {atom.index for residue in residues for atom in residue.atoms()}
    for force in system.getForces() if atoms else ():
        if isinstance(force, openmm.CMAPTorsionForce):
            _mirror_maps(force, atoms)
        elif isinstance(force, openmm.PeriodicTorsionForce):
            for index in range(force.getNumTorsions()):
                *quartet, order, phase, height = force.getTorsionParameters(index)
                if atoms.issuperset(quartet[1:3]):
                    force.setTorsionParameters(index, *quartet, order, -phase, height)


def _mirror_maps(force: Any, atoms: set[int]) -> None:
    """E(φ, ψ) becomes E(-φ, -ψ). The third atom of φ is the residue's Cα."""
    mirrored: dict[int, int] = {}
    for index in range(force.getNumTorsions()):
        number, *octet = force.getTorsionParameters(index)
        if octet[2] in atoms:
            if number not in mirrored:
                size, energies = force.getMapParameters(number)
                opposite = -np.arange(size) % size
                table = np.reshape(energies._value, (size, size))[np.ix_(opposite, opposite)]
                mirrored[number] = force.addMap(size, table.ravel().tolist())
            force.setTorsionParameters(index, mirrored[number], *octet)
