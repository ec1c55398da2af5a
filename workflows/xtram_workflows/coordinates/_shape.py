"""The size and the secondary structure of a molecule, and what NMR sees of its backbone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import mdtraj
import numpy as np
from mdtraj.nmr.scalar_couplings import J3_HN_HA_coefficients
from numpy.typing import NDArray

from xtram.numerics import Floats, Ints
from xtram_systems.chemistry import atom_numbers
from xtram_workflows.coordinates._measuring import Probe, first_frame, pieces_of
from xtram_workflows.coordinates._residues import amino_acids, is_heavy, masses_of, molecule_atoms, neighbors_of
from xtram_workflows.coordinates._variables import backbone_dihedrals
from xtram_workflows.recording import Rows, Trajectories

_STRETCH, _MARGIN = 300, 12  # residues. A π helix and its neighbours span ten


def radii_of_gyration(trajectories: Trajectories) -> list[Floats]:
    """In nm, weighted by mass. mdtraj's own would measure from the unweighted centre."""
    atoms = molecule_atoms(trajectories.topology)
    masses = masses_of(trajectories.topology, atoms)
    shares = masses / masses.sum()

    def radius(frames: Any, local: Ints) -> Floats:
        positions = frames.xyz[:, local].astype(float)
        positions -= (shares @ positions)[:, None]
        return np.asarray(np.sqrt(np.square(positions).sum(axis=2) @ shares))

    return Probe("rg", atoms, radius, (masses,)).values(trajectories)


def helices(trajectories: Trajectories) -> list[Rows]:
    """(frames, amino acids): 1 where DSSP calls the residue an α, 3₁₀ or π helix."""
    residues = amino_acids(trajectories.topology, "helicity")

    pieces: list[tuple[Any, Ints, list[int]]] = []

    def is_helical(frames: Any, local: Ints) -> NDArray[Any]:
        pieces[:] = pieces or _stretches(frames.topology, local)
        parts = ((mdtraj.Trajectory(frames.xyz[:, atoms], topology), columns) for topology, atoms, columns in pieces)
        return np.hstack([mdtraj.compute_dssp(part)[:, columns] == "H" for part, columns in parts])

    return Probe("helices", np.array([one.atom(0).index for one in residues]), is_helical).table(
        trajectories, len(residues)
    )


def _stretches(topology: Any, atoms: Ints) -> Iterator[tuple[Any, Ints, list[int]]]:
    """DSSP's time grows as the square of the residues, and a helix depends only on those nearby in the chain.

    Each stretch has its topology, its atoms, and the places in it of some of the residues that hold the ``atoms``.
    """
    wanted = [topology.atom(index).residue.index for index in atoms]
    for start in range(0, len(wanted), _STRETCH):
        own = wanted[start : start + _STRETCH]
        first, last = max(own[0] - _MARGIN, 0), min(own[-1] + _MARGIN, topology.n_residues - 1)
        if len(wanted) <= _STRETCH:
            first, last = 0, topology.n_residues - 1
        inside = np.array([atom.index for k in range(first, last + 1) for atom in topology.residue(k).atoms])
        yield _part_of(topology, first, last), inside, [index - first for index in own]


def _part_of(topology: Any, first: int, last: int) -> Any:
    """Without bonds. mdtraj's own ``subset`` goes through the whole topology."""
    part, chains = mdtraj.Topology(), {}
    for residue in map(topology.residue, range(first, last + 1)):
        if residue.chain.index not in chains:
            chains[residue.chain.index] = part.add_chain()
        copy = part.add_residue(residue.name, chains[residue.chain.index], residue.resSeq)
        for atom in residue.atoms:
            part.add_atom(atom.name, atom.element, copy)
    return part


def helicities(trajectories: Trajectories) -> list[Floats]:
    """The share of the amino acids that are helical."""
    return [
        np.concatenate([np.zeros(0), *(piece.mean(axis=1, dtype=float) for piece in pieces_of(table))])
        for table in helices(trajectories)
    ]


def coupled_residues(topology: Any) -> list[Any]:
    """Those that have a φ and an amide hydrogen."""
    return [topology.atom(index).residue for index in _coupled_quartets(topology)[:, 2]]


def j_couplings(trajectories: Trajectories) -> list[Rows]:
    """(frames, coupled residues): ³J(HN,Hα) in Hz, by the Karplus curve of Vögeli, Ying, Grishaev and Bax (2007).

    The Hα of a D residue is on the other side, so its curve is the mirror image.
    """
    topology, curve = trajectories.topology, J3_HN_HA_coefficients["Bax2007"]
    quartets = _coupled_quartets(topology)
    betas = np.array([atom_numbers(topology.atom(alpha).residue).get("CB", alpha) for alpha in quartets[:, 2]])
    start = first_frame(trajectories).xyz[0]
    arms = start[np.column_stack([quartets[:, [1, 3]], betas])] - start[quartets[:, [2]]]  # from Cα to N, C and Cβ
    hands = np.where(np.linalg.det(arms) < 0, -1, 1)

    def couplings(frames: Any, local: Ints) -> NDArray[Any]:
        cosines = np.cos(hands * mdtraj.compute_dihedrals(frames, local) + curve["phi0"])
        return np.asarray(curve["A"] * cosines**2 + curve["B"] * cosines + curve["C"])

    return Probe("couplings", quartets, couplings, (hands,)).table(trajectories, len(quartets))


def _coupled_quartets(topology: Any) -> Ints:
    """Those with a hydrogen on N and on Cα. Proline and N-methyl residues lack the first, and Aib the second."""
    neighbors, quartets = neighbors_of(topology), backbone_dihedrals(topology, "phi")

    def has_hydrogens(nitrogen: int, alpha: int) -> bool:
        heavy = [sum(is_heavy(topology.atom(index)) for index in neighbors[one]) for one in (nitrogen, alpha)]
        return heavy[0] < 3 and heavy[1] < 4 and topology.atom(nitrogen).residue.name not in ("PRO", "HYP", "DPR")

    return quartets.compress([has_hydrogens(*pair) for pair in quartets[:, 1:3]], axis=0)
