"""A reference structure, matched to the simulated atoms, and how near each frame is to it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mdtraj
import numpy as np
from scipy import spatial, special

from xtram import InputError
from xtram.data import listed
from xtram.numerics import Floats, Ints
from xtram_systems.chemistry import atom_numbers
from xtram_workflows.coordinates._graphs import graph_of, relabellings_of, using_rdkit
from xtram_workflows.coordinates._imaging import Imager
from xtram_workflows.coordinates._matching import Matching, matchings
from xtram_workflows.coordinates._measuring import Probe, first_frame
from xtram_workflows.coordinates._residues import chain_name, is_heavy, is_on_trace, molecule_residues, shape_atoms
from xtram_workflows.files import load_structure, read_text
from xtram_workflows.recording import Trajectories

_LEAST_MATCH = 0.6  # of the residues of the shorter of the two
_LEAST_ATOMS = 3  # which fix a superposition
_CLEARLY_BETTER = 0.5  # of the RMSD, for identical chains to be matched in another order than their own
# Best, Hummer and Eaton, PNAS 110, 17874 (2013)
_CONTACT, _APART, _STEEPNESS, _SLACK = 0.45, 3, 50.0, 1.8  # nm, residues, 1/nm, and a factor


@dataclass(frozen=True)
class Reference:
    """``atoms`` are the simulation's heavy atoms that the file has too, and ``positions`` are theirs there in nm.

    ``fitted`` are the places in ``atoms`` of those that an RMSD is over. ``warnings`` say what was not matched.
    One that ``is_found`` is a frame of the simulation itself.
    """

    name: str
    atoms: Ints
    positions: Floats
    fitted: Ints
    residue_count: int
    warnings: list[str]
    is_found: bool = False

    @property
    def shape(self) -> Any:
        """The fitted atoms, as an mdtraj trajectory."""
        return mdtraj.Trajectory(self.positions[None, self.fitted], None)


def matched_reference(path: Path, trajectories: Trajectories) -> Reference:
    if path.suffix.lower() in (".sdf", ".mol"):
        return _from_sdf(path, trajectories)
    structure, topology = load_structure(path), trajectories.topology
    if path.suffix.lower() == ".gro":  # the cell of a PDB file is a crystal's, and has broken no molecule
        Imager(structure.topology).apply(structure)
    ours, theirs = molecule_residues(topology), molecule_residues(structure.topology)
    pairs, *others = matchings(topology, structure.topology)
    if len(pairs) < _LEAST_MATCH * min(len(ours), len(theirs)):
        raise InputError(
            f"{path} is another molecule: {len(pairs)} of its {len(theirs)} residues ({_start_of(theirs)}) match the "
            f"simulation's {len(ours)} ({_start_of(ours)})."
        )
    reference = _reference(path, structure, topology, pairs)
    rivals = [one for one in others if one != pairs]
    if not rivals or not any(map(len, trajectories.saved)):
        return reference
    start = first_frame(trajectories)
    mine, known = _trace_by_residue(start), _trace_by_residue(structure)

    def misfit(matching: Matching) -> float:
        both = [(mine[a.index], known[b.index]) for a, b in matching if a.index in mine and b.index in known]
        shapes = (mdtraj.Trajectory(np.array(side)[None], None) for side in zip(*both, strict=True))
        return float(mdtraj.rmsd(*shapes)[0]) if len(both) >= _LEAST_ATOMS else 0.0

    best = min(rivals, key=misfit)
    if misfit(best) >= _CLEARLY_BETTER * misfit(pairs):
        return reference
    rival = _reference(path, structure, topology, best)
    order = ", ".join(dict.fromkeys(chain_name(one.chain) or str(one.chain.index + 1) for _, one in best))
    rival.warnings.append(f"The identical chains of {path.name} fit much better in the order {order}, which was taken.")
    return rival


def frame_as_reference(trajectories: Trajectories, place: int, warnings: list[str]) -> Reference:
    topology = trajectories.topology
    residues = molecule_residues(topology)
    atoms = np.array([atom.index for residue in residues for atom in residue.atoms if is_heavy(atom)])
    positions = Imager(topology).apply(trajectories.frames(np.array([place]))).xyz[0, atoms].astype(float)
    fitted = np.flatnonzero(np.isin(atoms, shape_atoms(topology)))
    return Reference("the folded structure", atoms, positions, fitted, len(residues), warnings, is_found=True)


def _from_sdf(path: Path, trajectories: Trajectories) -> Reference:
    """Its first record. Atoms are matched by their bonds, since they have no names."""
    graph = trajectories.graph or graph_of(trajectories.topology, first_frame(trajectories).xyz[0], {})
    with using_rdkit():
        from xtram_systems.small_molecules import from_molblock, poses_of

        positions = poses_of(from_molblock(graph.molblock), path.name, read_text(path))[0]
    heavy = [place for place, atom in enumerate(graph.atoms) if is_heavy(trajectories.topology.atom(atom))]
    return Reference(path.name, np.array(graph.in_topology(heavy)), positions[heavy], np.arange(len(heavy)), 1, [])


def _reference(path: Path, structure: Any, topology: Any, pairs: Matching) -> Reference:
    matches = {
        atom.index: known[atom.name]
        for mine, known in ((mine, atom_numbers(other)) for mine, other in pairs)
        for atom in mine.atoms
        if is_heavy(atom) and atom.name in known
    }
    atoms, wanted = np.array(sorted(matches), int), shape_atoms(topology)
    fitted = np.flatnonzero(np.isin(atoms, wanted))
    if len(fitted) < _LEAST_ATOMS:
        names = sorted({topology.atom(index).name for index in wanted})
        raise InputError(f"{path} has the simulation's residues, but not their {listed('atom', names)}.")
    absent = list(dict.fromkeys(str(topology.atom(index).residue) for index in np.setdiff1d(wanted, atoms)))
    warnings = (
        [f"{path.name} has no match for {listed('residue', absent)}, so the RMSD is over the others."] if absent else []
    )
    positions = structure.xyz[0, [matches[atom] for atom in atoms]].astype(float)
    return Reference(path.name, atoms, positions, fitted, len(pairs), warnings)


def _trace_by_residue(frame: Any) -> dict[int, Floats]:
    return {atom.residue.index: frame.xyz[0, atom.index] for atom in frame.topology.atoms if is_on_trace(atom)}


def _start_of(residues: list[Any]) -> str:
    return "-".join(one.name for one in residues[:5]) + "-..." * (len(residues) > 5)


def rmsds(reference: Reference, trajectories: Trajectories) -> list[Floats]:
    """In nm, after the best fit. Where symmetry allows several ways to match the atoms, it is the least."""
    atoms = reference.atoms[reference.fitted]
    orders = relabellings_of(trajectories.graph, atoms)
    shapes = mdtraj.Trajectory(reference.positions[reference.fitted][orders], None)

    def rmsd(frames: Any, local: Ints) -> Floats:
        own = mdtraj.Trajectory(frames.xyz[:, local], None)
        return np.asarray(np.min([mdtraj.rmsd(own, shapes, way) for way in range(len(orders))], axis=0), float)

    return Probe("rmsd", atoms, rmsd, (shapes.xyz,)).values(trajectories)


def native_contacts(reference: Reference, trajectories: Trajectories) -> list[Floats]:
    """The share of the reference's contacts between heavy atoms that are formed, with a soft edge."""
    residues = np.array([trajectories.topology.atom(index).residue.index for index in reference.atoms])
    pairs = spatial.KDTree(reference.positions).query_pairs(_CONTACT, output_type="ndarray")
    pairs = pairs[np.abs(residues[pairs[:, 0]] - residues[pairs[:, 1]]) > _APART]
    if not len(pairs):
        raise InputError(
            f"native_contacts: {reference.name} has no heavy atoms within {_CONTACT} nm that are over {_APART} "
            "residues apart. Use rmsd."
        )
    native = np.linalg.norm(np.subtract(*reference.positions[pairs.T]), axis=1)

    def share(frames: Any, local: Ints) -> Floats:
        distances = mdtraj.compute_distances(frames, local[pairs], periodic=False)
        return np.asarray(special.expit(_STEEPNESS * (_SLACK * native - distances)).mean(axis=1))

    return Probe("contacts", reference.atoms, share, (reference.positions,)).values(trajectories)
