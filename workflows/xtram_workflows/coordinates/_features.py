"""The many coordinates at once from which states are found."""

from __future__ import annotations

from itertools import combinations
from typing import Any

import mdtraj
import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram.numerics import MANY_FRAMES, Ints, thinned
from xtram_workflows.collective_variables import Dihedral
from xtram_workflows.coordinates._measuring import Probe, pieces_of
from xtram_workflows.coordinates._residues import is_on_trace
from xtram_workflows.coordinates._selection import select_atoms
from xtram_workflows.coordinates._variables import backbone_dihedrals, dihedrals
from xtram_workflows.recording import Coordinates, Feature, Rows, Trajectories

_MAX_FEATURES = 5000  # TICA holds a few matrices of this size squared
_MAX_DISTANCE_ATOMS = 101  # whose distances stay within that
_FOLDING_RESIDUES = 8  # a shorter peptide can go through all its states within a small RMSD


def ramachandran(coordinates: Coordinates, selection: str | None) -> list[Feature] | None:
    """φ and ψ in degrees, if there is exactly one such pair."""
    stored, trajectories = {feature.name: feature for feature in coordinates.features}, coordinates.trajectories
    if "phi" in stored and "psi" in stored:
        return [_in_degrees(stored[name]) for name in ("phi", "psi")]
    if trajectories is None:
        return None
    found = {name: _dihedrals(trajectories.topology, name, selection) for name in ("phi", "psi")}
    if any(len(quartets) != 1 for quartets in found.values()):
        return None
    both = np.concatenate(list(found.values()))
    angles = dihedrals(both).values(trajectories)
    precision = np.float32 if sum(map(len, angles)) > MANY_FRAMES else np.float64
    return [
        Feature.of(
            Dihedral.of_atoms(name, both[k].tolist()), [np.degrees(one[:, k], dtype=precision) for one in angles]
        )
        for k, name in enumerate(found)
    ]


def has_one_ramachandran(coordinates: Coordinates, selection: str | None) -> bool:
    """Nothing is measured."""
    if {"phi", "psi"} <= {feature.name for feature in coordinates.features}:
        return True
    trajectories = coordinates.trajectories
    return trajectories is not None and all(
        len(_dihedrals(trajectories.topology, name, selection)) == 1 for name in ("phi", "psi")
    )


