"""From a study's umbrellas to their coordinates and windows, and the checks on its own [coordinates]."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import mdtraj
import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_systems.biases import UMBRELLAS
from xtram_workflows.coordinates import Catalog, Geometries, Imager, distances, own_geometry
from xtram_workflows.recording import Coordinates, Geometry, Trajectories
from xtram_workflows.study import MAX_ENSEMBLES, Coordinate, Study, Umbrella, parse_condition

_SAME_DISTANCE = 1e-3  # nm


def umbrella_geometries(study: Study, topology: Any) -> list[Geometry]:
    umbrellas = study.sampling.umbrellas
    try:
        found = [_geometry(umbrella, study, topology) for umbrella in umbrellas]
    except InputError as error:
        raise InputError(f"sampling.umbrella: {error}") from None
    if len(found) == 1 and umbrellas[0].dihedral in ("phi", "psi"):
        return [replace(found[0], name="dihedral")]
    if len(found) == 2 and found[0].groups == found[1].groups:
        raise InputError("sampling.umbrella: the two umbrellas are on the same coordinate.")
    if len(found) == 2 and found[0].name == found[1].name:
        return [found[0], replace(found[1], name=f"{found[1].name}_2")]
    return found


def _geometry(umbrella: Umbrella, study: Study, topology: Any) -> Geometry:
    kind, given = ("dihedral", umbrella.dihedral) if umbrella.dihedral else ("distance", umbrella.distance)
    if isinstance(given, str):
        geometry = Geometries(topology, study.coordinates).named(given)
        if geometry.is_dihedral != (kind == "dihedral"):
            raise InputError(f"{given} is not a {kind}.")
        return geometry
    geometry = own_geometry(kind, Coordinate.model_validate({kind: given}), topology)
    by_number = all(isinstance(part, int) for part in given or ())
    return Geometry.of_atoms(kind, geometry.atoms) if by_number else geometry


def window_parameters(umbrellas: list[Umbrella]) -> dict[str, list[float]]:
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
        for names, axis in zip(UMBRELLAS, axes, strict=False)
        for name, values in zip(names, axis, strict=True)
    }


def _axis(umbrella: Umbrella) -> list[Floats]:
    """The centres, in nm or rad, and the force constants."""
    given = umbrella.centers
    if isinstance(given, list):
        centers = np.array([center.value for center in given])
    else:
        circle = umbrella.dihedral is not None and math.isclose(abs(given.max.value - given.min.value), 360)
        centers = np.linspace(given.min.value, given.max.value, given.count, endpoint=not circle)
    constants = np.array([constant.value for constant in umbrella.force_constant])
    if len(constants) != len(centers) and 1 not in (len(constants), len(centers)):
        raise InputError(
            f"sampling.umbrella has {len(centers)} centers but {len(constants)} force constants. Give 1 or "
            f"{len(centers)}."
        )
    return [centers if umbrella.distance else np.radians(centers), constants]


def check_distance(geometry: Geometry, umbrella: Umbrella, topology: Any, positions: Floats, box: Floats) -> None:
    """In a periodic box, a window must be within reach and each group in one piece."""
    farthest, reach = _axis(umbrella)[0].max(), box.diagonal().min() / 2
    if geometry.nearest_image and farthest > reach:
        raise InputError(
            f"sampling.umbrella: a centre of {farthest:g} nm is beyond half the box, {reach:.2f} nm, where another "
            "image is nearer. Use a larger box."
        )
    frame = mdtraj.Trajectory(positions[None], topology)
    frame.unitcell_vectors = box[None].astype(np.float32)
    whole = distances(geometry, Imager(topology).apply(frame), np.array(geometry.atoms))[0]
    if whole < reach and abs(geometry.value(positions, box) - whole) > _SAME_DISTANCE:
        raise InputError(
            f"sampling.umbrella: the atoms of {geometry.name} lie on several sides of the periodic box. Start from a "
            "structure in which each group is in one piece."
        )


def check_saved(study: Study, topology: Any, saved: Ints) -> None:
    """The analysis sees only the saved atoms, and must find the same ones among them."""
    part = topology.subset(saved) if study.coordinates else None
    for name, definition in study.coordinates.items():
        atoms = own_geometry(f"coordinates.{name}", definition, topology).atoms
        try:
            is_same = saved[own_geometry(name, definition, part).atoms].tolist() == atoms
        except InputError:
            is_same = False
        if not is_same:
            raise InputError(
                f"coordinates.{name} has atoms that are not saved, or that have other numbers among those saved. "
                "Widen sampling.save, or select the atoms by residue number and name."
            )
    if study.sampling.goal:
        _check_names(study, topology.subset(saved))


def _check_names(study: Study, topology: Any) -> None:
    """A run that stops by its analysis would otherwise meet a mistyped name only once it is under way."""
    settings = study.analysis
    catalog = Catalog(
        Coordinates(trajectories=Trajectories(lambda: topology, [], [])), study.coordinates, settings.reference
    )
    defining = [one.coordinate for text in (settings.define or {}).values() for one in parse_condition(text)]
    for name in (*defining, *(settings.surface or ()), *(settings.observe or ())):
        catalog.name_of(name, also=[*catalog.by_residue, "distance", "dihedral", "distance_2", "dihedral_2"])
