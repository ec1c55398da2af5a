"""Which of a molecule's torsions can have several wells, and by which atoms each is measured."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from rdkit import Chem

from xtram_systems.chemistry import INVERSION, Torsion

_TURNS_IN_RING = 12  # atoms of the smallest ring within which a bond can turn all the way round
_AMIDE = Chem.MolFromSmarts("[CX3](=[O,S,N])-[NX3]")  # also ureas, thioamides and guanidines
_ACID = Chem.MolFromSmarts("[CX3](=O)-[OX2]-[#1]")
_AMINE = Chem.MolFromSmarts("[NX3^3](-[!#1])(-[!#1])-[!#1]")


class TorsionFinder:
    """Among all atoms, or among those of a ``core``. Atoms of equal ``classes`` are alike by symmetry."""

    def __init__(self, molecule: Any, classes: list[int], core: list[int] | None) -> None:
        self._molecule, self._classes = molecule, classes
        self._usable = set(core or range(molecule.GetNumAtoms()))
        self._amides = {frozenset((carbon, nitrogen)) for carbon, _, nitrogen in self._matches(_AMIDE)}
        self._acids = {frozenset((carbon, oxygen)) for carbon, _, oxygen, _ in self._matches(_ACID)}

    def torsions(self, named: Mapping[str, list[int]]) -> list[Torsion]:
        """tau1, tau2 and so on. One about the bond of a ``named`` dihedral takes its name and its atoms."""
        by_bond = {frozenset(atoms[1:3]): (name, atoms) for name, atoms in named.items()}
        found, numbers = [], Counter[str]()
        for torsion in self._unnamed():
            if torsion.name == "tau" and (known := by_bond.get(frozenset(torsion.atoms[1:3]))):
                flattened = known[1] if torsion.flattened == torsion.atoms else torsion.flattened
                found.append(replace(torsion, name=known[0], atoms=known[1], flattened=flattened))
            else:
                numbers[torsion.name] += 1
                found.append(replace(torsion, name=f"{torsion.name}{numbers[torsion.name]}"))
        return found

    def rings(self) -> list[list[int]]:
        """Those of five or six atoms that can pucker, each in order round the ring."""
        rings = (list(ring) for ring in self._molecule.GetRingInfo().AtomRings() if len(ring) in (5, 6))
        return [ring for ring in rings if self._usable >= set(ring) and self._can_pucker(ring)]

    def double_bonds(self) -> list[list[int]]:
        quartets = (self._quartet(bond) for bond in self._bonds() if bond.GetBondType() == Chem.BondType.DOUBLE)
        return [one for one in quartets if one and all(self._is_flat(end) for end in one[1:3]) and self._is_heavy(one)]

    def amides(self) -> list[list[int]]:
        quartets = (self._quartet(self._molecule.GetBondBetweenAtoms(*ends)) for ends in self._amides)
        return [one for one in quartets if one]

    def _unnamed(self) -> Iterator[Torsion]:
        for bond in self._bonds():
            ring_size = self._molecule.GetRingInfo().MinBondRingSize(bond.GetIdx())
            quartet = self._quartet(bond)
            if quartet is None or bond.GetBondType() != Chem.BondType.SINGLE or ring_size in (3, 5, 6):
                continue
            ends = frozenset(quartet[1:3])
            if ends in self._acids or (self._is_heavy(quartet) and not self._spins(quartet)):
                flattened = self._across(quartet) if ends in self._amides else quartet
                flattened = [] if 0 < ring_size < _TURNS_IN_RING else flattened
                yield Torsion("tau", quartet, ring_size, flattened, not ring_size and self._is_hindered(quartet))
        for nitrogen, *arms in self._matches(_AMINE):
            yield Torsion(INVERSION, [arms[0], nitrogen, *arms[1:]], 0, [])

    def _quartet(self, bond: Any) -> list[int] | None:
        """None where an end has no further atom, or lies in line with it."""
        one, other = sorted((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()))
        if any(self._atom(end).GetHybridization() == Chem.HybridizationType.SP for end in (one, other)):
            return None
        arms = self._arms(one, other), self._arms(other, one)
        return [arms[0][0], one, other, arms[1][0]] if all(arms) else None

    def _arms(self, end: int, other: int) -> list[int]:
        """The end's other neighbours, with first the one that the torsion is measured by.

        That is the odd one out where two are alike. Otherwise it follows a ring, or else the longest chain.
        """
        arms = [one.GetIdx() for one in self._atom(end).GetNeighbors() if one.GetIdx() in self._usable - {other}]
        alike = Counter(self._classes[arm] for arm in arms)

        def rank(arm: int) -> tuple[Any, ...]:
            atom, in_one_ring = self._atom(arm), self._molecule.GetRingInfo().AreAtomsInSameRing(arm, other)
            is_paired = len(arms) == 3 and alike[self._classes[arm]] == 2
            branches = self._heavy_neighbors(arm)
            return (
                not in_one_ring,
                is_paired,
                atom.GetAtomicNum() == 1,
                branches < 2,
                -atom.GetAtomicNum(),
                -branches,
                arm,
            )

        return sorted(arms, key=rank)

    def _across(self, quartet: list[int]) -> list[int]:
        """Under a bias on an amide's own torsion, the nitrogen only turns pyramidal.

        This improper one has no way out.
        """
        _, one, other, _ = quartet
        atoms = [*self._arms(one, other), *self._arms(other, one)[::-1]]
        return atoms if len(atoms) == 4 else quartet

    def _spins(self, quartet: list[int]) -> bool:
        """Whether an end is like methyl, CF3 or tert-butyl, whose turning gives no new shape."""
        for end, other in (quartet[1:3], quartet[2:0:-1]):
            arms = self._arms(end, other)
            are_tips = all(self._heavy_neighbors(arm) == 1 for arm in arms)
            if len(arms) == 3 and are_tips and len({self._classes[arm] for arm in arms}) == 1:
                return True
        return False

    def _is_hindered(self, quartet: list[int]) -> bool:
        """Whether one end is an aromatic ring with both ortho places taken, and the other has more than a methyl."""
        return any(
            self._atom(end).GetIsAromatic()
            and all(self._heavy_neighbors(arm) == 3 for arm in self._arms(end, other))
            and any(self._heavy_neighbors(arm) > 1 for arm in self._arms(other, end))
            for end, other in (quartet[1:3], quartet[2:0:-1])
        )

    def _heavy_neighbors(self, index: int) -> int:
        return sum(one.GetAtomicNum() > 1 for one in self._atom(index).GetNeighbors())

    def _is_heavy(self, atoms: list[int]) -> bool:
        """Whether both ends of a quartet have a further heavy atom.

        Hydroxyl and amino groups turn too fast to count.
        """
        ends = atoms[1:3], atoms[2:0:-1]
        return all(any(self._atom(arm).GetAtomicNum() > 1 for arm in self._arms(*pair)) for pair in ends)

    def _is_flat(self, index: int) -> bool:
        return bool(
            self._atom(index).GetHybridization() == Chem.HybridizationType.SP2 and self._atom(index).GetSymbol() in "CN"
        )

    def _can_pucker(self, ring: list[int]) -> bool:
        return sum(self._atom(index).GetHybridization() == Chem.HybridizationType.SP3 for index in ring) > 1

    def _bonds(self) -> list[Any]:
        """In the order of their atoms."""
        ends = {tuple(sorted((one.GetBeginAtomIdx(), one.GetEndAtomIdx()))): one for one in self._molecule.GetBonds()}
        return [ends[pair] for pair in sorted(ends) if self._usable >= set(pair)]

    def _matches(self, pattern: Any) -> list[tuple[int, ...]]:
        return [match for match in self._molecule.GetSubstructMatches(pattern) if self._usable >= set(match)]

    def _atom(self, index: int) -> Any:
        return self._molecule.GetAtomWithIdx(index)
