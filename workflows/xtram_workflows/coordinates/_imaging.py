"""Undoing the periodic box: molecules made whole, and those that touch put side by side."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import mdtraj
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from xtram.numerics import Ints, members, thinned
from xtram_workflows.coordinates._residues import is_monomer, is_solvent

_BY_CONTACT = 12  # the largest molecules. The others, such as water and lipids, go round them
_OWN_PROBES, _OTHER_PROBES = 20, 100  # atoms among which the closest contact is sought


class Imager:
    """For the frames of one topology."""

    def __init__(self, topology: Any) -> None:
        links, self.molecule_of = _links(topology)
        self._tree = _spanning(links, self.molecule_of)
        molecules = members(self.molecule_of, int(self.molecule_of.max()) + 1)
        solutes = sorted(
            (one for one in molecules if not topology.atom(one[0]).residue.is_water), key=len, reverse=True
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


def _links(topology: Any) -> tuple[Ints, Ints]:
    """Pairs of atoms that are surely close, and each atom's molecule. Many files have bonds for some residues only."""
    pairs = [(one.index, other.index) for one, other in topology.bonds]
    bonded = {topology.atom(index).residue.index for pair in pairs for index in pair}
    for residue in topology.residues:
        pairs += pairwise(atom.index for atom in residue.atoms)
    for chain in topology.chains:
        for before, after in pairwise(chain.residues):
            beads = not {before.index, after.index} & bonded and _may_be_a_bead(before) and _may_be_a_bead(after)
            if beads or (is_monomer(before) and is_monomer(after)):
                pairs.append((before.atom(before.n_atoms - 1).index, after.atom(0).index))
    links = np.array(pairs, dtype=int).reshape(-1, 2)
    return links, csgraph.connected_components(_graph(links, topology.n_atoms), directed=False)[1]


def _may_be_a_bead(residue: Any) -> bool:
    """Of a coarse-grained chain, unlike a lipid."""
    return bool(residue.n_atoms < 8 and not is_solvent(residue))


def _spanning(links: Ints, molecule_of: Ints) -> Ints:
    """(atom, next atom) through every molecule from its first, with parents before their children."""
    root = len(molecule_of)  # one more node joins the molecules
    firsts = np.unique(molecule_of, return_index=True)[1]
    joined = np.vstack([links, np.column_stack([np.full(len(firsts), root), firsts])])
    order, parents = csgraph.breadth_first_order(_graph(joined, root + 1), root, directed=False)
    children = order[1:][parents[order[1:]] != root]
    return np.column_stack([parents[children], children]).astype(np.int32)


def _graph(links: Ints, size: int) -> Any:
    return sparse.csr_array((np.ones(len(links)), (links[:, 0], links[:, 1])), shape=(size, size))


def molecules_of(topology: Any) -> Ints:
    """The number of each atom's molecule."""
    return _links(topology)[1]


def with_their_molecules(topology: Any, atoms: Ints) -> Ints:
    molecule_of = molecules_of(topology)
    return np.flatnonzero(np.isin(molecule_of, molecule_of[atoms]))
