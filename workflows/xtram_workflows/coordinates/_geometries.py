"""Dihedrals and distances: the built-in ones by their names, and the user's own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import mdtraj
import numpy as np
from mdtraj.geometry import dihedral as templates
from numpy.typing import NDArray

from xtram import InputError
from xtram.numerics import Ints
from xtram_workflows.coordinates._imaging import molecules_of
from xtram_workflows.coordinates._measuring import Probe
from xtram_workflows.coordinates._residues import (
    atoms_by_name,
    is_amino_acid,
    is_on_trace,
    linked,
    masses_of,
    residue_labels,
    solute_atoms,
)
from xtram_workflows.coordinates._selection import select_atoms
from xtram_workflows.recording import Feature, Geometry, Trajectories
from xtram_workflows.study import Coordinate

_SIDE_CHAINS = {"chi1_": templates.CHI1_ATOMS, "chi2_": templates.CHI2_ATOMS}


def built_in_geometries(topology: Any) -> dict[str, Geometry]:
    """φ, ψ, ω, χ1 and χ2 of every residue that has them, and the distance from end to end."""
    labels = residue_labels(topology)
    found = {kind + labels[residue.index]: atoms for kind, residue, atoms in _torsions(topology) if None not in atoms}
    geometries = {name: Geometry.of_atoms(name, [atom or 0 for atom in atoms]) for name, atoms in found.items()}
    if ends := _ends(topology):
        geometries["end_to_end"] = replace(Geometry.of_atoms("end_to_end", ends), nearest_image=False)
    return geometries


def _torsions(topology: Any) -> Iterator[tuple[str, Any, list[int | None]]]:
    """As IUPAC has it, a residue's ω is about the bond to the next."""
    for before, after in linked(topology):
        one, other = atoms_by_name(before), atoms_by_name(after)
        if is_amino_acid(before):
            yield "psi", before, [one["N"], one["CA"], one["C"], other.get("N")]
        yield "omega", before, [alpha_of(before), one.get("C"), other.get("N"), alpha_of(after)]
        if is_amino_acid(after):
            yield "phi", after, [one.get("C"), other["N"], other["CA"], other["C"]]
    for residue in filter(is_amino_acid, topology.residues):
        atoms = atoms_by_name(residue)
        for kind, choices in _SIDE_CHAINS.items():
            if names := next((names for names in choices if atoms.keys() >= set(names)), None):
                yield kind, residue, [atoms[name] for name in names]


def alpha_of(residue: Any) -> int | None:
    """Cα, or the methyl carbon that stands in its place in a cap."""
    atoms = atoms_by_name(residue)
    names = ("CA", "CH3", "C") if residue.name in ("NME", "NMA") else ("CA", "CH3")
    return next((atoms[name] for name in names if name in atoms), None)


def _ends(topology: Any) -> list[int]:
    """The first and the last Cα or C1′ of the longest chain. Round a single residue, the caps' methyl carbons."""
    chains: list[list[Any]] = []
    for before, after in linked(topology):
        if not chains or chains[-1][-1] is not before:
            chains.append([before])
        chains[-1].append(after)
    longest = max(chains, key=len, default=[])
    trace = [atom.index for residue in longest for atom in residue.atoms if is_on_trace(atom)]
    if len(trace) < 2:
        trace = [atom for atom in map(alpha_of, longest) if atom is not None]
    return [trace[0], trace[-1]] if len(trace) > 1 else []


def own_geometry(name: str, definition: Coordinate, topology: Any) -> Geometry:
    parts: Sequence[int | str] = definition.dihedral or definition.distance or ()
    groups = [_group(name, part, topology) for part in parts]
    if definition.dihedral and (largest := max(map(len, groups))) > 1:
        raise InputError(f"{name}: each of a dihedral's four selections must be one atom, and one has {largest}.")
    if len({tuple(group) for group in groups}) < len(groups):
        raise InputError(f"{name}: {list(parts)} must be different atoms.")
    molecule_of = molecules_of(topology)
    apart = definition.distance is not None and not np.isin(molecule_of[groups[0]], molecule_of[groups[1]]).any()
    masses = [masses_of(topology, group).tolist() for group in groups]
    return Geometry(name, [group.tolist() for group in groups], masses, nearest_image=apart)


def _group(name: str, part: int | str, topology: Any) -> Ints:
    """Waters and ions have residue numbers too, so a selection takes them only if it has nothing else."""
    if isinstance(part, int):
        if part >= topology.n_atoms:
            raise InputError(f"{name}: {part} is not among the atoms, from 0 to {topology.n_atoms - 1}.")
        return np.array([part])
    try:
        atoms = select_atoms(topology, part)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    solute = np.intersect1d(atoms, solute_atoms(topology))
    return solute if len(solute) else atoms


def measured(geometry: Geometry, trajectories: Trajectories) -> Feature:
    if geometry.is_dihedral:
        angles = dihedrals(np.array([geometry.atoms])).values(trajectories)
        return geometry.feature([np.degrees(one[:, 0], dtype=float) for one in angles])
    depends = (*geometry.masses, [float(geometry.nearest_image)])
    probe = Probe("distance", np.array(geometry.atoms), lambda chunk, at: distances(geometry, chunk, at), depends)
    return geometry.feature(probe.values(trajectories))


def torsions(trajectories: Trajectories, most: int) -> list[Feature]:
    """All built-in dihedrals from one pass over the frames, or none if there are more than ``most``."""
    found = [one for one in built_in_geometries(trajectories.topology).values() if one.is_dihedral]
    if not 0 < len(found) <= most:
        return []
    angles = dihedrals(np.array([one.atoms for one in found])).values(trajectories)
    return [geometry.feature([np.degrees(one[:, k]) for one in angles]) for k, geometry in enumerate(found)]


def dihedrals(quartets: Ints) -> Probe:
    """In radians."""
    return Probe("dihedrals", quartets, mdtraj.compute_dihedrals, whole=False)


def distances(geometry: Geometry, frames: Any, atoms: Ints) -> NDArray[Any]:
    """``atoms`` are the geometry's in ``frames``, whose molecules are whole."""
    groups = np.split(atoms, [len(geometry.groups[0])])
    centers = [
        np.average(frames.xyz[:, group], axis=1, weights=masses)
        for group, masses in zip(groups, geometry.masses, strict=True)
    ]
    if not geometry.nearest_image or frames.unitcell_lengths is None or not frames.unitcell_lengths.all():
        return np.asarray(np.linalg.norm(centers[1] - centers[0], axis=1))
    points = mdtraj.Trajectory(np.stack(centers, axis=1), None, None, frames.unitcell_lengths, frames.unitcell_angles)
    return np.asarray(mdtraj.compute_distances(points, [[0, 1]])[:, 0], float)
