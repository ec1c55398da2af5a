"""The context parameters of a system's forces."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import openmm


def global_parameters(force: Any) -> dict[str, float]:
    """A force's context parameters with their defaults, and those of the forces inside it."""
    return {part.getGlobalParameterName(k): part.getGlobalParameterDefaultValue(k) for part, k in _places(force)}


def set_defaults(system: Any, values: Mapping[str, float]) -> dict[str, float]:
    """Make these the values that every context starts with, a barostat's too. Returns those that changed."""
    changed = {}
    for force in system.getForces():
        for part, index in _places(force):
            name = part.getGlobalParameterName(index)
            if values.get(name, part.getGlobalParameterDefaultValue(index)) != part.getGlobalParameterDefaultValue(
                index
            ):
                part.setGlobalParameterDefaultValue(index, values[name])
                changed[name] = values[name]
        for setting in ("Pressure", "SurfaceTension"):
            if hasattr(force, setting) and (name := getattr(force, setting)()) in values:
                if getattr(force, f"getDefault{setting}")()._value != values[name]:
                    changed[name] = values[name]
                getattr(force, f"setDefault{setting}")(values[name])
        if isinstance(force, openmm.MonteCarloAnisotropicBarostat) and force.PressureX() in values:
            names = force.PressureX(), force.PressureY(), force.PressureZ()
            force.setDefaultPressure(openmm.Vec3(*(values[name] for name in names)))
    return changed


def _places(force: Any) -> Iterator[tuple[Any, int]]:
    if hasattr(force, "getNumGlobalParameters"):
        yield from ((force, index) for index in range(force.getNumGlobalParameters()))
    if isinstance(force, openmm.CustomCVForce):
        for index in range(force.getNumCollectiveVariables()):
            yield from _places(force.getCollectiveVariable(index))
