"""Implicit solvents: their dielectric, and the faster form of OBC2."""

from __future__ import annotations

import re
from typing import Any

import openmm
from openmm.app.internal.customgbforces import GBSAOBC2Force

_OFFSET = 0.009  # nm, by which the custom force stores each radius less
_WATER_DIELECTRIC = 78.5  # as OpenMM's implicit/obc2.xml has it
_DIELECTRIC = re.compile(r"(?<=solventDielectric=)[\d.]+")
_SURFACE_TERM = "(radius+0.14)^2"  # the sphere that a water molecule's centre can reach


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


def use_native_water(system: Any) -> None:
    """In place, OpenMM's implicit/obc2.xml becomes its built-in force: the same energy, several times faster."""
    usual = _expressions(GBSAOBC2Force(solventDielectric=_WATER_DIELECTRIC, SA="ACE"))
    for index, force in enumerate(system.getForces()):
        is_custom = isinstance(force, openmm.CustomGBForce)
        if is_custom and force.getNonbondedMethod() == force.NoCutoff and _expressions(force) == usual:
            native = openmm.GBSAOBCForce()
            native.setSolventDielectric(_WATER_DIELECTRIC)
            for charge, radius, scaled in map(force.getParticleParameters, range(force.getNumParticles())):
                native.addParticle(charge, radius + _OFFSET, scaled / radius)
            system.removeForce(index)
            system.addForce(native)
            return


def _expressions(force: Any) -> list[Any]:
    values = map(force.getComputedValueParameters, range(force.getNumComputedValues()))
    return [*values, *map(force.getEnergyTermParameters, range(force.getNumEnergyTerms()))]
