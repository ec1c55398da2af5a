"""Solvents other than water: as a dielectric, or as a box of the liquid."""

from __future__ import annotations

import math
import re
from itertools import product
from typing import Any

import numpy as np
import openmm
from openmm import unit
from scipy import spatial
from scipy.spatial.transform import Rotation

from xtram_systems.chemistry import Medium
from xtram_systems.molecules._solvent import GRAMS_PER_ML
from xtram_systems.molecules._structure import Positions, Structure

_DIELECTRIC = re.compile(r"(?<=solventDielectric=)[\d.]+")
_SURFACE_TERM = "(radius+0.14)^2"  # the sphere that a water molecule's centre can reach
_CLOSEST = 0.25  # nm from an atom of the liquid to one of the solute, which is too far to thread a ring


def dielectric_of(system: Any) -> float | None:
    """Of an implicit solvent, where its force tells."""
    for force in system.getForces():
        if isinstance(force, openmm.GBSAOBCForce | openmm.AmoebaGeneralizedKirkwoodForce):
            return float(force.getSolventDielectric())
        if isinstance(force, openmm.CustomGBForce) and (found := _DIELECTRIC.search(str(_energy_terms(force)))):
            return float(found[0])
    return None


def use_dielectric(system: Any, dielectric: float) -> None:
    """In place. The surface term is dropped, since it stands for water's hydrophobic effect."""
    for force in system.getForces():
        if isinstance(force, openmm.GBSAOBCForce):
            force.setSolventDielectric(dielectric)
            force.setSurfaceAreaEnergy(0.0)
        elif isinstance(force, openmm.CustomGBForce):
            for index, (text, kind) in enumerate(_energy_terms(force)):
                changed = f"0*{text}" if _SURFACE_TERM in text else _DIELECTRIC.sub(str(dielectric), text)
                force.setEnergyTermParameters(index, changed, kind)


def _energy_terms(force: Any) -> list[Any]:
    return [force.getEnergyTermParameters(index) for index in range(force.getNumEnergyTerms())]


def in_liquid(solute: Structure, molecule: Structure, medium: Medium, padding: float) -> Structure:
    """In a cube of copies of the ``molecule``, turned at random on a face-centred lattice at the liquid's density.

    As in OpenMM's boxes of water, ``padding`` is the least distance from the solute to its own image.
    """
    mass = sum(atom.element.mass.value_in_unit(unit.dalton) for atom in molecule.topology.atoms())
    volume = GRAMS_PER_ML * mass / medium.density
    center = (solute.positions.min(axis=0) + solute.positions.max(axis=0)) / 2
    radius = float(np.linalg.norm(solute.positions - center, axis=1).max())
    # Room is lost round the solute, so the box shrinks a little on its way to the right density.
    sites, edges = _lattice(1.05 * max(2 * radius + padding, 2 * padding), volume)
    turns = Rotation.random(len(sites), np.random.default_rng(0)).as_matrix()
    copies = (molecule.positions - molecule.positions.mean(axis=0)) @ turns + (sites + center - edges / 2)[:, None]
    is_clear = spatial.KDTree(solute.positions).query(copies)[0].min(axis=1) > _CLOSEST

    modeller, liquid = solute.modeller(), openmm.app.Topology()
    chain = liquid.addChain()
    for _ in range(is_clear.sum()):
        residue = liquid.addResidue(medium.residue, chain)
        atoms = [liquid.addAtom(atom.name, atom.element, residue) for atom in molecule.topology.atoms()]
        for one, other in molecule.topology.bonds():
            liquid.addBond(atoms[one.index], atoms[other.index])
    modeller.add(liquid, Structure(liquid, copies[is_clear].reshape(-1, 3)).modeller().positions)
    modeller.topology.setPeriodicBoxVectors(np.diag(edges) * unit.nanometer)
    return solute.taken_from(modeller)


def _lattice(least_width: float, volume: float) -> tuple[Positions, Positions]:
    """Sites that have this ``volume`` each, and the edges of their box."""
    step = (volume / 2) ** (1 / 3)
    count = 2 * math.ceil(least_width / step / 2)
    points = np.array([point for point in product(range(count), repeat=3) if sum(point) % 2 == 0])
    return step * (points + 0.5), np.full(3, step * count)
