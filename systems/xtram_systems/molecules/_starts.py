"""Other conformations of a molecule that has been built."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from xtram_systems.chemistry import is_monomer
from xtram_systems.errors import BuildError
from xtram_systems.molecules._molecule import Molecule
from xtram_systems.molecules._residues import STANDARD, atoms_of, is_hydrogen, label, overlaid
from xtram_systems.molecules._structure import Positions, Structure
from xtram_systems.molecules.sequences import is_d

_ANCHORS = 3  # the fewest atoms that fix an orientation


def conformation(molecule: Molecule, other: Structure, origin: str) -> Positions:
    """The molecule's positions as ``other`` has them.

    Unless that has the very same atoms, they are matched by residue and name. The rest, such as hydrogens, move with
    their neighbours.
    """
    positions = _matched(molecule, other, origin)
    built, started = (Structure(molecule.topology, one) for one in (molecule.positions, positions))
    for residue in molecule.topology.residues():
        if is_d(built, residue) != is_d(started, residue):
            raise BuildError(
                f"{origin} is another stereoisomer: {label(residue)} is {'D' if is_d(started, residue) else 'L'} there."
            )
    return positions


def _matched(molecule: Molecule, other: Structure, origin: str) -> Positions:
    ours, theirs = list(molecule.topology.atoms()), list(other.topology.atoms())
    if [(atom.name, atom.element) for atom in ours] == [(atom.name, atom.element) for atom in theirs]:
        return other.positions
    if molecule.system.usesPeriodicBoundaryConditions():
        raise BuildError(
            f"{origin} does not have the system's {len(ours)} atoms in their order. In explicit solvent a starting "
            "structure needs them all, water included."
        )
    positions = molecule.positions.copy()
    known: dict[int, Positions] = {}
    chains = [
        [one for one in topology.residues() if is_monomer(one)] for topology in (molecule.topology, other.topology)
    ]
    if len(chains[0]) != molecule.topology.getNumResidues():
        chains = [list(molecule.topology.residues()), list(other.topology.residues())]
    if len(chains[0]) != len(chains[1]):
        raise BuildError(f"{origin} has {len(chains[1])} residues, but the system has {len(chains[0])}.")
    for mine, its in zip(*chains, strict=True):
        if mine.name != its.name and {mine.name, its.name} <= STANDARD:
            raise BuildError(f"{origin} has {label(its)} where the system has {label(mine)}.")
        given = atoms_of(its)
        heavy = [atom for atom in mine.atoms() if atom.name in given and not is_hydrogen(atom)]
        known |= {atom.index: other.positions[given[atom.name].index] for atom in heavy}

    neighbours = defaultdict(set)
    for one, another in molecule.topology.bonds():
        neighbours[one.index].add(another.index)
        neighbours[another.index].add(one.index)
    for atom in ours:
        anchors = [] if atom.index in known else _nearest_known(atom, neighbours, known, origin)
        onto = np.array([known[index] for index in anchors])
        here = molecule.positions
        positions[atom.index] = overlaid(here[atom.index], here[anchors], onto) if anchors else known[atom.index]
    return np.asarray(positions)


def _nearest_known(atom: Any, neighbours: dict[int, set[int]], known: dict[int, Positions], origin: str) -> list[int]:
    """By bonds, in whole shells."""
    reached = {atom.index}
    while len(reached & known.keys()) < _ANCHORS:
        further = reached.union(*(neighbours[index] for index in reached))
        if further == reached:
            raise BuildError(f"{origin} has too few atoms near {atom.name} of {label(atom.residue)} to place it.")
        reached = further
    return sorted(reached & known.keys())
