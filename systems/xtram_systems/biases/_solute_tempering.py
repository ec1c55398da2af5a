"""Changes to a system that make solute tempering a matter of context parameters."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Sequence
from typing import Any

import openmm

from xtram_systems.errors import BuildError

REST_SCALE, REST_ROOT = "xtram_rest_scale", "xtram_rest_root"  # λ - 1 and √λ - 1, so that zero is the real system
_LENNARD_JONES = re.compile(r"\^\s*(6|12)\b")  # a custom bond force with such powers holds 1-4 pairs, not bonds


def solute_tempering_parameters(scale: float) -> dict[str, float]:
    """Context parameters for λ = T / T_effective."""
    return {REST_SCALE: scale - 1.0, REST_ROOT: math.sqrt(scale) - 1.0}


def add_solute_tempering(system: Any, atoms: Sequence[int]) -> None:
    """REST2: scale the solute's torsions and its own nonbonded terms by λ, and those with the solvent by √λ.

    So the energy is a + b √λ + c λ. A new force takes the force group of the one that it comes from.
    """
    solute = set(atoms)
    forces = [system.getForce(index) for index in range(system.getNumForces())]
    if not any(isinstance(force, openmm.NonbondedForce) for force in forces):
        raise BuildError("Solute tempering needs a system with a NonbondedForce.")
    for index, force in reversed(list(enumerate(forces))):
        group, added = force.getForceGroup(), []
        if isinstance(force, openmm.NonbondedForce):
            _scale_nonbonded(force, solute)
        elif isinstance(force, openmm.CustomNonbondedForce):
            _scale_custom_nonbonded(force, solute)
        elif isinstance(force, openmm.CustomBondForce) and _LENNARD_JONES.search(force.getEnergyFunction()):
            _scale_pairs(force, solute)
        elif isinstance(force, openmm.PeriodicTorsionForce):
            added = [_split_torsions(force, solute)]
        elif isinstance(force, openmm.RBTorsionForce):
            added = [_split_ryckaert_bellemans(force, solute)]
        elif isinstance(force, openmm.CustomTorsionForce):
            _scale_custom_torsions(force, solute)
        elif isinstance(force, openmm.CMAPTorsionForce):
            added = _split_maps(force, solute)
            system.removeForce(index)
        elif isinstance(force, openmm.GBSAOBCForce | openmm.CustomGBForce):
            if len(solute) < system.getNumParticles():
                raise BuildError("In implicit water, solute tempering must select every atom.")
            added = [_scaled_whole(copy.deepcopy(force))]  # the solvation energy is quadratic in the charges
            system.removeForce(index)
        for new in added:
            new.setForceGroup(group)
            system.addForce(new)


def _scaled_whole(force: Any) -> Any:
    wrapper = openmm.CustomCVForce(f"(1+{REST_SCALE})*unscaled")
    wrapper.addGlobalParameter(REST_SCALE, 0.0)
    wrapper.addCollectiveVariable("unscaled", force)
    return wrapper


def _multiply(force: Any, factor: str, parameter: str) -> None:
    """A custom force's energy, by an expression in one of our parameters."""
    energy, _, definitions = force.getEnergyFunction().partition(";")
    force.setEnergyFunction(f"{factor}*({energy});{definitions}")
    force.addGlobalParameter(parameter, 0.0)


def _scale_custom_nonbonded(force: Any, solute: set[int]) -> None:
    """Such as the Lennard-Jones terms of CHARMM and OPLS."""
    _multiply(force, f"(1+xtram_inside1*{REST_ROOT})*(1+xtram_inside2*{REST_ROOT})", REST_ROOT)
    force.addPerParticleParameter("xtram_inside")
    for atom in range(force.getNumParticles()):
        force.setParticleParameters(atom, [*force.getParticleParameters(atom), float(atom in solute)])


