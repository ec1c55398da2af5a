"""What every source of a system has."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import ValidationInfo, model_validator

from xtram import InputError
from xtram_workflows.files import Quantity, read_text, value_of
from xtram_workflows.study._fields import Length, StudyTable, Typed, Word, as_word, reads

if TYPE_CHECKING:  # OpenMM is slow to import, so each source does that when it builds
    from xtram_systems import Molecule
    from xtram_systems.models import Model
    from xtram_systems.molecules import Changes, Options, Structure

SOURCES: list[type[Source]] = []
"""A source is listed here as soon as its file is imported."""
Select = Callable[[Any, str], list[int]]
"""From an OpenMM topology and a selection to atoms' numbers."""


class Source(StudyTable):
    """A study's [system] table. A subclass has the keys that go together, and one of them is its ``key``.

    Built-in systems share a key, and are told apart by their ``names``.

    This class itself is the empty table of a study whose molecule comes from Python.
    """

    key: ClassVar[str] = ""
    names: ClassVar[tuple[str, ...]] = ()
    is_model: ClassVar[bool] = False

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        SOURCES.extend([cls] if vars(cls).get("key") else [])

    def with_files_found(self, folder: Path) -> Self:
        return self

    def model(self) -> Model | None:
        return None

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        raise InputError(no_source())

    @property
    def is_filled_by_us(self) -> bool:
        """Whether xtram adds the solvent, which is then too dilute at first."""
        return False


class ForceFieldSource(Source):
    """One whose OpenMM `System` xtram makes."""

    solvent: Word[Literal["implicit", "explicit", "vacuum"]] | None = None
    cutoff: Length = Quantity(1.0, "nm")
    hydrogen_mass: Annotated[Typed, reads("mass")] | None = None


class OwnForceFieldSource(ForceFieldSource):
    switch_distance: Length | None = None

    @model_validator(mode="after")
    def _switches_within_the_cutoff(self) -> Self:
        if self.switch_distance and self.switch_distance.value >= self.cutoff.value:
            raise InputError(f"system.switch_distance must be below the cutoff of {self.cutoff}.")
        return self

    @property
    def options(self) -> Options:
        from xtram_systems.molecules import Options

        return Options(self.solvent, self.cutoff.value, value_of(self.switch_distance), value_of(self.hydrogen_mass))


def system_keys() -> set[str]:
    return {key for one in SOURCES for key in one.model_fields}


def no_source() -> str:
    names = [name for one in SOURCES for name in one.names]
    keys = dict.fromkeys(one.key for one in SOURCES if not one.names)
    return f"[system] needs one of the keys {', '.join(keys)}, or a name out of {', '.join(names)}."


def source_of(table: object, info: ValidationInfo) -> object:
    """Where a table has several sources' keys, it is of the one that can have them all, as psf can have pdb."""
    if not isinstance(table, Mapping):
        return table
    given = {key: value for key, value in table.items() if value is not None}
    fitting = [one for one in SOURCES if one.key in given and (not one.names or as_word(given[one.key]) in one.names)]
    source = min(fitting, key=lambda one: len(given.keys() - one.model_fields.keys()), default=Source)
    if foreign := sorted(given.keys() & system_keys() - source.model_fields.keys()):
        origin = given.get("name", source.key)
        raise InputError(
            f"system.{foreign[0]} does not apply to a system from {origin}. Remove it." if fitting else no_source()
        )
    return source.model_validate(given, context=info.context)


def first_structure(path: Path, changes: Changes) -> Structure:
    from xtram_systems.molecules import parse_models

    models = parse_models(path, read_text(path))
    if len(models) > 1:
        changes.note(f"Took the first of the {len(models)} models in {path.name}.")
    if others := [name for name in models[0].other_locations if not name.startswith("HOH")]:
        changes.note(f"Left out {', '.join(others)}: an alternative location of what stands before it in the file.")
    return models[0]
