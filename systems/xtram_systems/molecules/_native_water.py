"""OpenMM's implicit/obc2.xml as its built-in force: the same energy, several times faster than the custom one."""

from __future__ import annotations

from typing import Any

import openmm
from openmm.app.internal.customgbforces import GBSAOBC2Force

_OFFSET = 0.009  # nm, by which the custom force stores each radius less
_DIELECTRIC = 78.5  # of water, as OpenMM's implicit/obc2.xml has it


def use_native_water(system: Any) -> None:
    """In place. Only a force with just the usual expressions is replaced."""
    usual = _expressions(GBSAOBC2Force(solventDielectric=_DIELECTRIC, SA="ACE"))
    for index, force in enumerate(system.getForces()):
        is_custom = isinstance(force, openmm.CustomGBForce)
        if is_custom and force.getNonbondedMethod() == force.NoCutoff and _expressions(force) == usual:
            native = openmm.GBSAOBCForce()
            native.setSolventDielectric(_DIELECTRIC)
            for charge, radius, scaled in map(force.getParticleParameters, range(force.getNumParticles())):
                native.addParticle(charge, radius + _OFFSET, scaled / radius)
            system.removeForce(index)
            system.addForce(native)
            return


def _expressions(force: Any) -> list[Any]:
    values = map(force.getComputedValueParameters, range(force.getNumComputedValues()))
    return [*values, *map(force.getEnergyTermParameters, range(force.getNumEnergyTerms()))]
