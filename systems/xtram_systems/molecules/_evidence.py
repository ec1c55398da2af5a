"""A topology corrected by its system, whose masses and bonds are what is really simulated."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import openmm
from openmm import app

from xtram_systems.chemistry import element_by_mass, link_atoms, polymers, readings
from xtram_systems.molecules._residues import is_hydrogen
from xtram_systems.molecules._structure import Structure

# In nm, with a hydrogen and without. Longer springs span an angle, or are restraints.
_LONGEST_BOND = {True: 0.14, False: 0.21}
_LONGEST_LINK = 0.25  # nm, nearly twice a peptide bond


def as_simulated(structure: Structure, system: Any) -> Structure:
    """A copy with the system's elements and bonds. One chain that holds several polymers is split."""
    springs = _springs(system)
    backbone = (bond for bond in structure.topology.bonds() if springs and link_atoms(*bond))
    unreal = [one for one in backbone if _pair(*one) not in springs and structure.distance(*one) > _LONGEST_LINK]
    copy = structure.edited(unbonded=unreal)
    atoms = list(copy.topology.atoms())
    for atom in atoms:
        if atom.element and len(choices := readings(atom.name)) > 1 and atom.element.symbol in choices:
            symbol = element_by_mass(atom.name, system.getParticleMass(atom.index)._value)
            atom.element = app.Element.getBySymbol(symbol) if symbol else atom.element
    known = {_pair(*bond) for bond in copy.topology.bonds()}
    for pair, length in springs.items():
        one, other = (atoms[index] for index in pair)
        if pair not in known and 0 < length < _LONGEST_BOND[is_hydrogen(one) or is_hydrogen(other)]:
            copy.topology.addBond(one, other)
    chains = [chain for chain in polymers(copy.topology) if len(chain) > 1]
    if copy.topology.getNumChains() > 1 or len(chains) < 2:
        return copy
    residues = list(copy.topology.residues())
    starts = {after[0] for _, after in pairwise(chains)} | set(residues[chains[-1][-1].index + 1 :][:1])
    split = copy.edited(new_chains=starts)
    for chain in list(split.topology.chains())[1:]:
        chain.id = chain.id if chain.id.isalpha() else str(chain.index + 1)
    return split


def _pair(one: Any, other: Any) -> tuple[int, int]:
    return min(one.index, other.index), max(one.index, other.index)


def _springs(system: Any) -> dict[tuple[int, int], float]:
    """The length in nm of each constraint and harmonic bond."""
    entries = [system.getConstraintParameters(index) for index in range(system.getNumConstraints())]
    for force in system.getForces():
        if isinstance(force, openmm.HarmonicBondForce):
            entries += [force.getBondParameters(index) for index in range(force.getNumBonds())]
    return {(min(entry[:2]), max(entry[:2])): entry[2]._value for entry in entries}
