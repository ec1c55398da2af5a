"""Small molecules for tests: as a study builds them, and with a simple force field that needs no OpenFF."""

from itertools import combinations

import numpy as np
import openmm
from openmm import app

from helpers import K
from xtram_systems import Molecule
from xtram_systems.molecules import Changes
from xtram_systems.small_molecules import from_smiles, perceived
from xtram_systems.small_molecules._conversion import structure_of
from xtram_workflows.commands.running._planned_run import _selected, building
from xtram_workflows.study import load_study

IBUPROFEN = "CC(C)Cc1ccc(cc1)[C@H](C)C(=O)O"


def molecule_of(changes=None, **system):
    study = load_study({"system": system, "sampling": {"temperatures": "300 K", "length": "1 ps"}})
    with building():
        return study.system.molecule(changes or Changes(), _selected)


def energy_of(system, positions):
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(positions)
    return context.getState(getEnergy=True).getPotentialEnergy()._value


def graph_of(smiles):
    molecule = from_smiles(smiles, Changes())
    return perceived(molecule, list(range(molecule.GetNumAtoms())), {}, is_alone=True)


def chain_molecule(smiles, anti):
    """A saturated chain with tetrahedral angles and no other force than 6 (1 + cos 3τ) + anti (1 + cos τ), in kJ/mol.

    That acts on the torsions of the chain as it is written, which are then independent and known exactly.
    """
    molecule = from_smiles(smiles, Changes())
    structure, system = structure_of(molecule, "MOL"), openmm.System()
    bonds, angles, torsions = openmm.HarmonicBondForce(), openmm.HarmonicAngleForce(), openmm.PeriodicTorsionForce()
    for atom in molecule.GetAtoms():
        system.addParticle(max(atom.GetMass(), 4.0))
        for one, other in combinations(atom.GetNeighbors(), 2):
            angles.addAngle(one.GetIdx(), atom.GetIdx(), other.GetIdx(), np.arccos(-1 / 3), 500)
    for one, other in structure.topology.bonds():
        bonds.addBond(one.index, other.index, 0.11 if "H" in (one.name[0], other.name[0]) else 0.15, 1e5)
    for start in range(molecule.GetNumHeavyAtoms() - 3):
        torsions.addTorsion(*range(start, start + 4), 3, 0, 6)
        torsions.addTorsion(*range(start, start + 4), 1, 0, anti)
    for force in (bonds, angles, torsions):
        system.addForce(force)
    return Molecule(system, structure.topology, structure.positions)


def exact_anti(anti, temperature=300):
    angles = np.linspace(-np.pi, np.pi, 3600, endpoint=False)
    weights = np.exp(-(6 * (1 + np.cos(3 * angles)) + anti * (1 + np.cos(angles))) / (0.0083144626 * temperature))
    return weights[np.abs(angles) > 2 * np.pi / 3].sum() / weights.sum()


def rotors(count, barrier=24.0):
    """Chains of four atoms, each with a torsion whose two wells are 2 kT apart behind a barrier in kT."""
    system, topology, positions = openmm.System(), app.Topology(), []
    angles, torsions = openmm.HarmonicAngleForce(), openmm.PeriodicTorsionForce()
    for number in range(count):
        residue, first = topology.addResidue("ROT", topology.addChain()), 4 * number
        for k, point in enumerate([(0, 0.15, 0), (0, 0, 0), (0.15, 0, 0), (0.15, -0.15, 0.01)]):
            system.addParticle(12.0)
            topology.addAtom(f"C{k}", app.element.carbon, residue)
            positions.append(np.add(point, (0, 0, number)))
        for k in range(3):
            system.addConstraint(first + k, first + k + 1, 0.15)
        for k in range(2):
            angles.addAngle(first + k, first + k + 1, first + k + 2, np.pi / 2, 2000)
        torsions.addTorsion(*range(first, first + 4), 2, np.pi, barrier * 300 * K / 2)
        torsions.addTorsion(*range(first, first + 4), 1, 0, 300 * K)
    system.addForce(angles)
    system.addForce(torsions)
    return Molecule(system, topology, np.array(positions))
