"""A frame's energy under every Hamiltonian of a ladder, with few calls to OpenMM, since each one stalls a GPU."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import openmm

from xtram.numerics import Floats
from xtram_systems.biases import FLATTENING, REST_ROOT, REST_SCALE, UMBRELLAS, umbrella_energies
from xtram_systems.molecules import global_parameters
from xtram_workflows.recording import Geometry

Parameters = dict[str, float]


class Hamiltonians:
    """An umbrella's energy follows from its coordinate, and solute tempering's from a parabola in √λ.

    Any other parameter takes a call for each of its settings, for the forces that depend on it.
    """

    def __init__(self, rows: list[Parameters], system: Any, umbrellas: list[Geometry], *, may_regroup: bool) -> None:
        self._windows = [
            partial(
                umbrella_energies,
                centers=_column(rows, center),
                constants=_column(rows, k),
                is_dihedral=geometry.is_dihedral,
            )
            for geometry, (center, k) in zip(umbrellas, UMBRELLAS, strict=False)
        ]
        self._shares = _column(rows, FLATTENING)
        analytic = {FLATTENING, *(name for names in UMBRELLAS for name in names)}
        others = [{name: row[name] for name in row if name not in analytic} for row in rows]
        self._settings = [dict(items) for items in dict.fromkeys(tuple(row.items()) for row in others)]
        self._setting_of = np.array([self._settings.index(row) for row in others])
        self._groups = _varying_groups(system, set(others[0]), may_regroup)
        parabolic = others[0].keys() == {REST_ROOT, REST_SCALE} and not _has_other_offsets(system)
        roots = np.array([row[REST_ROOT] for row in self._settings]) if parabolic else None
        self._parabolas = None if roots is None else [_parabola(roots, own) for own in range(len(roots))]

    def differences(self, context: Any, own: int, energy: float, coordinates: list[float], flattening: float) -> Floats:
        """From the ``energy`` under Hamiltonian ``own``, which the context has before and after.

        ``coordinates`` are the umbrellas', and ``flattening`` is the energy of the whole learned bias.
        """
        energies = self._shares * flattening
        if len(self._settings) > 1:
            energies += self._by_setting(context, int(self._setting_of[own]), energy)[self._setting_of]
        for in_windows, coordinate in zip(self._windows, coordinates, strict=True):
            energies += in_windows(coordinate)
        return np.asarray(energies - energies[own])

    def _by_setting(self, context: Any, own: int, energy: float) -> Floats:
        if self._parabolas is None:
            energies = np.array([self._energy(context, number, self._groups) for number in range(len(self._settings))])
        else:
            others, weights = self._parabolas[own]
            energies = weights @ [self._energy(context, number, -1) - energy for number in others]
        set_parameters(context, self._settings[own])
        return energies

    def _energy(self, context: Any, setting: int, groups: set[int] | int) -> float:
        set_parameters(context, self._settings[setting])
        return float(context.getState(getEnergy=True, groups=groups).getPotentialEnergy()._value)


def set_parameters(context: Any, parameters: Parameters) -> None:
    for name, value in parameters.items():
        context.setParameter(name, value)


def _column(rows: list[Parameters], name: str) -> Floats:
    return np.array([row.get(name, 0.0) for row in rows])


def _parabola(roots: Floats, own: int) -> tuple[list[int], Floats]:
    """Up to two other settings, far from the own one and from each other, and Lagrange's weights on their energies."""
    nodes = [own]
    for _ in range(min(2, len(roots) - 1)):
        nodes.append(int(np.abs(roots[:, None] - roots[nodes]).min(axis=1).argmax()))
    weights = np.ones((len(roots), len(nodes) - 1))
    for column, node in enumerate(nodes[1:]):
        for other in set(nodes) - {node}:
            weights[:, column] *= (roots - roots[other]) / (roots[node] - roots[other])
    return nodes[1:], weights


def _has_other_offsets(system: Any) -> bool:
    """Under the square root of a mixing rule, the user's own offsets would spoil the parabola."""
    forces = (force for force in system.getForces() if isinstance(force, openmm.NonbondedForce))
    return any(global_parameters(force).keys() - {REST_ROOT, REST_SCALE} for force in forces)


def _varying_groups(system: Any, names: set[str], may_regroup: bool) -> set[int]:
    """The force groups that depend on these parameters. They get their own, where the groups are ours."""
    varying = [force for force in system.getForces() if names & global_parameters(force).keys()]
    if may_regroup:
        for force in system.getForces():
            force.setForceGroup(0)
            if isinstance(force, openmm.NonbondedForce):
                force.setReciprocalSpaceForceGroup(-1)
        for force in varying:
            force.setForceGroup(1)
    reciprocal = {force.getReciprocalSpaceForceGroup() for force in varying if isinstance(force, openmm.NonbondedForce)}
    return ({force.getForceGroup() for force in varying} | reciprocal) - {-1}
