"""Between RDKit's molecules, which have bond orders, and topologies, which have names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import reduce
from string import ascii_uppercase
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray
from openmm import app
from rdkit import Chem

from xtram_systems.chemistry import parts_of
from xtram_systems.errors import BuildError
from xtram_systems.molecules import Structure

_VALENCES = {"H": 1, "C": 4, "N": 3, "O": 2, "F": 1, "P": 3, "S": 2, "Cl": 1, "Br": 1, "I": 1}
_HYPERVALENT = {("P", 4): 5, ("S", 3): 4, ("S", 4): 6}  # by the element and its number of neighbours
_LONGEST_NAME = 4  # in a PDB file


def structure_of(molecule: Any, residue_name: str) -> Structure:
    """One residue. A heavy atom is named by its place, as C7, and its hydrogens after it, as H7 or H7A and H7B."""
    topology = app.Topology()
    residue = topology.addResidue(residue_name, topology.addChain("A"), "1")
    atoms = [
        topology.addAtom(name, app.Element.getByAtomicNumber(atom.GetAtomicNum()), residue)
        for atom, name in zip(molecule.GetAtoms(), atom_names(molecule), strict=True)
    ]
    for bond in molecule.GetBonds():
        topology.addBond(atoms[bond.GetBeginAtomIdx()], atoms[bond.GetEndAtomIdx()])
    return Structure(topology, np.array(molecule.GetConformer().GetPositions()) / 10)


def atom_names(molecule: Any) -> list[str]:
    names = []
    for atom in molecule.GetAtoms():
        holder = atom.GetNeighbors()[0] if atom.GetAtomicNum() == 1 and atom.GetDegree() else atom
        siblings = [one.GetIdx() for one in holder.GetNeighbors() if one.GetAtomicNum() == 1]
        letter = ascii_uppercase[siblings.index(atom.GetIdx())] if atom.GetIdx() in siblings and siblings[1:] else ""
        names.append(f"{atom.GetSymbol()}{holder.GetIdx() + 1}{letter}")
    if max(map(len, names)) <= _LONGEST_NAME and len(set(names)) == len(names):
        return names
    seen, names = Counter[str](), []
    for atom in molecule.GetAtoms():
        seen[atom.GetSymbol()] += 1
        names.append(f"{atom.GetSymbol()}{seen[atom.GetSymbol()]}")
    return names


def chemistry_of(topology: Any, residues: Sequence[Any], positions: NDArray[Any], known: Mapping[str, Any]) -> Any:
    """Some residues as one RDKit molecule, with the atoms in their order. ``known`` has molecules by residue name."""
    atoms = [atom for residue in residues for atom in parts_of(residue, "atoms")]
    if all(residue.name in known for residue in residues):
        molecule = reduce(Chem.CombineMols, [Chem.Mol(known[residue.name]) for residue in residues])
        Chem.SanitizeMol(molecule)
        return placed(molecule, positions[[atom.index for atom in atoms]])
    return with_bond_orders(topology, atoms, positions)


def with_bond_orders(topology: Any, atoms: Sequence[Any], positions: NDArray[Any]) -> Any:
    """From atoms that have all their hydrogens: the Lewis structure with the fewest charges.

    RDKit's own search takes minutes on ten residues, since it grows exponentially with the number of oxygens.
    """
    places = {atom.index: place for place, atom in enumerate(atoms)}
    ends = ((one.index, other.index) for one, other in parts_of(topology, "bonds"))
    bonds = sorted({(places[min(pair)], places[max(pair)]) for pair in ends if places.keys() >= set(pair)})
    symbols = [getattr(atom.element, "symbol", "") for atom in atoms]
    if strange := [atom.name for atom, symbol in zip(atoms, symbols, strict=True) if symbol not in _VALENCES]:
        raise BuildError(f"Cannot tell the bond orders of a molecule with the atom {strange[0]}.")
    orders, charges = _lewis_structure(symbols, np.array(bonds, int).reshape(-1, 2))
    molecule = Chem.RWMol()
    for symbol, charge in zip(symbols, charges.tolist(), strict=True):
        atom = molecule.GetAtomWithIdx(molecule.AddAtom(Chem.Atom(symbol)))
        atom.SetFormalCharge(charge)
        atom.SetNoImplicit(True)
    for bond, order in zip(bonds, orders.tolist(), strict=True):
        molecule.AddBond(*bond, Chem.BondType.values[order])
    Chem.SanitizeMol(molecule)
    return placed(molecule.GetMol(), positions[[atom.index for atom in atoms]])


def _lewis_structure(symbols: list[str], bonds: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Bond orders and formal charges, as an integer program: an atom's orders sum to its valence plus its charge."""
    count, elements = len(symbols), np.array(symbols)
    degrees = np.bincount(bonds.ravel(), minlength=count)
    valences = [_HYPERVALENT.get((one, degree), _VALENCES[one]) for one, degree in zip(symbols, degrees, strict=True)]
    incidence = np.zeros((count, len(bonds)))
    incidence[bonds.T, np.arange(len(bonds))] = 1
    hydrogens = incidence @ (elements[bonds] == "H").any(axis=1)
    may_be_charged = np.isin(elements, ("N", "O", "S", "P"))
    skeleton = skeleton_of([0] * count, bonds.tolist())
    Chem.FastFindRings(skeleton)
    is_bent = (degrees == 2) & [atom.IsInRing() for atom in skeleton.GetAtoms()] & (elements == "N")
    # Where there is a choice, a plus goes where the protons are, and a minus on oxygen. A plus is a little cheaper,
    # or a nitro group could as well be a dianion. On a nitrogen with two neighbours it needs a straight line.
    plus_costs = 0.9 + 0.5 * (elements != "N") - 0.1 * hydrogens + is_bent
    costs = np.concatenate([np.zeros(len(bonds)), plus_costs, 1 + 0.5 * (elements != "O")])
    found = scipy.optimize.milp(
        costs,
        constraints=(np.hstack([incidence, -np.eye(count), np.eye(count)]), valences, valences),
        bounds=(
            np.r_[np.ones(len(bonds)), np.zeros(2 * count)],
            np.r_[np.full(len(bonds), 3), may_be_charged, may_be_charged],
        ),
        integrality=1,
    )
    if not found.success or "H" not in symbols:
        raise BuildError("Cannot tell the molecule's bond orders. That needs its bonds, and all its hydrogens.")
    orders, plus, minus = np.split(np.rint(found.x).astype(np.intp), [len(bonds), len(bonds) + count])
    return orders, plus - minus


