"""The force groups that an integrator applies. Only those make the energy of the ensemble that it samples."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import openmm

from xtram import InputError
from xtram_workflows.sampling.engines._controls import has_energy, steps_of

_GROUPS = range(32)


def applied_groups(integrator: Any) -> list[int]:
    """The one that is applied most often comes first."""
    listed = [group for group in _GROUPS if integrator.getIntegrationForceGroups() >> group & 1]
    uses = _uses(integrator, "f")
    if not uses or "" in uses:  # a plain f is the force of the listed groups
        return listed
    return [int(group) for group, _ in uses.most_common()]


def drop_unapplied_forces(system: Any, integrator: Any) -> list[str]:
    """Returns their names."""
    applied, dropped = applied_groups(integrator), []
    for index in reversed(range(system.getNumForces())):
        force = system.getForce(index)
        name, groups = f"{force.getName()} in force group {force.getForceGroup()}", {force.getForceGroup()}
        if isinstance(force, openmm.NonbondedForce) and force.getReciprocalSpaceForceGroup() >= 0:
            groups.add(force.getReciprocalSpaceForceGroup())
        if not has_energy(force) or groups <= set(applied):
            continue
        if groups & set(applied):
            raise InputError(f"The integrator applies only one of the direct and the reciprocal part of {name}.")
        if any(str(group) in _uses(integrator, kind) for group in groups for kind in ("energy", "f")):
            raise InputError(
                f"The integrator reads {name} without simply applying it, so its energy has no clear meaning."
            )
        dropped.append(name)
        system.removeForce(index)
    return dropped


def _uses(integrator: Any, variable: str) -> Counter[str]:
    """How often a custom integrator's steps name the variable with each group's number, or with none."""
    steps = steps_of(integrator) if isinstance(integrator, openmm.CustomIntegrator) else []
    return Counter(group for _, _, text in steps for group in re.findall(rf"\b{variable}(\d*)\b", text))
