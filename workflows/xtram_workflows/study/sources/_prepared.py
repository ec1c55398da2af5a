"""Systems that another program has prepared."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from xtram import InputError
from xtram_workflows.files import read_text
from xtram_workflows.study._fields import File, Lengths, Several, shape_of_box
from xtram_workflows.study.sources._source import OwnForceFieldSource, Select, Source, first_structure

if TYPE_CHECKING:
    from xtram_systems import Molecule
    from xtram_systems.molecules import Changes


class SerializedSource(Source):
    key = "xml"
    xml: File
    pdb: File
    state: File | None = None

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        from xtram_systems.molecules import from_xml

        structure, state = first_structure(self.pdb, changes), read_text(self.state) if self.state else None
        return from_xml(self.xml, read_text(self.xml), structure, state, changes)


class AmberSource(OwnForceFieldSource):
    key = "prmtop"
    prmtop: File
    inpcrd: File

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        from xtram_systems.molecules import from_amber

        return from_amber(self.prmtop, self.inpcrd, self.options, changes)


class GromacsSource(OwnForceFieldSource):
    key = "top"
    top: File
    gro: File
    include_dir: File | None = None

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        from xtram_systems.molecules import from_gromacs

        return from_gromacs(self.top, self.gro, self.include_dir, self.options, changes)


class CharmmSource(OwnForceFieldSource):
    key = "psf"
    psf: File
    pdb: File | None = None
    inpcrd: File | None = None
    forcefield: Several[str] = Field(default_factory=list)
    box: (
        Annotated[Annotated[Lengths, Tag("<list>")] | Annotated[File, Tag("<plain>")], Discriminator(shape_of_box)]
        | None
    ) = None

    @model_validator(mode="after")
    def _has_coordinates(self) -> Self:
        if (self.pdb is None) == (self.inpcrd is None):
            raise InputError(
                "system.psf needs its coordinates in one of pdb and inpcrd, which may be a CHARMM .crd file."
            )
        return self

    def with_files_found(self, folder: Path) -> Self:
        """By default, where CHARMM-GUI puts them."""
        paths = [(folder / Path(name).expanduser()).absolute() for name in self.forcefield]
        box = {"box": info} if self.box is None and (info := self.psf.with_name("sysinfo.dat")).is_file() else {}
        return self.model_copy(update={"forcefield": list(map(str, paths or [self.psf.with_name("toppar.str")]))} | box)

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        from xtram_systems.molecules import NamedText, box_in, from_charmm, listed_files

        def text(path: Path) -> NamedText:
            return NamedText(path, read_text(path))

        named = map(Path, self.forcefield)
        paths = [one for path in named for one in (listed_files(text(path)) if path.name == "toppar.str" else [path])]
        box = box_in(text(self.box)) if isinstance(self.box, Path) else self.box and [one.value for one in self.box]
        coordinates = text(self.pdb or self.inpcrd or self.psf)
        return from_charmm(text(self.psf), coordinates, list(map(text, paths)), box, self.options, changes)
