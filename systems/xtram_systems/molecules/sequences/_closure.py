"""Closing a peptide's rings: the new bonds are drawn shut by steps, while springs hold all local geometry."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import openmm

from xtram_systems.chemistry import link_atoms
from xtram_systems.errors import BuildError
from xtram_systems.molecules._residues import atoms_of, label
from xtram_systems.molecules._structure import Positions, Structure, in_nm

_LENGTHS = {"C": 0.1335, "S": 0.204}  # nm, of a peptide bond and a disulfide
_ANGLES = {"C": 119.0, "N": 121.0, "S": 104.0}  # degrees, at the ends of those
_BOND, _ANGLE, _TORSION = 1e5, 1e3, 500.0  # kJ/mol, per nm² or rad²: about a force field's, but stiffer in torsions
_REPULSION = "2000*step(0.34-r)*(0.34-r)^2"  # between atoms that are over two bonds apart, in kJ/mol and nm
_STEPS, _TRIES = 10, 8
_MOST_TWIST, _MOST_STRETCH = np.radians(40), 0.02  # of any held torsion, and in nm of any bond


def closed(structure: Structure, bonds: list[tuple[Any, ...]]) -> Structure:
    """With the ``bonds``, which are added to its topology. Every centre keeps its hand, and peptide bonds are trans."""
    for bond in bonds:
        structure.topology.addBond(*bond)
    springs = _Springs(structure, bonds)
    for seed in range(_TRIES):
        # A straight chain does not know which way to bend.
        start = structure.positions + np.random.default_rng(seed).normal(0, 0.02, structure.positions.shape)
        positions = springs.drawn_shut(start)
        if springs.are_satisfied(positions):
            return replace(structure, positions=positions)
    ends = ", and ".join(f"{label(one.residue)} to {label(other.residue)}" for one, other in bonds)
    raise BuildError(f"Cannot bond {ends} with trans peptide bonds. Give the peptide as smiles, or as a structure.")


class _Springs:
    def __init__(self, structure: Structure, closing: list[tuple[Any, ...]]) -> None:
        self._structure, self._closing = structure, {frozenset((one.index, other.index)) for one, other in closing}
        self._atoms = list(structure.topology.atoms())
        self._neighbors: dict[int, list[int]] = defaultdict(list)
        self._lengths = {}
        for one, other in structure.topology.bonds():
            self._neighbors[one.index].append(other.index)
            self._neighbors[other.index].append(one.index)
            is_new = {one.index, other.index} in self._closing
            self._lengths[one.index, other.index] = _LENGTHS[one.name[0]] if is_new else structure.distance(one, other)
        self._torsions = self._held_torsions()

    def drawn_shut(self, positions: Positions) -> Positions:
        context = openmm.Context(
            self._system(), openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference")
        )
        context.setPositions(positions)
        for slack in np.linspace(1, 0, _STEPS + 1)[1:]:
            context.setParameter("slack", slack)
            openmm.LocalEnergyMinimizer.minimize(context, 1.0, 300 if slack else 3000)
        return in_nm(context.getState(getPositions=True).getPositions(asNumpy=True))

    def are_satisfied(self, positions: Positions) -> bool:
        twists = [np.cos(_dihedral(positions[list(atoms)]) - angle) for atoms, angle in self._torsions.items()]
        stretches = [np.linalg.norm(positions[a] - positions[b]) - length for (a, b), length in self._lengths.items()]
        return bool(min(twists) > np.cos(_MOST_TWIST) and np.abs(stretches).max() < _MOST_STRETCH)

    def _system(self) -> Any:
        system, repulsion = openmm.System(), openmm.CustomNonbondedForce(_REPULSION)
        for _ in self._atoms:
            system.addParticle(12.0)
            repulsion.addParticle([])
        repulsion.setNonbondedMethod(repulsion.CutoffNonPeriodic)
        repulsion.setCutoffDistance(0.34)
        repulsion.createExclusionsFromBonds(list(self._lengths), 2)

        bonds = openmm.CustomBondForce(f"{_BOND / 2}*(r-length-slack*gap)^2")
        bonds.addGlobalParameter("slack", 1.0)
        bonds.addPerBondParameter("length")
        bonds.addPerBondParameter("gap")
        for (one, other), length in self._lengths.items():
            bonds.addBond(one, other, [length, self._structure.distance(self._atoms[one], self._atoms[other]) - length])

        angles, torsions = openmm.HarmonicAngleForce(), openmm.PeriodicTorsionForce()
        for middle, neighbors in self._neighbors.items():
            for one, other in combinations(neighbors, 2):
                angles.addAngle(one, middle, other, self._angle(one, middle, other), _ANGLE)
        for atoms, angle in self._torsions.items():
            torsions.addTorsion(*atoms, 1, angle + np.pi, _TORSION)
        for force in (repulsion, bonds, angles, torsions):
            system.addForce(force)
        return system

    def _angle(self, one: int, middle: int, other: int) -> float:
        if {one, middle} in self._closing or {other, middle} in self._closing:
            return float(np.radians(_ANGLES[self._atoms[middle].name[0]]))
        arms = self._structure.positions[[one, other]] - self._structure.positions[middle]
        return float(np.arccos(arms[0] @ arms[1] / np.linalg.norm(arms, axis=1).prod()))

    def _held_torsions(self) -> dict[tuple[int, ...], float]:
        """The improper torsion of each branching atom as it was built, and each peptide bond flat and trans."""
        held = {}
        for middle, neighbors in self._neighbors.items():
            if len(neighbors) == 3:
                atoms = (neighbors[0], middle, *neighbors[1:])
                is_flat = self._atoms[middle].name in ("C", "N")
                held[atoms] = np.pi if is_flat else _dihedral(self._structure.positions[list(atoms)])
        for carbon, nitrogen in filter(None, (link_atoms(*bond) for bond in self._structure.topology.bonds())):
            after = atoms_of(nitrogen.residue)
            if alpha := after.get("CA") or after.get("C"):
                held[atoms_of(carbon.residue)["O"].index, carbon.index, nitrogen.index, alpha.index] = 0.0
        return held


def _dihedral(points: Positions) -> float:
    first, axis, last = np.diff(points, axis=0)
    before, after = np.cross(first, axis), np.cross(axis, last)
    return float(np.arctan2(np.linalg.norm(axis) * first @ after, before @ after))