def placed(molecule: Any, positions: NDArray[Any]) -> Any:
    """In place: with this one conformer, given in nm, and the stereochemistry that it shows."""
    conformer = Chem.Conformer(molecule.GetNumAtoms())
    for index, point in enumerate((10 * np.asarray(positions, float)).tolist()):
        conformer.SetAtomPosition(index, point)
    molecule.RemoveAllConformers()
    molecule.AddConformer(conformer)
    Chem.AssignStereochemistryFrom3D(molecule)
    return molecule


def skeleton_of(labels: Sequence[int], bonds: Sequence[tuple[int, int]]) -> Any:
    """A graph for RDKit to match, in which atoms with equal ``labels`` are alike, and all bonds are."""
    skeleton = Chem.RWMol()
    for label in labels:
        atom = Chem.Atom(6)
        atom.SetIsotope(1 + label)
        skeleton.AddAtom(atom)
    for bond in bonds:
        skeleton.AddBond(*bond, Chem.BondType.SINGLE)
    return skeleton


def skeleton_within(molecule: Any, atoms: list[int], labels: Sequence[int]) -> Any:
    places = {atom: place for place, atom in enumerate(atoms)}
    ends = ((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in molecule.GetBonds())
    return skeleton_of(labels, [(places[a], places[b]) for a, b in ends if a in places and b in places])


def heavy_atoms(molecule: Any) -> list[int]:
    return [atom.GetIdx() for atom in molecule.GetAtoms() if atom.GetAtomicNum() > 1]


def hydrogens_of(atom: Any) -> list[int]:
    return [one.GetIdx() for one in atom.GetNeighbors() if one.GetAtomicNum() == 1]
