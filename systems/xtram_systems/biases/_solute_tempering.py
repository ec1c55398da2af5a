"""Changes to a system that make solute tempering a matter of context parameters."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import Any

import openmm

from xtram_systems.errors import BuildError

_SCALE, _ROOT = "xtram_rest_scale", "xtram_rest_root"  # λ - 1 and √λ - 1, so that zero is the real system


def solute_tempering_parameters(scale: float) -> dict[str, float]:
    """Context parameters for λ = T / T_effective."""
    return {_SCALE: scale - 1.0, _ROOT: math.sqrt(scale) - 1.0}


def add_solute_tempering(system: Any, atoms: Sequence[int]) -> None:
    """REST2: scale the solute's torsions and its own nonbonded terms by λ, and those with the solvent by √λ."""
    solute = set(atoms)
    forces = [system.getForce(index) for index in range(system.getNumForces())]
    if not any(isinstance(force, openmm.NonbondedForce) for force in forces):
        raise BuildError("Solute tempering needs a system with a NonbondedForce.")
    for index, force in reversed(list(enumerate(forces))):
        if isinstance(force, openmm.NonbondedForce):
            _scale_nonbonded(force, solute)
        elif isinstance(force, openmm.PeriodicTorsionForce):
            system.addForce(_split_torsions(force, solute))
        elif isinstance(force, openmm.CustomTorsionForce):
            _scale_custom_torsions(force, solute)
        elif isinstance(force, openmm.GBSAOBCForce | openmm.CustomGBForce):
            if len(solute) < system.getNumParticles():
                raise BuildError("In implicit water, solute tempering must select every atom.")
            # The solvation energy is quadratic in the charges, so it scales by λ as a whole.
            wrapper = openmm.CustomCVForce(f"(1+{_SCALE})*solvation")
            wrapper.addGlobalParameter(_SCALE, 0.0)
            wrapper.addCollectiveVariable("solvation", copy.deepcopy(force))
            system.removeForce(index)
            system.addForce(wrapper)


def _scale_nonbonded(force: Any, solute: set[int]) -> None:
    force.addGlobalParameter(_SCALE, 0.0)
    force.addGlobalParameter(_ROOT, 0.0)
    for atom in sorted(solute):
        charge, _, epsilon = force.getParticleParameters(atom)
        force.addParticleParameterOffset(_ROOT, atom, charge, 0.0, 0.0)
        force.addParticleParameterOffset(_SCALE, atom, 0.0, 0.0, epsilon)
    for index in range(force.getNumExceptions()):
        first, second, product, _, epsilon = force.getExceptionParameters(index)
        inside = (first in solute) + (second in solute)
        if inside and (product._value or epsilon._value):
            force.addExceptionParameterOffset(_SCALE if inside == 2 else _ROOT, index, product, 0.0, epsilon)


def _split_torsions(force: Any, solute: set[int]) -> Any:
    scaled = openmm.CustomTorsionForce(f"(1+{_SCALE})*k*(1+cos(n*theta-phase))")
    scaled.addGlobalParameter(_SCALE, 0.0)
    for name in ("n", "phase", "k"):
        scaled.addPerTorsionParameter(name)
    for index in range(force.getNumTorsions()):
        *atoms, periodicity, phase, height = force.getTorsionParameters(index)
        if solute.issuperset(atoms):
            scaled.addTorsion(*atoms, [periodicity, phase, height])
            force.setTorsionParameters(index, *atoms, periodicity, phase, 0.0)
    return scaled


def _scale_custom_torsions(force: Any, solute: set[int]) -> None:
    energy, _, definitions = force.getEnergyFunction().partition(";")
    force.setEnergyFunction(f"(1+xtram_inside*{_SCALE})*({energy});{definitions}")
    force.addGlobalParameter(_SCALE, 0.0)
    force.addPerTorsionParameter("xtram_inside")
    for index in range(force.getNumTorsions()):
        *atoms, values = force.getTorsionParameters(index)
        force.setTorsionParameters(index, *atoms, [*values, float(solute.issuperset(atoms))])
