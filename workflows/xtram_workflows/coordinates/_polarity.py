"""How much of its polarity a molecule shows to the solvent: its polar surface, and its hydrogen bonds with itself."""

from __future__ import annotations

from typing import Any

import mdtraj
import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_workflows.coordinates._measuring import Probe
from xtram_workflows.coordinates._residues import is_heavy, molecule_atoms, neighbors_of
from xtram_workflows.recording import Trajectories

_SPHERE_POINTS = 100  # for each atom. Their error of 2 % in one frame averages out as the molecule tumbles
_REACH, _LEAST_ANGLE = 0.25, np.radians(120)  # from H to the acceptor in nm, and at H (Baker and Hubbard, 1984)
_MOST_PAIRS = 20_000  # of a polar hydrogen and an acceptor, as in a protein of 80 residues


def polar_surface_areas(trajectories: Trajectories) -> list[Floats]:
    """In nm²: the solvent-accessible surface of nitrogen, oxygen and their hydrogens, for a probe of 0.14 nm."""
    atoms, (acceptors, protons) = _atoms(trajectories), _polar_atoms(trajectories)
    polar = np.searchsorted(atoms, [*acceptors, *protons])

    def area(frames: Any, local: Ints) -> Floats:
        if not len(polar):
            return np.zeros(len(frames))
        areas = mdtraj.shrake_rupley(frames.atom_slice(local), n_sphere_points=_SPHERE_POINTS, atom_indices=polar)
        return np.asarray(areas[:, polar].sum(axis=1), float)

    return Probe("psa", atoms, area).values(trajectories)


def hydrogen_bond_counts(trajectories: Trajectories) -> list[Floats]:
    """Within the molecule, from N-H or O-H to N or O. mdtraj's own function gives no count for each frame."""
    neighbors, (acceptors, protons) = neighbors_of(trajectories.topology), _polar_atoms(trajectories)
    if len(acceptors) * len(protons) > _MOST_PAIRS:
        raise InputError(
            f"hydrogen_bonds is for molecules with up to {_MOST_PAIRS:,} pairs of a donor and an acceptor."
        )
    triples = [(neighbors[one][0], one, other) for one in protons for other in acceptors if other != neighbors[one][0]]
    if not triples:
        return [np.zeros(len(frames)) for frames in trajectories.saved]

    def count(frames: Any, local: Ints) -> Floats:
        is_near = mdtraj.compute_distances(frames, local[:, 1:]) < _REACH
        return np.asarray((is_near & (mdtraj.compute_angles(frames, local) > _LEAST_ANGLE)).sum(axis=1), float)

    return Probe("hydrogen bonds", np.array(triples), count, whole=False).values(trajectories)


def _atoms(trajectories: Trajectories) -> Ints:
    return np.sort(trajectories.graph.atoms) if trajectories.graph else molecule_atoms(trajectories.topology)


def _polar_atoms(trajectories: Trajectories) -> tuple[list[int], list[int]]:
    """The nitrogens and oxygens, and the hydrogens on those."""
    topology, atoms = trajectories.topology, _atoms(trajectories).tolist()
    if all(is_heavy(topology.atom(index)) for index in atoms):
        raise InputError("psa and hydrogen_bonds need the hydrogens, which were not saved.")
    neighbors = neighbors_of(topology)
    polar = [index for index in atoms if topology.atom(index).element.symbol in ("N", "O")]
    return polar, [one for index in polar for one in neighbors[index] if not is_heavy(topology.atom(one))]
