"""A frame's energy under every Hamiltonian of a ladder, with few calls to OpenMM, since each one stalls a GPU."""

from __future__ import annotations

from typing import Any

import numpy as np
import openmm

from xtram.numerics import Floats
from xtram_systems.biases import REST_ROOT, REST_SCALE
from xtram_systems.molecules import global_parameters
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling.biases import Bias, KnownEnergies, scaled_forces_of

Parameters = dict[str, float]


class Hamiltonians:
    """A bias may know its energy from its collective variables, and solute tempering's is a parabola in √λ.

    Any other parameter takes a call for each of its settings, for the forces that depend on it. A learned bias's forces
    are added to the ``system`` here, in the force ``group``, so this is made before any context.
    """

    def __init__(self, ladder: Ladder, system: Any, biases: list[Bias], *, group: int, may_regroup: bool) -> None:
        self._biases, rows, periodic = biases, ladder.hamiltonians, system.usesPeriodicBoundaryConditions()
        self._scaled = scaled_forces_of(biases, ladder, periodic=periodic)
        added = [force for scaled in self._scaled for force in scaled.forces]
        known = {name for bias in biases for name in bias.known_parameters}
        others = [{name: row[name] for name in row if name not in known} for row in rows]
        self._settings = [dict(items) for items in dict.fromkeys(tuple(row.items()) for row in others)]
        self._setting_of = np.array([self._settings.index(row) for row in others])
        self._groups = _varying_groups(system, set(rows[0]), may_regroup)
        for force in added:
            force.setForceGroup(1 if may_regroup else group)
            self._groups.add(force.getForceGroup())
            system.addForce(force)
        parabolic = others[0].keys() == {REST_ROOT, REST_SCALE} and not _has_other_offsets(system)
        roots = np.array([row[REST_ROOT] for row in self._settings]) if parabolic else None
        self._parabolas = None if roots is None else [_parabola(roots, own) for own in range(len(roots))]
        self.use(ladder)

    def use(self, ladder: Ladder) -> None:
        """One with other tables for its learned bias."""
        self._ladder = ladder
        self._known_energies: list[KnownEnergies] | None = None
        self._factors: dict[tuple[int, str], float] = {}  # that each context's scaled forces have now

    def enter(self, context: Any, hamiltonian: int) -> None:
        parameters = dict(self._ladder.hamiltonians[hamiltonian])
        for scaled in self._scaled:
            factor, place = parameters.pop(scaled.parameter, 0.0), (id(context), scaled.parameter)
            if self._factors.get(place) != factor:
                self._factors[place] = factor
                scaled.update(self._ladder, factor)
                for force in scaled.forces:
                    force.updateParametersInContext(context)
        set_parameters(context, parameters)

    def differences(self, context: Any, own: int, energy: float, positions: Floats, box: Floats) -> Floats:
        """From the ``energy`` under Hamiltonian ``own``, which the context has before and after."""
        if self._known_energies is None:
            self._known_energies = list(filter(None, (bias.known_energies(self._ladder) for bias in self._biases)))
        energies = np.zeros(len(self._setting_of))
        for known in self._known_energies:
            energies += known(positions, box)
        if len(self._settings) > 1:
            energies += self._by_setting(context, int(self._setting_of[own]), energy)[self._setting_of]
        return np.asarray(energies - energies[own])

    def evaluated_differences(self, context: Any, own: int) -> Floats:
        """The same without any shortcut. The context is left in the last Hamiltonian."""
        energies = np.zeros(len(self._setting_of))
        for hamiltonian in range(len(energies)) if len(energies) > 1 else ():
            self.enter(context, hamiltonian)
            energies[hamiltonian] = context.getState(getEnergy=True, groups=self._groups).getPotentialEnergy()._value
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
