"""Undoing the periodic box: molecules made whole, and those that touch put side by side."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import mdtraj
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from xtram.numerics import Ints, members, thinned
from xtram_systems.chemistry import is_monomer, is_solvent, is_water, links

_BY_CONTACT = 12  # the largest molecules. The others, such as water and lipids, go round them
_OWN_PROBES, _OTHER_PROBES = 20, 100  # atoms among which the closest contact is sought


class Imager:
    """For the frames of one topology."""

    def __init__(self, topology: Any) -> None:
        pairs, self.molecule_of = _close_pairs(topology)
        self._tree = _spanning(pairs, self.molecule_of)
        molecules = members(self.molecule_of, int(self.molecule_of.max()) + 1)
        solutes = sorted(
            (one for one in molecules if not is_water(topology.atom(one[0]).residue)), key=len, reverse=True
        )
        self._large = solutes[:_BY_CONTACT] or molecules[:1]
        large = {int(one[0]) for one in self._large}
        self._small = np.array([one[0] for one in molecules if one[0] not in large], dtype=int)

    def apply(self, frames: Any) -> Any:
        """In place. The largest molecule's first atom stays where it is."""
        if frames.unitcell_lengths is None or not frames.unitcell_lengths.all():
            return frames
        if len(self._tree):
            frames.make_molecules_whole(inplace=True, sorted_bonds=self._tree)
        placed = self._large[0]
        for atoms in self._large[1:]:
            frames.xyz[:, atoms] += _shift_into_contact(
                frames, thinned(placed, _OTHER_PROBES), thinned(atoms, _OWN_PROBES)
            )
            placed = np.concatenate([placed, atoms])
        if len(self._small):
            shifts = np.zeros((len(frames), self.molecule_of.max() + 1, 3), np.float32)
            shifts[:, self.molecule_of[self._small]] = _shifts_round(frames, placed, self._small)
            frames.xyz += shifts[:, self.molecule_of]
        return frames


def _shift_into_contact(frames: Any, placed: Ints, atoms: Ints) -> Any:
    """(frames, 1, 3). By the closest pair: the centres of a long protein and its ligand may be half a box apart."""
    pairs = np.stack(np.meshgrid(placed, atoms), axis=-1).reshape(-1, 2)
    nearest = mdtraj.compute_displacements(frames, pairs)
    closest, each = np.square(nearest).sum(axis=2).argmin(axis=1), np.arange(len(frames))
    now = frames.xyz[each, pairs[closest, 1]] - frames.xyz[each, pairs[closest, 0]]
    return _whole_cells(frames, (nearest[each, closest] - now)[:, None])


def _shifts_round(frames: Any, placed: Ints, firsts: Ints) -> Any:
    return _whole_cells(frames, frames.xyz[:, placed].mean(axis=1, keepdims=True) - frames.xyz[:, firsts])


def _whole_cells(frames: Any, vectors: Any) -> Any:
    boxes = frames.unitcell_vectors
    return np.rint(vectors @ np.linalg.inv(boxes)) @ boxes


def _close_pairs(topology: Any) -> tuple[Ints, Ints]:
    """Pairs of atoms that are surely close, and each atom's molecule.

    They are the bonds. Only what those leave in pieces, within a residue or along a polymer, is joined by its order.
    """
    bonds = np.array([(one.index, other.index) for one, other in topology.bonds], int).reshape(-1, 2)
    bonded = {topology.atom(index).residue.index for index in np.unique(bonds)}
    beads = [
        (before, after)
        for chain in topology.chains
        for before, after in pairwise(chain.residues)
        if not {before.index, after.index} & bonded and _may_be_a_bead(before) and _may_be_a_bead(after)
    ]
    in_a_row = [pair for residue in topology.residues for pair in pairwise(atom.index for atom in residue.atoms)]
    in_a_row += [(one.atom(one.n_atoms - 1).index, other.atom(0).index) for one, other in links(topology) + beads]
    piece_of, guesses = _components(bonds, topology.n_atoms), np.array(in_a_row, int).reshape(-1, 2)
    pairs = np.vstack([bonds, guesses[piece_of[guesses[:, 0]] != piece_of[guesses[:, 1]]]])
    return pairs, _components(pairs, topology.n_atoms)


def _components(pairs: Ints, size: int) -> Ints:
    return np.asarray(csgraph.connected_components(_graph(pairs, size), directed=False)[1])


def _may_be_a_bead(residue: Any) -> bool:
    """Of a coarse-grained chain, unlike a lipid."""
    return bool(residue.n_atoms < 8 and not is_solvent(residue) and not is_monomer(residue))


def _spanning(pairs: Ints, molecule_of: Ints) -> Ints:
    """(atom, next atom) through every molecule from its first, with parents before their children."""
    root = len(molecule_of)  # one more node joins the molecules
    firsts = np.unique(molecule_of, return_index=True)[1]
    joined = np.vstack([pairs, np.column_stack([np.full(len(firsts), root), firsts])])
    order, parents = csgraph.breadth_first_order(_graph(joined, root + 1), root, directed=False)
    children = order[1:][parents[order[1:]] != root]
    return np.column_stack([parents[children], children]).astype(np.int32)


def _graph(pairs: Ints, size: int) -> Any:
    return sparse.csr_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(size, size))


def molecules_of(topology: Any) -> Ints:
    """The number of each atom's molecule."""
    return _close_pairs(topology)[1]


def with_their_molecules(topology: Any, atoms: Ints) -> Ints:
    molecule_of = molecules_of(topology)
    return np.flatnonzero(np.isin(molecule_of, molecule_of[atoms]))
