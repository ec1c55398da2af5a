"""A reference structure, matched to the simulated atoms, and how near each frame is to it."""

from __future__ import annotations

import difflib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mdtraj
import numpy as np
from scipy import spatial, special

from xtram import InputError
from xtram.data import listed
from xtram.numerics import Floats, Ints
from xtram_workflows.coordinates._imaging import Imager
from xtram_workflows.coordinates._measuring import Probe
from xtram_workflows.coordinates._residues import atoms_by_name, is_heavy, molecule_residues, shape_atoms
from xtram_workflows.files import load_structure
from xtram_workflows.recording import Trajectories

_SAME_RESIDUE = {
    **dict.fromkeys(("HID", "HIE", "HIP", "HSD", "HSE", "HSP"), "HIS"),
    **{"CYX": "CYS", "CYM": "CYS", "ASH": "ASP", "GLH": "GLU", "LYN": "LYS", "MSE": "MET"},
}
_LEAST_STRETCH = 3  # residues in a row: shorter stretches match by chance
_LEAST_MATCH = 0.6  # of the residues of the shorter of the two
_LEAST_ATOMS = 3
# Best, Hummer and Eaton, PNAS 110, 17874 (2013)
_CONTACT, _APART, _STEEPNESS, _SLACK = 0.45, 3, 50.0, 1.8  # nm, residues, 1/nm, and a factor


@dataclass(frozen=True)
class Reference:
    """``atoms`` are the simulation's heavy atoms that the file has too, and ``positions`` are theirs there in nm.

    ``fitted`` are the places in ``atoms`` of those that an RMSD is over. ``warnings`` say what was not matched.
    """

    name: str
    atoms: Ints
    positions: Floats
    fitted: Ints
    residue_count: int
    warnings: list[str]

    @property
    def shape(self) -> Any:
        """The fitted atoms, as an mdtraj trajectory."""
        return mdtraj.Trajectory(self.positions[None, self.fitted], None)


def matched_reference(path: Path, topology: Any) -> Reference:
    structure = load_structure(path)
    if path.suffix.lower() == ".gro":  # the cell of a PDB file is a crystal's, and has broken no molecule
        Imager(structure.topology).apply(structure)
    ours, theirs = molecule_residues(topology), molecule_residues(structure.topology)
    pairs = _by_number(ours, theirs) or _by_sequence(ours, theirs)
    if len(pairs) < _LEAST_MATCH * min(len(ours), len(theirs)):
        raise InputError(
            f"{path} is another molecule: {len(pairs)} of its {len(theirs)} residues ({_start_of(theirs)}) match the "
            f"simulation's {len(ours)} ({_start_of(ours)})."
        )
    matches = {
        atom.index: known[atom.name]
        for mine, known in ((mine, atoms_by_name(other)) for mine, other in pairs)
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


def _kind(residue: Any) -> str:
    """Without the marks of protonation, and of a nucleotide's place at an end."""
    name = str(residue.name).upper()
    is_nucleotide = "C4'" in atoms_by_name(residue)
    return name.rstrip("35").removeprefix("R") if is_nucleotide else _SAME_RESIDUE.get(name, name)


def _by_number(ours: list[Any], theirs: list[Any]) -> list[tuple[Any, Any]]:
    """Only if numbers are unique, and every residue of one of the two has the same number and name in the other."""
    mine, known = ({(one.resSeq, _kind(one)): one for one in residues} for residues in (ours, theirs))
    is_clear = len(mine) == len(ours) and len(known) == len(theirs)
    pairs = [(residue, known[key]) for key, residue in mine.items() if key in known]
    return pairs if is_clear and len(pairs) == min(len(ours), len(theirs)) else []


def _by_sequence(ours: list[Any], theirs: list[Any]) -> list[tuple[Any, Any]]:
    matcher = difflib.SequenceMatcher(None, [*map(_kind, ours)], [*map(_kind, theirs)], autojunk=False)
    least = min(_LEAST_STRETCH, len(ours), len(theirs))
    stretches = (block for block in matcher.get_matching_blocks() if block.size >= least)
    return [(ours[mine + k], theirs[other + k]) for mine, other, size in stretches for k in range(size)]


def _start_of(residues: list[Any]) -> str:
    return "-".join(one.name for one in residues[:5]) + "-..." * (len(residues) > 5)


def rmsds(reference: Reference, trajectories: Trajectories) -> list[Floats]:
    """In nm, after the best fit."""

    def rmsd(frames: Any, local: Ints) -> Floats:
        return np.asarray(mdtraj.rmsd(mdtraj.Trajectory(frames.xyz[:, local], None), reference.shape), float)

    return Probe("rmsd", reference.atoms[reference.fitted], rmsd, (reference.positions,)).values(trajectories)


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
