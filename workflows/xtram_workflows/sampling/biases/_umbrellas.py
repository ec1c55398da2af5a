"""Umbrella sampling: k/2 d² on one or two collective variables. Centres and force constants are context parameters."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import mdtraj
import numpy as np

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.collective_variables import CollectiveVariable, Distance
from xtram_workflows.coordinates import Imager, Variables, own_variable
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling.biases._bias import Bias, Construction, KnownEnergies
from xtram_workflows.study import MAX_ENSEMBLES, Coordinate, Umbrella

_PARAMETERS = [("xtram_umbrella_center", "xtram_umbrella_k"), ("xtram_umbrella_center_2", "xtram_umbrella_k_2")]
"""The names of the centre and of the force constant, for a first umbrella and a second."""
_SAME_DISTANCE = 1e-3  # nm, above the rounding of single precision


class Umbrellas(Bias):
    key = "umbrellas"
    is_recorded = True
    known_parameters = frozenset(name for names in _PARAMETERS for name in names)

    @staticmethod
    def add(construction: Construction) -> list[CollectiveVariable]:
        umbrellas, periodic = construction.study.sampling.umbrellas, construction.is_periodic
        variables = _variables_of(construction)
        construction.parameters.update(_window_parameters(umbrellas))
        for variable, umbrella, (center, constant) in zip(variables, umbrellas, _PARAMETERS, strict=False):
            if periodic and isinstance(variable, Distance):
                _check_distance(variable, umbrella, construction.topology, *construction.start)
            turn = _period_of(variable)
            shortest = "d" if turn is None else f"(d-{turn!r}*floor(d/{turn!r}+0.5))"
            force = variable.force(f"0.5*{constant}*{shortest}^2; d=cv-{center}", periodic=periodic)
            force.addGlobalParameter(constant, 0.0)
            force.addGlobalParameter(center, 0.0)
            construction.forces.append(force)
            construction.unbiased[constant] = 0.0
        return variables

    def known_energies(self, ladder: Ladder) -> KnownEnergies:
        windows = [[ladder.parameter(name) for name in names] for names in _PARAMETERS]

        def energies(positions: Floats, box: Floats) -> Floats:
            total = np.zeros(len(ladder.hamiltonians))
            for variable, (centers, constants) in zip(self.variables, windows, strict=False):
                offsets = variable.values(positions, box) * variable.force_unit()[1] - centers
                if turn := _period_of(variable):
                    offsets = (offsets + turn / 2) % turn - turn / 2
                total += constants / 2 * offsets**2
            return total

        return energies


def _period_of(variable: CollectiveVariable) -> float | None:
    """In the unit of forces."""
    return None if variable.period is None else variable.period * variable.force_unit()[1]


def _variables_of(construction: Construction) -> list[CollectiveVariable]:
    umbrellas = construction.study.sampling.umbrellas
    try:
        found = [_variable_of(umbrella, construction) for umbrella in umbrellas]
    except InputError as error:
        raise InputError(f"sampling.umbrella: {error}") from None
    if len(found) == 1 and umbrellas[0].given in ("phi", "psi"):
        return [replace(found[0], name="dihedral")]
    if len(found) == 2 and found[0].groups == found[1].groups:
        raise InputError("sampling.umbrella: the two umbrellas are on the same coordinate.")
    if len(found) == 2 and found[0].name == found[1].name:
        return [found[0], replace(found[1], name=f"{found[1].name}_2")]
    return found


def _variable_of(umbrella: Umbrella, construction: Construction) -> CollectiveVariable:
    kind, given, topology = umbrella.kind, umbrella.given, construction.topology
    if isinstance(given, str):
        variable = Variables(topology, construction.study.coordinates, construction.graph).named(given)
        if not isinstance(variable, kind):
            raise InputError(f"{given} is not a {kind.kind}.")
        return variable
    variable = own_variable(kind.kind, Coordinate.model_validate({kind.kind: given}), topology)
    by_number = all(isinstance(part, int) for part in given)
    return kind.of_atoms(kind.kind, variable.atoms) if by_number else variable


def _window_parameters(umbrellas: list[Umbrella]) -> dict[str, list[float]]:
    """Two umbrellas give every pair of centres, row by row and to and fro, so that each window is beside the next."""
    axes = [_axis(umbrella) for umbrella in umbrellas]
    if len(axes) == 2:
        rows, columns = (np.broadcast_arrays(*axis)[0].size for axis in axes)
        if rows * columns > MAX_ENSEMBLES:
            raise InputError(f"sampling.umbrella: {rows} × {columns} windows is over the limit of {MAX_ENSEMBLES}.")
        row, column = np.divmod(np.arange(rows * columns), columns)
        places = row, np.where(row % 2, columns - 1 - column, column)
        axes = [[one[at] for one in np.broadcast_arrays(*axis)] for axis, at in zip(axes, places, strict=True)]
    return {
        name: values.tolist()
        for names, axis in zip(_PARAMETERS, axes, strict=False)
        for name, values in zip(names, axis, strict=True)
    }


def _axis(umbrella: Umbrella) -> list[Floats]:
    """The centres, in nm or rad, and the force constants."""
    given, kind = umbrella.centers, umbrella.kind
    if isinstance(given, list):
        centers = np.array([center.value for center in given])
    else:
        circle = kind.period is not None and math.isclose(abs(given.max.value - given.min.value), kind.period)
        centers = np.linspace(given.min.value, given.max.value, given.count, endpoint=not circle)
    constants = np.array([constant.value for constant in umbrella.force_constant])
    if len(constants) != len(centers) and 1 not in (len(constants), len(centers)):
        raise InputError(
            f"sampling.umbrella has {len(centers)} centers but {len(constants)} force constants. Give 1 or "
            f"{len(centers)}."
        )
    return [centers * kind.force_unit()[1], constants]


def _check_distance(variable: Distance, umbrella: Umbrella, topology: Any, positions: Floats, box: Floats) -> None:
    """In a periodic box, a window must be within reach and each group in one piece."""
    farthest, reach = _axis(umbrella)[0].max(), box.diagonal().min() / 2
    if variable.nearest_image and farthest > reach:
        raise InputError(
            f"sampling.umbrella: a centre of {farthest:g} nm is beyond half the box, {reach:.2f} nm, where another "
            "image is nearer. Use a larger box."
        )
    frame = mdtraj.Trajectory(positions[None], topology)
    frame.unitcell_vectors = box[None].astype(np.float32)
    whole = variable.on_frames(Imager(topology).apply(frame), np.array(variable.atoms))[0]
    if whole < reach and abs(variable.values(positions, box) - whole) > _SAME_DISTANCE:
        raise InputError(
            f"sampling.umbrella: the atoms of {variable.name} lie on several sides of the periodic box. Start from a "
            "structure in which each group is in one piece."
        )
