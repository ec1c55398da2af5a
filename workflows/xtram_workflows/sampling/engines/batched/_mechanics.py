"""All that the batched engine knows of a molecule, read from OpenMM's system and integrator."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import openmm

from xtram.numerics import Floats, Ints
from xtram_workflows.sampling.engines.batched.forces import NotCovered, Term, terms_of

MOST_ATOMS = 1200  # whose pairs take 280 MB in 16 lanes


@dataclass(frozen=True)
class Mechanics:
    """In amu, nm and ps. The centre of mass is stopped every ``stopping_interval`` steps, or never if that is 0."""

    masses: Floats
    terms: list[Term]
    constrained_pairs: Ints
    constrained_lengths: Floats
    constraint_tolerance: float
    timestep: float
    friction: float
    stopping_interval: int


def mechanics_of(system: Any, integrator: Any, hamiltonians: list[dict[str, float]]) -> Mechanics:
    """Raises `NotCovered`, with the reason, for whatever OpenMM's contexts must run."""
    forces, atoms = system.getForces(), range(system.getNumParticles())
    for force in forces:  # first, since a box is the real reason where a system also has too many atoms
        if isinstance(force, openmm.NonbondedForce) and force.usesPeriodicBoundaryConditions():
            raise NotCovered("the NonbondedForce is periodic")
    if type(integrator) not in (openmm.LangevinMiddleIntegrator, openmm.LangevinIntegrator):
        raise NotCovered(f"the integrator is a {type(integrator).__name__}, not a LangevinMiddleIntegrator")
    if len(atoms) > MOST_ATOMS:
        raise NotCovered(f"the system has {len(atoms)} atoms, over the limit of {MOST_ATOMS}")
    masses = np.array([system.getParticleMass(atom)._value for atom in atoms])
    if not masses.all() or any(map(system.isVirtualSite, atoms)):
        raise NotCovered("the system has virtual sites or fixed atoms")
    intervals = [force.getFrequency() for force in forces if type(force) is openmm.CMMotionRemover]
    if len(intervals) > 1:
        raise NotCovered("the system has more than one CMMotionRemover")
    constraints = [system.getConstraintParameters(index) for index in range(system.getNumConstraints())]
    pairs = np.array([one[:2] for one in constraints], int).reshape(-1, 2)
    if _has_constrained_angles(pairs, len(masses)):
        raise NotCovered("the system has constraints on angles")
    return Mechanics(
        masses,
        terms_of([force for force in forces if type(force) is not openmm.CMMotionRemover], masses, hamiltonians),
        pairs,
        np.array([one[2]._value for one in constraints]),
        max(integrator.getConstraintTolerance(), 1e-6),  # the least that single precision can be sure to reach
        integrator.getStepSize()._value,
        integrator.getFriction()._value,
        max(intervals, default=0),
    )


def _has_constrained_angles(pairs: Ints, atoms: int) -> bool:
    """A triangle that is joined to further constraints, on which sweeps may not converge. A rigid water is alone."""
    neighbors: list[set[int]] = [set() for _ in range(atoms)]
    for one, other in pairs.tolist():
        neighbors[one].add(other)
        neighbors[other].add(one)
    return any(
        neighbors[one] & neighbors[other] and len(neighbors[one] | neighbors[other]) > 3
        for one, other in pairs.tolist()
    )
