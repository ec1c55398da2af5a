"""The ways to relabel a molecule's atoms that change nothing physical, and the protons that NMR cannot tell apart."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from rdkit import Chem
from scipy import sparse
from scipy.sparse import csgraph

from xtram_systems.errors import BuildError
from xtram_systems.small_molecules._conversion import heavy_atoms, hydrogens_of, skeleton_within

Permutations = NDArray[np.intp]
"""(permutations, atoms)."""
_MOST = 5000  # automorphisms. Four CF3 groups on a benzene ring have more


def automorphisms_of(molecule: Any, core: list[int] | None) -> Permutations:
    """The identity comes first. Bond orders are ignored, so that atoms are alike if resonance makes them so.

    Hydrogens follow their atoms, and no atom leaves its fragment. A ``core`` is taken alone, without hydrogens.
    """
    atoms, fragments = core or heavy_atoms(molecule), Chem.GetMolFrags(molecule)
    hydrogens = {index: [] if core else hydrogens_of(molecule.GetAtomWithIdx(index)) for index in atoms}
    fragment_of = {index: number for number, fragment in enumerate(fragments) for index in fragment}
    kinds = [(molecule.GetAtomWithIdx(one).GetAtomicNum(), len(hydrogens[one]), fragment_of[one]) for one in atoms]
    skeleton = skeleton_within(molecule, atoms, [kinds.index(kind) for kind in kinds])
    matches = skeleton.GetSubstructMatches(skeleton, uniquify=False, maxMatches=_MOST + 1)
    if len(matches) > _MOST:
        raise BuildError(f"The molecule has over {_MOST:,} symmetries, which is the limit for finding its conformers.")
    permutations = np.tile(np.arange(molecule.GetNumAtoms()), (len(matches), 1))
    for permutation, match in zip(permutations, sorted(matches), strict=True):
        for atom, place in zip(atoms, match, strict=True):
            permutation[[atom, *hydrogens[atom]]] = [atoms[place], *hydrogens[atoms[place]]]
    return permutations


def keeping_hands(molecule: Any, permutations: Permutations, core: list[int] | None, *, mirrored: bool) -> Permutations:
    """Those after which, with a reflection if ``mirrored``, each centre that cannot invert has the hand that it had.

    The two hydrogens of a CH2 group are exchanged where that restores it.
    """
    positions, permutations = molecule.GetConformer().GetPositions(), permutations.copy()
    keeps = np.ones(len(permutations), bool)
    for atom in molecule.GetAtoms():
        arms = [one.GetIdx() for one in atom.GetNeighbors() if core is None or one.GetIdx() in core]
        is_pyramidal = atom.GetDegree() == 3 and atom.GetSymbol() in "SP" and not atom.GetIsAromatic()
        if len(arms) < 3 or not (atom.GetDegree() == 4 or is_pyramidal) or (core and atom.GetIdx() not in core):
            continue
        before = np.linalg.det(positions[arms[:3]] - positions[atom.GetIdx()])
        after = np.linalg.det(positions[permutations[:, arms[:3]]] - positions[permutations[:, [atom.GetIdx()]]])
        is_wrong = (before * after < 0) != mirrored
        if len(pair := [] if core else hydrogens_of(atom)[:2]) == 2:
            permutations[np.ix_(is_wrong, pair)] = permutations[np.ix_(is_wrong, pair[::-1])]
        else:
            keeps &= ~is_wrong
    return permutations[keeps]


def keeping_sides(molecule: Any, permutations: Permutations, quartets: list[list[int]]) -> Permutations:
    """Those after which each of the flat ``quartets`` is still cis, or still trans."""
    positions = molecule.GetConformer().GetPositions()

    def is_cis(atoms: NDArray[np.intp]) -> Any:
        first, axis, last = np.moveaxis(np.diff(positions[atoms], axis=-2), -2, 0)
        return np.vecdot(np.cross(first, axis), np.cross(axis, last)) > 0

    for quartet in quartets:
        permutations = permutations[is_cis(permutations[:, quartet]) == is_cis(np.array(quartet))]
    return permutations


def proton_groups_of(molecule: Any, permutations: Permutations) -> list[list[int]]:
    """Protons that the ``permutations`` exchange, and those of a methyl or amino group, which turns."""
    count = molecule.GetNumAtoms()
    pairs = [np.column_stack([np.arange(count), one]) for one in permutations]
    for atom in molecule.GetAtoms():
        own = hydrogens_of(atom)
        if len(own) > 2 or (
            len(own) == 2 and (atom.GetSymbol(), atom.GetDegree()) == ("N", 3) and not _is_beside_carbonyl(atom)
        ):
            pairs.append(np.column_stack([own, own[1:] + own[:1]]))
    ends = np.concatenate(pairs).T
    groups = csgraph.connected_components(sparse.coo_array((np.ones(ends.shape[1]), tuple(ends))), directed=False)[1]
    protons = np.array([atom.GetIdx() for atom in molecule.GetAtoms() if atom.GetAtomicNum() == 1], int)
    return [protons[groups[protons] == group].tolist() for group in dict.fromkeys(groups[protons].tolist())]


def _is_beside_carbonyl(nitrogen: Any) -> bool:
    return any(
        bond.GetBondType() == Chem.BondType.DOUBLE and one.GetSymbol() == "C"
        for one in nitrogen.GetNeighbors()
        for bond in one.GetBonds()
    )
