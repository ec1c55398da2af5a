"""Atoms as a structure file has them, before any force field."""

from __future__ import annotations

import io
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from openmm import Vec3, app, unit

from xtram_systems.errors import BuildError

Positions = NDArray[np.float64]
_LEAST_CELL = 0.2  # nm: NMR entries and models give 1 Å to say that there is no cell
_SPACE_GROUP = re.compile(r"^CRYST1.{49}(.{1,11})|^_symmetry\.space_group_name_H-M\s+(.*)", re.MULTILINE)
_MODIFIED = re.compile(r"^MODRES.{6}(.{3}).{9}(.{3})", re.MULTILINE)


@dataclass(frozen=True)
class Structure:
    """An OpenMM topology with positions in nm. ``parents`` names the standard residue behind a modified one."""

    topology: Any
    positions: Positions
    space_group: str = "P1"
    parents: dict[str, str] = field(default_factory=dict)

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
        return replace(self, topology=topology, positions=self.positions[[atom.index for atom in copies]])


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


def parse_models(path: Path, text: str) -> list[Structure]:
    """Each model in the decoded ``text`` of a PDB or mmCIF file, with the chain names that its authors gave."""
    if not re.search(r"^\s*(ATOM|HETATM|_atom_site\.)", text, re.MULTILINE):
        raise BuildError(f"{path} has no atoms. Is it a PDB or mmCIF file?")
    with blaming(path, "Is it a PDB or mmCIF file?"):
        if re.search(r"^_atom_site\.", text, re.MULTILINE):
            file = app.PDBxFile(io.StringIO(text))
            parents = _mend_mmcif(file, text)
        else:
            file = app.PDBFile(io.StringIO(text))
            parents = {name.strip(): parent.strip() for name, parent in _MODIFIED.findall(text)}
        models = [in_nm(file.getPositions(frame=model)) for model in range(file.getNumFrames())]
    cell = file.topology.getUnitCellDimensions()
    if cell is not None and not min(in_nm(cell)) > _LEAST_CELL:
        file.topology.setPeriodicBoxVectors(None)
    stated = _SPACE_GROUP.search(text)
    group = re.sub(r"[\s'\"?.]", "", stated[1] or stated[2]) if stated else ""
    return [Structure(file.topology, positions, group or "P1", parents) for positions in models]


def _mend_mmcif(file: Any, text: str) -> dict[str, str]:
    """OpenMM may name the chains by their labels, and bonds only the disulfides that are listed. Returns parents."""
    from openmm.app.internal.pdbx.reader.PdbxReader import PdbxReader

    blocks: list[Any] = []
    PdbxReader(io.StringIO(text)).read(blocks)

    def pairs(table: str, key: str, value: str) -> dict[str, str]:
        found = blocks[0].getObj(table)
        if found is None or not (found.hasAttribute(key) and found.hasAttribute(value)):
            return {}
        keys, values = found.getAttributeIndex(key), found.getAttributeIndex(value)
        return {row[keys]: row[values] for row in found.getRowList()}

    authors = pairs("atom_site", "id", "auth_asym_id")
    for chain in file.topology.chains():
        chain.id = authors.get(next(chain.atoms()).id, chain.id)
    if not any(one.name == other.name == "SG" for one, other in file.topology.bonds()):
        file.topology.createDisulfideBonds(file.positions)
    return pairs("pdbx_struct_mod_residue", "label_comp_id", "parent_comp_id")


def pdb_text(topology: Any, positions: Positions) -> str:
    """With the topology's own residue numbers and chain names."""
    text = io.StringIO()
    app.PDBFile.writeFile(topology, 10 * positions, text, keepIds=True)
    return text.getvalue()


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
