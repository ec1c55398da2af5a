"""Dihedrals and distances: the built-in ones by their names, and the user's own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import mdtraj
import numpy as np
from mdtraj.geometry import dihedral as templates

from xtram import InputError
from xtram.numerics import Ints
from xtram_systems.chemistry import MolecularGraph, atom_numbers, has_backbone, links, parent_of, polymers
from xtram_workflows.collective_variables import CollectiveVariable, Dihedral, Distance
from xtram_workflows.coordinates._imaging import molecules_of
from xtram_workflows.coordinates._measuring import Probe, columns_of
from xtram_workflows.coordinates._residues import is_on_trace, masses_of, residue_labels, solute_atoms
from xtram_workflows.coordinates._selection import select_atoms
from xtram_workflows.recording import Feature, Trajectories
from xtram_workflows.study import Coordinate

_SIDE_CHAINS = {"chi1_": templates.CHI1_ATOMS, "chi2_": templates.CHI2_ATOMS}


def built_in_variables(topology: Any, graph: MolecularGraph | None = None) -> dict[str, CollectiveVariable]:
    """φ, ψ, ω, χ1 and χ2 of every residue that has them, the torsions of a graph, and the distance from end to end."""
    labels = residue_labels(topology)
    whole = (one for one in _torsions(topology) if None not in one[2] and one[1].index in labels)
    found = {kind + labels[residue.index]: atoms for kind, residue, atoms in whole}
    variables: dict[str, CollectiveVariable] = {
        name: Dihedral.of_atoms(name, [atom or 0 for atom in atoms]) for name, atoms in found.items()
    }
    if graph:
        variables |= {one.name: Dihedral.of_atoms(one.name, graph.in_topology(one.atoms)) for one in graph.torsions}
    if ends := _ends(topology):
        variables["end_to_end"] = replace(Distance.of_atoms("end_to_end", ends), nearest_image=False)
    return variables


def backbone_dihedrals(topology: Any, name: str) -> Ints:
    """(angles, 4) atoms of every "phi" or "psi", in the order of the residues."""
    quartets = {one.index: atoms for kind, one, atoms in _torsions(topology) if kind == name and None not in atoms}
    return np.array([quartets[index] for index in sorted(quartets)], int).reshape(-1, 4)


def _torsions(topology: Any) -> Iterator[tuple[str, Any, list[int | None]]]:
    """As IUPAC has it, a residue's ω is about the bond to the next."""
    for before, after in links(topology):
        one, other = atom_numbers(before), atom_numbers(after)
        if has_backbone(before):
            yield "psi", before, [one["N"], one["CA"], one["C"], other.get("N")]
        yield "omega", before, [alpha_of(before), one.get("C"), other.get("N"), alpha_of(after)]
        if has_backbone(after):
            yield "phi", after, [one.get("C"), other["N"], other["CA"], other["C"]]
    for residue in filter(has_backbone, topology.residues):
        atoms = atom_numbers(residue)
        for kind, choices in _SIDE_CHAINS.items():
            if names := next((names for names in choices if atoms.keys() >= set(names)), None):
                yield kind, residue, [atoms[name] for name in names]


def alpha_of(residue: Any) -> int | None:
    """Cα, or the methyl carbon that stands in its place in a cap."""
    atoms = atom_numbers(residue)
    names = ("CA", "CH3", "C") if parent_of(residue.name) == "NME" else ("CA", "CH3")
    return next((atoms[name] for name in names if name in atoms), None)


def _ends(topology: Any) -> list[int]:
    """The first and the last Cα or C1′ of the longest chain. Round a single residue, the caps' methyl carbons."""
    longest: list[Any] = max(polymers(topology), key=len, default=[])
    trace = [atom.index for residue in longest for atom in residue.atoms if is_on_trace(atom)]
    if len(trace) < 2:
        trace = [atom for atom in map(alpha_of, longest) if atom is not None]
    return [trace[0], trace[-1]] if len(trace) > 1 else []


def own_variable(name: str, definition: Coordinate, topology: Any) -> CollectiveVariable:
    kind, parts = definition.kind, definition.given
    groups = [_group(name, part, topology) for part in parts]
    if not kind.takes_groups and (largest := max(map(len, groups))) > 1:
        raise InputError(f"{name}: each of a {kind.kind}'s selections must be one atom, and one has {largest}.")
    if len({tuple(group) for group in groups}) < len(groups):
        raise InputError(f"{name}: {list(parts)} must be different atoms.")
    molecule_of = molecules_of(topology)
    apart = kind.takes_groups and not all(
        np.isin(molecule_of[one], molecule_of[other]).any() for one, other in pairwise(groups)
    )
    masses = [masses_of(topology, group).tolist() for group in groups]
    return kind(name, [group.tolist() for group in groups], masses, nearest_image=apart)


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


def measured(variable: CollectiveVariable, trajectories: Trajectories) -> Feature:
    if isinstance(variable, Dihedral):  # mdtraj's needs no whole molecules, which saves most of the time
        angles = dihedrals(np.array([variable.atoms])).values(trajectories)
        return Feature.of(variable, [np.degrees(one[:, 0], dtype=float) for one in angles])
    depends = (*variable.masses, [float(variable.nearest_image)])
    return Feature.of(
        variable, Probe(variable.kind, np.array(variable.atoms), variable.on_frames, depends).values(trajectories)
    )


def torsion_count(trajectories: Trajectories) -> int:
    return len(_built_in_dihedrals(trajectories))


def torsions(trajectories: Trajectories) -> Iterator[Feature]:
    """All built-in dihedrals, from one pass over the frames. Only a few are in memory at a time."""
    if found := _built_in_dihedrals(trajectories):
        table = dihedrals(np.array([one.atoms for one in found])).table(trajectories, len(found))
        for variable, column in zip(found, columns_of(table), strict=True):
            yield Feature.of(variable, [np.degrees(one) for one in column])


def _built_in_dihedrals(trajectories: Trajectories) -> list[CollectiveVariable]:
    variables = built_in_variables(trajectories.topology, trajectories.graph)
    return [one for one in variables.values() if isinstance(one, Dihedral)]


def dihedrals(quartets: Ints) -> Probe:
    """In radians."""
    return Probe("dihedrals", quartets, mdtraj.compute_dihedrals, whole=False)