def _scale_pairs(force: Any, solute: set[int]) -> None:
    _multiply(force, f"(1+xtram_first*{REST_ROOT})*(1+xtram_second*{REST_ROOT})", REST_ROOT)
    force.addPerBondParameter("xtram_first")
    force.addPerBondParameter("xtram_second")
    for index in range(force.getNumBonds()):
        first, second, values = force.getBondParameters(index)
        force.setBondParameters(index, first, second, [*values, float(first in solute), float(second in solute)])


def _split_ryckaert_bellemans(force: Any, solute: set[int]) -> Any:
    scaled = openmm.CustomTorsionForce(f"(1+{REST_SCALE})*(c0+c*(c1+c*(c2+c*(c3+c*(c4+c*c5))))); c=-cos(theta)")
    scaled.addGlobalParameter(REST_SCALE, 0.0)
    scaled.setUsesPeriodicBoundaryConditions(force.usesPeriodicBoundaryConditions())
    for power in range(6):
        scaled.addPerTorsionParameter(f"c{power}")
    for index in range(force.getNumTorsions()):
        values = force.getTorsionParameters(index)
        if solute.issuperset(values[:4]):
            scaled.addTorsion(*values[:4], values[4:])
            force.setTorsionParameters(index, *values[:4], *[0.0] * 6)
    return scaled


def _split_maps(force: Any, solute: set[int]) -> list[Any]:
    torsions = [force.getTorsionParameters(index) for index in range(force.getNumTorsions())]
    parts = []
    for inside in (False, True):
        part = openmm.CMAPTorsionForce()
        part.setUsesPeriodicBoundaryConditions(force.usesPeriodicBoundaryConditions())
        for index in range(force.getNumMaps()):
            part.addMap(*force.getMapParameters(index))
        for torsion in torsions:
            if solute.issuperset(torsion[1:]) == inside:
                part.addTorsion(*torsion)
        if part.getNumTorsions():
            parts.append(_scaled_whole(part) if inside else part)
    return parts


def _scale_nonbonded(force: Any, solute: set[int]) -> None:
    force.addGlobalParameter(REST_SCALE, 0.0)
    force.addGlobalParameter(REST_ROOT, 0.0)
    for atom in sorted(solute):
        charge, _, epsilon = force.getParticleParameters(atom)
        force.addParticleParameterOffset(REST_ROOT, atom, charge, 0.0, 0.0)
        force.addParticleParameterOffset(REST_SCALE, atom, 0.0, 0.0, epsilon)
    for index in range(force.getNumExceptions()):
        first, second, product, _, epsilon = force.getExceptionParameters(index)
        inside = (first in solute) + (second in solute)
        if inside and (product._value or epsilon._value):
            force.addExceptionParameterOffset(REST_SCALE if inside == 2 else REST_ROOT, index, product, 0.0, epsilon)


def _split_torsions(force: Any, solute: set[int]) -> Any:
    scaled = openmm.CustomTorsionForce(f"(1+{REST_SCALE})*k*(1+cos(n*theta-phase))")
    scaled.addGlobalParameter(REST_SCALE, 0.0)
    for name in ("n", "phase", "k"):
        scaled.addPerTorsionParameter(name)
    for index in range(force.getNumTorsions()):
        *atoms, periodicity, phase, height = force.getTorsionParameters(index)
        if solute.issuperset(atoms):
            scaled.addTorsion(*atoms, [periodicity, phase, height])
            force.setTorsionParameters(index, *atoms, periodicity, phase, 0.0)
    return scaled


def _scale_custom_torsions(force: Any, solute: set[int]) -> None:
    _multiply(force, f"(1+xtram_inside*{REST_SCALE})", REST_SCALE)
    force.addPerTorsionParameter("xtram_inside")
    for index in range(force.getNumTorsions()):
        *atoms, values = force.getTorsionParameters(index)
        force.setTorsionParameters(index, *atoms, [*values, float(solute.issuperset(atoms))])
