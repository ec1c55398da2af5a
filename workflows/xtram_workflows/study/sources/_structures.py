"""Systems that xtram builds with a force field: from a sequence, or from a structure file."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from xtram import InputError
from xtram_workflows.files import Quantity
from xtram_workflows.study._fields import File, Length, Several, Typed, no_truth, reads
from xtram_workflows.study.sources._source import OwnForceFieldSource, Select, first_structure

if TYPE_CHECKING:
    from xtram_systems import Molecule
    from xtram_systems.molecules import Changes, Structure

_WATER_FILES = {"implicit": ["implicit/obc2.xml"], "explicit": ["amber14/tip3p.xml"], "vacuum": []}


class BuiltSource(OwnForceFieldSource):
    forcefield: Several[str] | None = None
    repair: StrictBool = False
    ph: Annotated[float, Field(ge=0, le=14), BeforeValidator(no_truth)] | None = None
    add_hydrogens: StrictBool = False
    add_solvent: StrictBool = False
    padding: Length = Quantity(1.2, "nm")
    ionic_strength: Annotated[Typed, reads("concentration", "not negative")] = Quantity(0.0, "M")

    @model_validator(mode="after")
    def _solvent_fits(self) -> Self:
        if self.add_solvent and self.solvent in ("implicit", "vacuum"):
            raise InputError(f'system.add_solvent adds explicit water, but solvent is "{self.solvent}".')
        if not self.add_solvent and (idle := sorted(self.model_fields_set & {"padding", "ionic_strength"})):
            raise InputError(f"system.{idle[0]} needs add_solvent = true.")
        return self

    def with_files_found(self, folder: Path) -> Self:
        """A force field is a file beside the study, or else one that OpenMM ships."""
        usual = ["amber14-all.xml", *_WATER_FILES[self.solvent or ("explicit" if self.add_solvent else "implicit")]]
        paths = ((name, (folder / Path(name).expanduser()).absolute()) for name in self.forcefield or ())
        return self.model_copy(
            update={"forcefield": [str(path) if path.is_file() else name for name, path in paths] or usual}
        )

    @property
    def is_filled_by_us(self) -> bool:
        return self.add_solvent

    def _built(self, structure: Structure, changes: Changes, **more: Any) -> Molecule:
        from xtram_systems.molecules import Recipe, from_structure

        solvent: dict[str, Any] = {"padding": self.padding.value, "ionic_strength": self.ionic_strength.value}
        recipe = Recipe(
            self.forcefield or [], repair=self.repair, ph=self.ph, add_solvent=self.add_solvent, **solvent | more
        )
        return from_structure(structure, recipe, self.options, changes)


class SequenceSource(BuiltSource):
    key = "sequence"
    sequence: Annotated[str, Field(max_length=10_000)]

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        from xtram_systems.molecules import peptide

        return self._built(peptide(self.sequence, changes), changes, keep="", add_hydrogens=True)


class StructureSource(BuiltSource):
    key = "pdb"
    pdb: File
    forcefield: Several[str]
    keep: str | None = None

    @model_validator(mode="after")
    def _ph_is_used(self) -> Self:
        if self.ph is not None and not (self.repair or self.add_hydrogens):
            raise InputError("system.ph needs repair = true or add_hydrogens = true, which set the hydrogens by it.")
        return self

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        structure = first_structure(self.pdb, changes)
        if self.keep:
            structure = _only(structure, set(select(structure.topology, self.keep)), changes)
        return self._built(structure, changes, keep=self.keep or "", add_hydrogens=self.add_hydrogens)


def _only(structure: Structure, kept: set[int], changes: Changes) -> Structure:
    from xtram_systems.chemistry import is_monomer
    from xtram_systems.molecules import labels

    groups = defaultdict(list)
    for residue in structure.topology.residues():
        if not any(atom.index in kept for atom in residue.atoms()):
            groups["polymer" if is_monomer(residue) else residue.name].append(residue)
    for name, residues in groups.items():
        changes.note(f"Left out {f'{len(residues)} waters (HOH)' if name == 'HOH' else labels(residues)}, by keep.")
    return structure.edited(without=(atom for atom in structure.topology.atoms() if atom.index not in kept))
