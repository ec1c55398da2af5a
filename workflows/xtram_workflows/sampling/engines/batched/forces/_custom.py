"""OpenMM's custom forces on bonds, angles, torsions, single atoms and centres of mass.

Their expressions are compiled as they stand. So a bias that is defined as such a force runs on both engines.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from xtram.numerics import Floats
from xtram.numerics.simd import Vector
from xtram_systems.molecules import global_parameters
from xtram_workflows.sampling.engines.batched.forces._bonded import BondedTerm, Energy, gradients
from xtram_workflows.sampling.engines.batched.forces._expression import Expression, vector_functions
from xtram_workflows.sampling.engines.batched.forces._geometry import Point, angle, dihedral, distance
from xtram_workflows.sampling.engines.batched.forces._splines import Spline
from xtram_workflows.sampling.engines.batched.forces._term import Evaluation, Settings, listed, scale_varies, singles

_MOST_IN_A_ROW = 8
Variables = Callable[[Evaluation, list[Point]], dict[str, Any]]
"""What an expression knows of its atoms' positions."""


def parameter_table(force: Any, settings: Settings) -> tuple[list[str], Floats]:
    """The names of a force's context parameters, and their values (Hamiltonians, names)."""
    defaults = global_parameters(force)
    values = [[setting.get(name, default) for name, default in defaults.items()] for setting in settings]
    return list(defaults), np.array(values).reshape(len(settings), len(defaults))


def custom_bonds(force: Any, settings: Settings) -> BondedTerm:
    return _custom(force, settings, "Bond", 2, lambda _, points: {"r": distance(*points)})


def custom_angles(force: Any, settings: Settings) -> BondedTerm:
    return _custom(force, settings, "Angle", 3, lambda _, points: {"theta": angle(*points)})


def custom_torsions(force: Any, settings: Settings) -> BondedTerm:
    return _custom(force, settings, "Torsion", 4, lambda _, points: {"theta": dihedral(*points)})


def custom_external(force: Any, settings: Settings) -> BondedTerm:
    def place(evaluation: Evaluation, points: list[Point]) -> dict[str, Any]:
        return dict(zip("xyz", points[0] + evaluation.origin(), strict=True))

    return _custom(force, settings, "Particle", 1, place)


def _custom(force: Any, settings: Settings, entry: str, atom_count: int, variables: Variables) -> BondedTerm:
    """``entry`` is the word in the names of the force's methods."""
    entries = listed(getattr(force, f"get{entry}Parameters"), getattr(force, f"getNum{entry}s")())
    energy = _CustomEnergy(force, settings, entry, variables)
    atoms = np.reshape([row[:atom_count] for row in entries], (len(entries), atom_count))
    constants = np.reshape([row[atom_count] for row in entries], (len(entries), len(energy.constant_names)))
    # Entries on the same atoms, as the von Mises bias has them, share a row and so the work of measuring.
    distinct, set_of, counts = np.unique(atoms, axis=0, return_inverse=True, return_counts=True)
    if len(set(counts)) == 1 and counts[0] <= _MOST_IN_A_ROW:
        energy.entries_in_a_row = int(counts[0])
        atoms, constants = distinct, constants[np.argsort(set_of, kind="stable")].reshape(len(distinct), -1)
    return BondedTerm(atoms, constants, energy.traced, energy.varies)


class _CustomEnergy:
    def __init__(self, force: Any, settings: Settings, entry: str, variables: Variables) -> None:
        self._expression, self._variables = Expression(force.getEnergyFunction()), variables
        self._parameter_names, self._parameters = parameter_table(force, settings)
        self.varies = bool(np.ptp(self._parameters, axis=0).any())
        self.entries_in_a_row = 1
        name_of = getattr(force, f"getPer{entry}ParameterName")
        self.constant_names = [name_of(index) for index in range(getattr(force, f"getNumPer{entry}Parameters")())]
        tables = range(force.getNumTabulatedFunctions()) if hasattr(force, "getTabulatedFunction") else ()
        self.splines = {force.getTabulatedFunctionName(at): Spline(force.getTabulatedFunction(at)) for at in tables}

    def traced(self, evaluation: Evaluation) -> Energy:
        one = evaluation.code.constant(1)
        names: dict[str, Any] = vector_functions(one)
        names |= {name: spline.traced(evaluation.code) for name, spline in self.splines.items()}
        names |= zip(self._parameter_names, evaluation.by_hamiltonian(self._parameters), strict=True)

        def energy(points: list[Point], constants: list[Vector]) -> Vector:
            known, width = names | self._variables(evaluation, points), len(self.constant_names)
            rows = (constants[entry * width : (entry + 1) * width] for entry in range(self.entries_in_a_row))
            owns = (dict(zip(self.constant_names, row, strict=True)) for row in rows)
            return one.like(sum(self._expression.evaluate(known | own) for own in owns))

        return energy


class CentroidTerm:
    """A ``CustomCentroidBondForce``: an energy of the weighted centres of groups of atoms."""

    def __init__(self, force: Any, settings: Settings, masses: Floats) -> None:
        self.scale: Floats | None = None
        self._energy = _CustomEnergy(force, settings, "Bond", _of_centers)
        bonds = listed(force.getBondParameters, force.getNumBonds())
        self._bonds = np.array([groups for groups, _ in bonds], np.int64).reshape(-1, force.getNumGroupsPerBond())
        self._constants = singles([own for _, own in bonds]).reshape(len(bonds), len(self._energy.constant_names))
        groups = listed(force.getGroupParameters, force.getNumGroups())
        weights = [np.array(given) if len(given) else masses[list(atoms)] for atoms, given in groups]
        self._members = np.array([atom for atoms, _ in groups for atom in atoms], np.int64)
        self._weights = singles([weight for own in weights for weight in own / own.sum()])
        self._starts = np.cumsum([0, *map(len, weights)], dtype=np.int64)

    @property
    def varies(self) -> bool:
        return self._energy.varies or scale_varies(self.scale)

    @property
    def tables(self) -> list[Any]:
        return [self._constants, *(spline.table for spline in self._energy.splines.values())]

    def trace(self, evaluation: Evaluation) -> None:
        code, energy_of = evaluation.code, self._energy.traced(evaluation)
        members, weights, starts = code.integers(self._members), code.table(self._weights), code.integers(self._starts)
        scale = evaluation.factor(self.scale)
        for bond in code.range(len(self._bonds)):
            groups, centers = code.integers(self._bonds).row(bond), []
            for group in groups:
                sums = [code.variable() for _ in range(3)]
                for member in code.range(starts[group + 1], starts[group]):
                    for total, value in zip(sums, evaluation.position(members[member]), strict=True):
                        total.value += weights[member] * value
                centers.append(Point(*(total.value for total in sums)))
            energy = energy_of(centers, code.table(self._constants).row(bond)) * scale
            evaluation.add_energy(energy)
            for group, gradient in zip(groups, gradients(energy, centers), strict=True):
                for member in code.range(starts[group + 1], starts[group]):
                    evaluation.add_gradient(members[member], gradient * weights[member])


def _of_centers(evaluation: Evaluation, centers: list[Point]) -> dict[str, Any]:
    names: dict[str, Any] = {"distance": distance, "angle": angle, "dihedral": dihedral}
    for number, center in enumerate(centers, start=1):
        names[f"g{number}"] = center
        names |= {f"{axis}{number}": value for axis, value in zip("xyz", center + evaluation.origin(), strict=True)}
    return names
