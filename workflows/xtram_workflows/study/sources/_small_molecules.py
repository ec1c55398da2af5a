"""Molecules that are given by their chemistry, and get OpenFF's parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from xtram import InputError
from xtram_workflows.files import read_text
from xtram_workflows.study._fields import File
from xtram_workflows.study.sources._source import Select
from xtram_workflows.study.sources._structures import SAGE, BuiltSource

if TYPE_CHECKING:
    from xtram_systems import Molecule
    from xtram_systems.molecules import Changes


class SmilesSource(BuiltSource):
    key, usual_forcefield = "smiles", SAGE
    smiles: Annotated[str, Field(max_length=10_000)]

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        from xtram_systems.small_molecules import from_chemistry, from_smiles

        return from_chemistry(from_smiles(self.smiles, changes), self.parameters(changes), self.recipe(), self.options)


class SdfSource(BuiltSource):
    key, usual_forcefield = "sdf", SAGE
    sdf: File

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        from xtram_systems.small_molecules import from_chemistry, from_sdf, is_the_same

        first, *others = from_sdf(self.sdf.name, read_text(self.sdf))
        if not all(is_the_same(first, other) for other in others):
            raise InputError(f"{self.sdf.name} has several different molecules. A study is of one, so split the file.")
        if others:
            changes.note(f"Took the first of the {1 + len(others)} conformers in {self.sdf.name}.")
        return from_chemistry(first, self.parameters(changes), self.recipe(), self.options)
