"""Features of molecular coordinates, computed by mdtraj chunk by chunk and cached."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from itertools import combinations
from typing import Any

import mdtraj
import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram.numerics import Ints, thinned
from xtram_workflows.coordinates._imaging import Imager, with_their_molecules
from xtram_workflows.coordinates._selection import backbone_dihedrals, select_atoms
from xtram_workflows.recording import Coordinates, Feature, Trajectories

_MAX_FEATURES = 5000  # TICA holds a few matrices of this size squared
_MAX_DISTANCE_ATOMS = 101  # whose distances stay within that
_FOLDING_RESIDUES = 8  # a shorter peptide can go through all its states within a small RMSD
_HELIX_MARGIN = 2  # residues at each end that DSSP cannot call helical


def ramachandran(coordinates: Coordinates, selection: str | None) -> list[Feature] | None:
    """φ and ψ in degrees, if there is exactly one such pair."""
    stored = {feature.name: feature for feature in coordinates.features}
    if "phi" in stored and "psi" in stored:
        return [_in_degrees(stored[name]) for name in ("phi", "psi")]
    if coordinates.trajectories is None:
        return None
    phi, psi = (_dihedrals(coordinates.trajectories.topology, name, selection) for name in ("phi", "psi"))
    if not len(phi) == len(psi) == 1:
        return None
    angles = _angles(coordinates.trajectories, np.concatenate([phi, psi]))
    return [
        Feature(name, [np.degrees(one[:, k]) for one in angles], "deg", (-180, 180))
        for k, name in enumerate(("phi", "psi"))
    ]


def molecular_features(trajectories: Trajectories, kind: str, selection: str | None) -> list[NDArray[Any]]:
    """(frames, features) for each walker: "dihedrals" (cos and sin), "distances" or aligned "positions"."""
    topology = trajectories.topology
    if kind == "dihedrals":
        quartets = np.concatenate([_dihedrals(topology, name, selection) for name in ("phi", "psi")])
        if not len(quartets):
            raise InputError(
                "There are no backbone dihedrals. Use --features distances or positions, with --selection."
            )
        quartets = thinned(quartets, _MAX_FEATURES // 2) if selection is None else quartets
        _check_count(2 * len(quartets))
        return [np.hstack([np.cos(angles), np.sin(angles)]) for angles in _angles(trajectories, quartets)]
    most = _MAX_FEATURES // 3 if kind == "positions" else _MAX_DISTANCE_ATOMS
    atoms = _default_atoms(topology, most) if selection is None else select_atoms(topology, selection)
    if kind == "positions":
        _check_count(3 * len(atoms))
        return _positions(trajectories, atoms)
    _check_count((len(atoms) - 1) * (len(atoms) - 2) // 2)
    # The distance between the Cα of neighbouring residues is all but fixed.
    alpha = {int(i): topology.atom(i).residue.index for i in atoms if topology.atom(i).name == "CA"}
    pairs = np.array(
        [(a, b) for a, b in combinations(atoms.tolist(), 2) if not (a in alpha and alpha.get(b) == alpha[a] + 1)]
    )
    if not len(pairs):
        raise InputError(f"The {len(atoms)} selected atoms have no distance to measure. Select more with --selection.")
    return _on_whole(
        trajectories, pairs, "distances", lambda chunk, local: mdtraj.compute_distances(chunk, local, periodic=False)
    )


def helix_fractions(trajectories: Trajectories) -> list[NDArray[Any]]:
    """The share of residues that DSSP calls helical, in each frame."""
    atoms = select_atoms(trajectories.topology, "protein")

    def fraction(chunk: Any, _: Ints) -> NDArray[Any]:
        codes = mdtraj.compute_dssp(chunk)
        return np.asarray((codes == "H").sum(axis=1) / np.maximum((codes != "NA").sum(axis=1) - _HELIX_MARGIN, 1))

    return _on_whole(trajectories, atoms, "helix", fraction)


def distances_from_start(trajectories: Trajectories) -> list[NDArray[Any]] | None:
    """Each frame's Cα RMSD in nm from its walker's first. None without a few residues of protein."""
    atoms = np.asarray(trajectories.topology.select("protein and name CA"))
    if len(atoms) < _FOLDING_RESIDUES:
        return None
    part = trajectories.topology.subset(atoms)
    walkers = _on_whole(trajectories, atoms, "positions", lambda chunk, local: chunk.xyz[:, local])
    return [mdtraj.rmsd(frames, frames) for frames in (mdtraj.Trajectory(one, part) for one in walkers if len(one))]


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


def _angles(trajectories: Trajectories, quartets: Ints) -> list[NDArray[Any]]:
    atoms = np.unique(quartets)
    local = np.searchsorted(atoms, quartets)
    return trajectories.measure(
        lambda chunk: mdtraj.compute_dihedrals(chunk, local), atoms, _key("dihedrals", quartets)
    )


def _positions(trajectories: Trajectories, atoms: Ints) -> list[NDArray[Any]]:
    walkers = _on_whole(trajectories, atoms, "positions", lambda chunk, local: chunk.xyz[:, local])
    part = trajectories.topology.subset(atoms)
    reference = mdtraj.Trajectory(next(one for one in walkers if len(one))[:1].copy(), part)
    return [mdtraj.Trajectory(one, part).superpose(reference).xyz.reshape(len(one), -1) for one in walkers]


def _on_whole(
    trajectories: Trajectories, indices: Ints, name: str, measure: Callable[[Any, Ints], NDArray[Any]]
) -> list[NDArray[Any]]:
    """Measure on the molecules that hold these atoms, made whole and put side by side."""
    atoms = with_their_molecules(trajectories.topology, indices.ravel())
    imager, local = Imager(trajectories.topology.subset(atoms)), np.searchsorted(atoms, indices)
    return trajectories.measure(
        lambda chunk: measure(imager.apply(chunk), local), atoms, _key(f"imaged {name}", indices)
    )


def _default_atoms(topology: Any, most: int) -> Ints:
    """One atom of each residue, or the heavy atoms of a small molecule. Of too many, evenly spaced ones."""
    atoms = np.array(
        [
            atom.index
            for atom in topology.atoms
            if atom.name == "C1'" or (atom.name == "CA" and atom.residue.is_protein)
        ],
        dtype=int,
    )
    return thinned(atoms if len(atoms) > 3 else select_atoms(topology, "not water and not element H"), most)


def _check_count(count: int) -> None:
    if count > _MAX_FEATURES:
        raise InputError(
            f"{count:,} features is over the limit of {_MAX_FEATURES:,}. Select fewer atoms with --selection."
        )


def _key(name: str, indices: Ints) -> str:
    return f"{name} {hashlib.sha256(indices.astype(np.int64).tobytes()).hexdigest()}"
