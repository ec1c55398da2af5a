"""Atoms as a structure file has them, before any force field."""

from __future__ import annotations

import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from openmm import Vec3, app, unit

from xtram_systems.chemistry import link_atoms
from xtram_systems.errors import BuildError

Positions = NDArray[np.float64]


@dataclass(frozen=True)
class Structure:
    """An OpenMM topology with positions in nm. ``parents`` names the standard residue behind a modified one.

    ``variants`` has the protonation that a residue's name asked for, such as "ASH", by its index.
    ``other_locations`` names the residues of the file that were only alternatives to others.
    """

    topology: Any
    positions: Positions
    space_group: str = "P1"
    parents: dict[str, str] = field(default_factory=dict)
    variants: dict[int, str] = field(default_factory=dict)
    other_locations: list[str] = field(default_factory=list)

    @property
    def box(self) -> Positions | None:
        vectors = self.topology.getPeriodicBoxVectors()
        return None if vectors is None else np.array(vectors.value_in_unit(unit.nanometer))

    def distance(self, first: Any, second: Any) -> float:
        return float(np.linalg.norm(self.positions[first.index] - self.positions[second.index]))

    def modeller(self) -> Any:
        return app.Modeller(self.topology, [Vec3(*row) for row in self.positions.tolist()] * unit.nanometer)

    def taken_from(self, holder: Any) -> Structure:
        """With the topology and positions of a ``Modeller`` or the like."""
        return replace(self, topology=holder.topology, positions=in_nm(holder.positions))

    def with_residues(self, new: Mapping[int, Structure]) -> Structure:
        """A copy in which the residues at some indices are others. Bonds between residues go by the atoms' names."""
        topology, positions = app.Topology(), []
        copies: dict[Any, Any] = {}
        topology.setPeriodicBoxVectors(self.topology.getPeriodicBoxVectors())
        for old_chain in self.topology.chains():
            chain = topology.addChain(old_chain.id)
            for old in old_chain.residues():
                source = new.get(old.index, self)
                given = old if source is self else next(source.topology.residues())
                residue = topology.addResidue(given.name, chain, old.id, old.insertionCode)
                own = {atom: topology.addAtom(atom.name, atom.element, residue) for atom in given.atoms()}
                positions += [source.positions[atom.index] for atom in own]
                by_name = {atom.name: atom for atom in own.values()}
                copies |= {atom: own.get(atom) or by_name.get(atom.name) for atom in old.atoms()}
                for one, other in () if source is self else source.topology.bonds():
                    topology.addBond(own[one], own[other])
        for one, other in self.topology.bonds():
            is_replaced = one.residue is other.residue and one.residue.index in new
            if not is_replaced and copies[one] and copies[other]:
                topology.addBond(copies[one], copies[other])
        return replace(self, topology=topology, positions=np.array(positions))

    def edited(
        self, *, without: Iterable[Any] = (), unbonded: Iterable[Any] = (), new_chains: Collection[Any] = ()
    ) -> Structure:
        """A copy ``without`` some atoms and the ``unbonded`` bonds, in which each of ``new_chains`` starts one."""
        gone, cut = set(without), {frozenset(bond) for bond in unbonded}
        topology = app.Topology()
        copies: dict[Any, Any] = {}
        topology.setPeriodicBoxVectors(self.topology.getPeriodicBoxVectors())
        for old_chain in self.topology.chains():
            chain = None
            for old in old_chain.residues():
                chain = None if old in new_chains else chain
                atoms = [atom for atom in old.atoms() if atom not in gone]
                if atoms:
                    chain = chain or topology.addChain(old_chain.id)
                    residue = topology.addResidue(old.name, chain, old.id, old.insertionCode)
                    copies |= {atom: topology.addAtom(atom.name, atom.element, residue, atom.id) for atom in atoms}
        for bond in self.topology.bonds():
            if bond[0] in copies and bond[1] in copies and frozenset(bond) not in cut:
                topology.addBond(copies[bond[0]], copies[bond[1]], bond.type, bond.order)
                cut.add(frozenset(bond))  # a file may give it twice
        moved = {old.residue.index: new.residue.index for old, new in copies.items()} if self.variants else {}
        variants = {moved[index]: name for index, name in self.variants.items() if index in moved}
        positions = self.positions[[atom.index for atom in copies]]
        return replace(self, topology=topology, positions=positions, variants=variants)


def in_nm(positions: Any) -> Positions:
    return np.array(positions.value_in_unit(unit.nanometer) if unit.is_quantity(positions) else positions, dtype=float)


@contextmanager
def blaming(what: object, remedy: str = "") -> Iterator[None]:
    """OpenMM's parsers fail with whatever exception the bad line happens to cause."""
    try:
        yield
    except BuildError:
        raise
    except Exception as error:
        cause = str(error).strip().rstrip(".") or type(error).__name__
        raise BuildError(f"Cannot use {what}: {cause}. {remedy}".strip()) from error


def pdb_text(topology: Any, positions: Positions) -> str:
    """With the topology's own residue numbers and chain names, and a record of each bond that closes a ring."""
    file = io.StringIO()
    app.PDBFile.writeFile(topology, 10 * positions, file, keepIds=True)
    text, ends = file.getvalue(), filter(None, (link_atoms(*bond) for bond in topology.bonds()))
    closing = [(tail, head) for tail, head in ends if head.residue.index != tail.residue.index + 1]
    serials = re.findall(r"(?m)^(?:ATOM  |HETATM)(.{5})", text) if closing else []
    records = "".join(f"CONECT{serials[tail.index]}{serials[head.index]}\n" for tail, head in closing)
    return text.removesuffix("END\n") + records + "END\n"


def with_usable_ids(structure: Structure) -> Structure:
    """A copy whose chains and residues a PDB file can tell apart. Names and numbers that allow it are kept."""
    copy = structure.edited()
    chains = list(copy.topology.chains())
    taken = {chain.id for chain in chains}
    spare = [letter for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ" if letter not in taken] or ["Z"]
    # OpenMM numbers the chains that it makes itself.
    unnamed = [chain for chain in chains if len(chain.id) != 1 or chain.id == str(chain.index + 1)]
    for number, chain in enumerate(unnamed):
        chain.id = spare[min(number, len(spare) - 1)]
    for chain in chains:
        residues = list(chain.residues())
        ids = [(residue.id, residue.insertionCode.strip()) for residue in residues]
        if any(one == other for one, other in pairwise(ids)) or not all(re.fullmatch(r"-?\d+", id) for id, _ in ids):
            for number, residue in enumerate(residues, start=1):
                residue.id = str(number)
    return copy