def molecular_features(trajectories: Trajectories, kind: str, selection: str | None) -> list[Rows]:
    """(frames, features) for each walker: "dihedrals" (cos and sin), "distances" or aligned "positions"."""
    topology = trajectories.topology
    if kind == "dihedrals":
        quartets = np.concatenate([_dihedrals(topology, name, selection) for name in ("phi", "psi")])
        if not len(quartets):
            raise InputError(
                "There are no backbone dihedrals. Use --features distances or positions, with --selection."
            )
        quartets = thinned(quartets, _MAX_FEATURES // 2) if selection is None else quartets
        return Probe("waves", quartets, _waves, whole=False).table(
            trajectories, checked_feature_count(2 * len(quartets))
        )
    most = _MAX_FEATURES // 3 if kind == "positions" else _MAX_DISTANCE_ATOMS
    atoms = _default_atoms(topology, most) if selection is None else select_atoms(topology, selection)
    if kind == "positions":
        checked_feature_count(3 * len(atoms))
        return _aligned_positions(trajectories, atoms)
    checked_feature_count((len(atoms) - 1) * (len(atoms) - 2) // 2)
    # The distance between the Cα of neighbouring residues is all but fixed.
    alpha = {int(i): topology.atom(i).residue.index for i in atoms if topology.atom(i).name == "CA"}
    pairs = np.array(
        [(a, b) for a, b in combinations(atoms.tolist(), 2) if not (a in alpha and alpha.get(b) == alpha[a] + 1)]
    )
    if not len(pairs):
        raise InputError(f"The {len(atoms)} selected atoms have no distance to measure. Select more with --selection.")
    probe = Probe("distances", pairs, lambda frames, local: mdtraj.compute_distances(frames, local, periodic=False))
    return probe.table(trajectories, len(pairs))


def can_fold(topology: Any) -> bool:
    return len(_trace_atoms(topology)) >= _FOLDING_RESIDUES


def check_can_fold(topology: Any) -> None:
    if not can_fold(topology):
        raise InputError(
            f'reference = "auto" looks for a fold, which needs a chain of {_FOLDING_RESIDUES} residues or more. This '
            f"has {len(_trace_atoms(topology))}. Name a structure, or leave the reference out."
        )


def traces_of(trajectories: Trajectories, rows: Ints) -> Any:
    """The Cα atoms, as an mdtraj trajectory. The ascending ``rows`` count the frames of all walkers in a row."""
    found, first = [], 0
    for table in _positions(trajectories, _trace_atoms(trajectories.topology)):
        for piece in pieces_of(table):
            found.append(piece[rows[(first <= rows) & (rows < first + len(piece))] - first])
            first += len(piece)
    return _as_frames(np.concatenate(found))


def _trace_atoms(topology: Any) -> Ints:
    return np.array([atom.index for atom in topology.atoms if is_on_trace(atom)], dtype=int)


def farthest_from_start(trajectories: Trajectories) -> float | None:
    """The largest RMSD in nm of any frame from its walker's first. None without a few residues of a polymer."""
    if not can_fold(trajectories.topology):
        return None
    atoms = _trace_atoms(trajectories.topology)
    return max(
        float(mdtraj.rmsd(_as_frames(piece), _as_frames(table[:1])).max())
        for table in _positions(trajectories, atoms)
        for piece in pieces_of(table)
    )


def _in_degrees(feature: Feature) -> Feature:
    radians = feature.unit.lower().startswith("rad")
    if not feature.unit and max(np.abs(one).max(initial=0) for one in feature.values) < 2 * np.pi + 0.01:
        raise InputError(
            f"{feature.name} stays within 2π, so it may be in radians. Head its column '{feature.name} (rad)' or "
            "'(deg)'."
        )
    return Feature(feature.name, [np.degrees(one) if radians else one for one in feature.values], "deg", (-180, 180))


def _dihedrals(topology: Any, name: str, selection: str | None) -> Ints:
    """Those about a bond with a selected atom."""
    quartets = backbone_dihedrals(topology, name)
    return (
        quartets
        if selection is None
        else quartets[np.isin(quartets[:, 1:3], select_atoms(topology, selection)).any(axis=1)]
    )


def _waves(frames: Any, quartets: Ints) -> NDArray[Any]:
    angles = mdtraj.compute_dihedrals(frames, quartets)
    return np.hstack([np.cos(angles), np.sin(angles)])


def _positions(trajectories: Trajectories, atoms: Ints) -> list[Rows]:
    probe = Probe("positions", atoms, lambda frames, local: frames.xyz[:, local].reshape(len(frames), -1))
    return probe.table(trajectories, 3 * len(atoms))


def _aligned_positions(trajectories: Trajectories, atoms: Ints) -> list[Rows]:
    first = next(table for table in _positions(trajectories, atoms) if len(table))[:1]

    def aligned(frames: Any, local: Ints) -> NDArray[Any]:
        return np.asarray(_as_frames(frames.xyz[:, local]).superpose(_as_frames(first)).xyz.reshape(len(frames), -1))

    return Probe("aligned", atoms, aligned, (first,)).table(trajectories, 3 * len(atoms))


def _as_frames(rows: NDArray[Any]) -> Any:
    return mdtraj.Trajectory(rows.reshape(len(rows), -1, 3).copy(), None)


def _default_atoms(topology: Any, most: int) -> Ints:
    """One atom of each residue, or the heavy atoms of a small molecule. Of too many, evenly spaced ones."""
    atoms = _trace_atoms(topology)
    return thinned(atoms if len(atoms) > 3 else select_atoms(topology, "not water and not element H"), most)


def checked_feature_count(count: int, remedy: str = "Select fewer atoms with --selection.") -> int:
    if count > _MAX_FEATURES:
        raise InputError(f"{count:,} features is over the limit of {_MAX_FEATURES:,}. {remedy}")
    return count
