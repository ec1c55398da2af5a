"""The size and the secondary structure of a molecule, and what NMR sees of its backbone."""

from __future__ import annotations

from typing import Any

import mdtraj
import numpy as np
from numpy.typing import NDArray

from xtram.numerics import Floats, Ints
from xtram_workflows.coordinates._measuring import Probe, pieces_of
from xtram_workflows.coordinates._residues import amino_acids, masses_of, molecule_atoms
from xtram_workflows.coordinates._selection import backbone_dihedrals
from xtram_workflows.recording import Rows, Trajectories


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

    def is_helical(frames: Any, local: Ints) -> NDArray[Any]:
        columns = [frames.topology.atom(index).residue.index for index in local]
        return np.asarray(mdtraj.compute_dssp(frames)[:, columns] == "H")

    return Probe("helices", np.array([one.atom(0).index for one in residues]), is_helical).table(
        trajectories, len(residues)
    )


def helicities(trajectories: Trajectories) -> list[Floats]:
    """The share of the amino acids that are helical."""
    return [
        np.concatenate([np.zeros(0), *(piece.mean(axis=1, dtype=float) for piece in pieces_of(table))])
        for table in helices(trajectories)
    ]


def coupled_residues(topology: Any) -> list[Any]:
    """Those that have a φ and an amide hydrogen."""
    residues = (topology.atom(index).residue for index in backbone_dihedrals(topology, "phi")[:, 2])
    return [residue for residue in residues if residue.name not in ("PRO", "HYP")]


def j_couplings(trajectories: Trajectories) -> list[Rows]:
    """(frames, coupled residues): ³J(HN,Hα) in Hz, by the Karplus curve of Vögeli, Ying, Grishaev and Bax (2007)."""
    alphas = np.array([residue.atom("CA").index for residue in coupled_residues(trajectories.topology)])

    def couplings(frames: Any, local: Ints) -> NDArray[Any]:
        quartets, values = mdtraj.compute_J3_HN_HA(frames, model="Bax2007")
        return np.asarray(values[:, np.isin(quartets[:, 2], local)])

    return Probe("couplings", alphas, couplings).table(trajectories, len(alphas))
