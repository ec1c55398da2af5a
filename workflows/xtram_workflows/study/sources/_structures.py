"""Systems that xtram builds with a force field: from a sequence, or from a structure file."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from xtram import InputError
from xtram_systems import BuildError
from xtram_workflows.files import Quantity, read_text
from xtram_workflows.study._fields import File, Length, Several, Typed, Word, no_truth, reads
from xtram_workflows.study.sources._source import OwnForceFieldSource, Select, first_structure

if TYPE_CHECKING:
    from xtram_systems import Molecule
    from xtram_systems.molecules import Changes, Recipe, Structure
    from xtram_systems.small_molecules import Parameters

SAGE = "openff-2.2.1.offxml"
_WATER_FILES = {"implicit": ["implicit/obc2.xml"], "explicit": ["amber14/tip3p.xml"], "vacuum": []}


class BuiltSource(OwnForceFieldSource):
    """Among the ``forcefield`` files, one may be OpenFF's, for small molecules and other liquids than water."""

    forcefield: Several[str] | None = None
    medium: Word[str] = "water"
    add_solvent: StrictBool = False
    padding: Length = Quantity(1.2, "nm")
    ionic_strength: Annotated[Typed, reads("concentration", "not negative")] = Quantity(0.0, "M")

    may_have_a_box: ClassVar[bool] = False
    usual_forcefield: ClassVar[str] = "amber14-all.xml"

    @model_validator(mode="after")
    def _solvent_fits(self) -> Self:
        if self.add_solvent and self.solvent in ("implicit", "vacuum"):
            raise InputError(f'system.add_solvent adds explicit {self.medium}, but solvent is "{self.solvent}".')
        if not self.is_filled_by_us and (idle := sorted(self.model_fields_set & {"padding", "ionic_strength"})):
            raise InputError(f"system.{idle[0]} needs add_solvent = true.")
        return self

    def with_files_found(self, folder: Path) -> Self:
        """A force field is a file beside the study, or else one that OpenMM or OpenFF ships."""
        paths = ((name, (folder / Path(name).expanduser()).absolute()) for name in self.forcefield or ())
        names = [str(path) if path.is_file() else name for name, path in paths] or [self.usual_forcefield]
        if not self.forcefield or all(map(_is_openff, names)):
            names += _WATER_FILES[self.solvent or ("explicit" if self.add_solvent else "implicit")]
        return self.model_copy(update={"forcefield": names})

    @property
    def is_filled_by_us(self) -> bool:
        return self.add_solvent or (self.solvent == "explicit" and not self.may_have_a_box)

    @property
    def openff(self) -> str | None:
        return next(filter(_is_openff, self.forcefield or ()), None)

    def recipe(self, **more: Any) -> Recipe:
        from xtram_systems.chemistry import WATER_MEDIUM, medium_named
        from xtram_systems.molecules import Recipe

        medium = medium_named(self.medium)
        if medium != WATER_MEDIUM and self.ionic_strength.value:
            raise InputError(f"system.ionic_strength is for water, and the medium is {medium.name}.")
        return Recipe(
            [name for name in self.forcefield or () if not _is_openff(name)],
            add_solvent=self.is_filled_by_us,
            padding=self.padding.value,
            ionic_strength=self.ionic_strength.value,
            medium=medium,
            **more,
        )

    def parameters(self, changes: Changes) -> Parameters:
        from xtram_systems.small_molecules import Parameters

        return Parameters(self.openff or SAGE, changes)


class PolymerSource(BuiltSource):
    """One whose residues are matched to a force field's templates."""

    repair: StrictBool = False
    ph: Annotated[float, Field(ge=0, le=14), BeforeValidator(no_truth)] | None = None
    add_hydrogens: StrictBool = False

    def _built(self, structure: Structure, changes: Changes, parameters: Parameters | None, **more: Any) -> Molecule:
        from xtram_systems.chemistry import WATER_MEDIUM
        from xtram_systems.molecules import from_structure

        recipe = self.recipe(repair=self.repair, ph=self.ph, **more)
        if parameters or (recipe.add_solvent and recipe.medium != WATER_MEDIUM):
            recipe = (parameters or self.parameters(changes)).completing(recipe)
        return from_structure(structure, recipe, self.options, changes)


class SequenceSource(PolymerSource):
    key = "sequence"
    sequence: Annotated[str, Field(max_length=10_000)]

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        from xtram_systems.molecules import methylated, peptide, spelt, with_hydrogens

        spelling = spelt(self.sequence, changes)
        if not spelling.is_methylated and not self.openff:
            return self._built(peptide(spelling), changes, None, add_hydrogens=True)

        if not self.openff:
            changes.note(
                f"Protein force fields lack Aib and N-methyl residues, so the whole peptide has the parameters of "
                f"{SAGE}. Name that as forcefield for its analogues too, before you compare them.",
                grave=True,
            )
        structure = methylated(with_hydrogens(peptide(spelling), self.ph, changes), spelling)
        try:
            from xtram_systems.small_molecules import from_chemistry, with_bond_orders

            chemistry = with_bond_orders(structure.topology, list(structure.topology.atoms()), structure.positions)
            return from_chemistry(chemistry, self.parameters(changes), self.recipe(), self.options, structure)
        except BuildError as error:
            residues = zip(structure.topology.residues(), spelling.monomers, strict=False)
            unusual = dict.fromkeys(residue.name for residue, monomer in residues if monomer.is_methylated)
            cause = f"Protein force fields lack {', '.join(unusual)}. " if unusual and not self.openff else ""
            raise BuildError(f"{cause}{error}") from None


class StructureSource(PolymerSource):
    key, may_have_a_box = "pdb", True
    pdb: File
    forcefield: Several[str]
    keep: str | None = None
    ligands: Several[File] | None = None

    @model_validator(mode="after")
    def _ph_is_used(self) -> Self:
        if self.ph is not None and not (self.repair or self.add_hydrogens):
            raise InputError("system.ph needs repair = true or add_hydrogens = true, which set the hydrogens by it.")
        return self

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        structure = first_structure(self.pdb, changes)
        if self.keep:
            structure = _only(structure, set(select(structure.topology, self.keep)), changes)
        parameters = self.parameters(changes) if self.ligands else None
        if self.ligands and parameters:
            from xtram_systems.small_molecules import from_sdf, with_ligands

            ligands = [(path.name, one) for path in self.ligands for one in from_sdf(path.name, read_text(path))]
            structure = with_ligands(structure, ligands, parameters)
        keep = " ".join([self.keep or "", *changes.small_molecules]).strip()
        return self._built(structure, changes, parameters, keep=keep, add_hydrogens=self.add_hydrogens)


def _is_openff(name: str) -> bool:
    return name.endswith(".offxml") or (name.startswith("openff") and not name.endswith(".xml"))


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
