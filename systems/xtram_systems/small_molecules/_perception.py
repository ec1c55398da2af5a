"""From RDKit's molecule to the record of its torsions and symmetry: of one molecule, or of what several share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdFMCS

from xtram_systems.chemistry import INVERSION, MolecularGraph
from xtram_systems.errors import BuildError
from xtram_systems.small_molecules._conversion import hydrogens_of
from xtram_systems.small_molecules._reading import from_molblock, is_the_same
from xtram_systems.small_molecules._symmetry import automorphisms_of, keeping_hands, keeping_sides, proton_groups_of
from xtram_systems.small_molecules._torsions import TorsionFinder

_PATIENCE = 20  # seconds for the common substructure, after which the largest so far is taken


def perceived(
    molecule: Any, atoms: list[int], named: Mapping[str, list[int]], *, is_alone: bool, core: list[int] | None = None
) -> MolecularGraph:
    """``named`` dihedrals keep their names.

    A molecule that is not ``is_alone``, as in a protein, has no mirror image.
    """
    automorphisms = automorphisms_of(molecule, core)
    classes = automorphisms.min(axis=0).tolist()
    for atom in molecule.GetAtoms():  # the hydrogens of one atom count as alike
        if atom.GetAtomicNum() == 1 and atom.GetDegree():
            classes[atom.GetIdx()] = -1 - classes[atom.GetNeighbors()[0].GetIdx()]
    finder = TorsionFinder(molecule, classes, core)
    reachable = keeping_sides(molecule, automorphisms, finder.double_bonds())
    symmetries, mirrored = (keeping_hands(molecule, reachable, core, mirrored=one) for one in (False, True))
    mirrored = mirrored if is_alone else mirrored[:0]
    # An amide turns too slowly for NMR to average its two sides.
    fast = keeping_sides(molecule, np.concatenate([symmetries, mirrored]), finder.amides())
    return MolecularGraph(
        atoms,
        Chem.MolToMolBlock(molecule, includeStereo=False),
        finder.torsions(named),
        finder.rings(),
        finder.double_bonds(),
        automorphisms.tolist(),
        symmetries.tolist(),
        mirrored.tolist(),
        proton_groups_of(molecule, fast),
    )


def common_graphs(graphs: Sequence[MolecularGraph]) -> list[MolecularGraph]:
    """Each with the torsions, rings and symmetries of the largest part that all share, named as in the first."""
    molecules, first = [from_molblock(graph.molblock) for graph in graphs], graphs[0]
    if all(is_the_same(molecule, molecules[0]) for molecule in molecules):
        orders = (dict(enumerate(_with_same_hands(molecules[0], molecule, first))) for molecule in molecules)
        return [_carried_over(first, graph, order) for graph, order in zip(graphs, orders, strict=True)]

    options = {"ringMatchesRingOnly": True, "completeRingsOnly": True, "bondCompare": rdFMCS.BondCompare.CompareAny}
    shared = rdFMCS.FindMCS([Chem.RemoveHs(one) for one in molecules], timeout=_PATIENCE, **options)
    matches = [molecule.GetSubstructMatch(shared.queryMol) if shared.numAtoms else () for molecule in molecules]
    core = _core_of(molecules[0], graphs, sorted(matches[0])) if all(matches) else None
    if core is None or not (core.torsions or core.rings):
        raise BuildError("The molecules have no torsion in common. Name the states to compare with --define.")
    places = (dict(zip(matches[0], match, strict=True)) for match in matches)
    return [_carried_over(core, graph, own) for graph, own in zip(graphs, places, strict=True)]


def _core_of(molecule: Any, graphs: Sequence[MolecularGraph], atoms: list[int]) -> MolecularGraph:
    """Of the first molecule. A bond counts if it is one of that molecule's own torsions."""
    own = {frozenset(one.atoms[1:3]): one for one in graphs[0].torsions if not one.name.startswith(INVERSION)}
    named = {one.name: one.atoms for one in own.values() if set(one.atoms) <= set(atoms)}
    core = perceived(
        molecule, graphs[0].atoms, named, is_alone=all(one.mirror_symmetries for one in graphs), core=atoms
    )
    inversions = [one for one in graphs[0].torsions if one.name.startswith(INVERSION) and set(one.atoms) <= set(atoms)]
    pairs = ((one, own.get(frozenset(one.atoms[1:3]))) for one in core.torsions if not one.name.startswith(INVERSION))
    return replace(core, torsions=[replace(one, name=its.name) for one, its in pairs if its] + inversions)


def _carried_over(shared: MolecularGraph, graph: MolecularGraph, places: dict[int, int]) -> MolecularGraph:
    """``places`` has the number in the ``graph`` of each atom of the ``shared`` one."""

    def moved(atoms: list[int]) -> list[int]:
        return [places[atom] for atom in atoms]

    def permuted(permutation: list[int]) -> list[int]:
        images = {place: places[permutation[atom]] for atom, place in places.items()}
        return [images.get(place, place) for place in range(len(graph.atoms))]

    return replace(
        graph,
        torsions=[replace(one, atoms=moved(one.atoms), flattened=[]) for one in shared.torsions],
        rings=list(map(moved, shared.rings)),
        symmetries=list(map(permuted, shared.symmetries)),
        mirror_symmetries=list(map(permuted, shared.mirror_symmetries)),
    )


def _with_same_hands(first: Any, other: Any, graph: MolecularGraph) -> list[int]:
    """The other's atoms in the first's order, with like groups, such as isopropyl's methyls, on the same sides."""
    order = np.array(other.GetSubstructMatch(first))
    ours, theirs = first.GetConformer().GetPositions(), other.GetConformer().GetPositions()
    centres = [
        [atom.GetIdx(), *(one.GetIdx() for one in atom.GetNeighbors())][:4]
        for atom in first.GetAtoms()
        if atom.GetDegree() == 4 and len(hydrogens_of(atom)) < 2
    ]
    quartets = np.array(centres, int).reshape(-1, 4)

    def hands(positions: Any) -> Any:
        return np.sign(np.linalg.det(positions[quartets[:, 1:]] - positions[quartets[:, :1]]))

    choices = (order[permutation] for permutation in graph.automorphisms)
    return list(max(choices, key=lambda one: hands(ours) @ hands(theirs[one])).tolist())
