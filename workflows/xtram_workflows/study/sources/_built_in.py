"""The systems of the paper, which need only a name."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Discriminator, Field, StrictBool, Tag, model_validator

from xtram import InputError
from xtram_workflows.files import Quantity, value_of
from xtram_workflows.study._fields import Angle, Count, Index, StudyTable, Typed, Word, reads, shape
from xtram_workflows.study.sources._source import ForceFieldSource, Select, Source

if TYPE_CHECKING:
    from xtram_systems import Molecule
    from xtram_systems.models import Model
    from xtram_systems.molecules import Changes


class DoubleWellSource(Source):
    key, names, is_model = "name", ("double-well",), True
    name: Word[str]
    solvent_particles: Annotated[Index, Field(le=100_000)] = 2

    def model(self) -> Model:
        from xtram_systems.models import DoubleWell

        return DoubleWell(self.solvent_particles)


class FoldingModelSource(Source):
    key, names, is_model = "name", ("folding-model",), True
    name: Word[str]

    def model(self) -> Model:
        from xtram_systems.models import FoldingModel

        return FoldingModel()


class DecaAlanineSource(ForceFieldSource):
    key, names = "name", ("deca-alanine",)
    name: Word[str]
    waters: Annotated[Count, Field(le=1_000_000)] | None = None

    @model_validator(mode="after")
    def _waters_are_explicit(self) -> Self:
        if self.waters and self.solvent != "explicit":
            raise InputError('system.waters needs solvent = "explicit".')
        return self

    @property
    def is_filled_by_us(self) -> bool:
        return self.solvent == "explicit"

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        from xtram_systems import deca_alanine

        return deca_alanine(**self._arguments)

    @property
    def _arguments(self) -> dict[str, Any]:
        given = {"solvent": self.solvent, "waters": self.waters, "hydrogen_mass": value_of(self.hydrogen_mass)}
        return {key: value for key, value in given.items() if value} | {"cutoff": self.cutoff.value}


class BasinBias(StudyTable):
    strength: Annotated[Typed, reads("energy", "any")] = Quantity(-40.0, "kJ/mol")
    width: Annotated[Typed, reads("angle")] = Quantity(45.0, "deg")
    centers: list[tuple[Angle, Angle]] | None = None


class DipeptideSource(DecaAlanineSource):
    key, names = "name", ("alanine-dipeptide",)
    bias: Annotated[
        Annotated[StrictBool, Tag("<plain>")] | Annotated[BasinBias, Tag("<table>")], Discriminator(shape)
    ] = True

    def molecule(self, changes: Changes, select: Select) -> Molecule:
        from xtram_systems import VonMisesBias, alanine_dipeptide

        given = self.bias if isinstance(self.bias, BasinBias) else BasinBias()
        if given.width.value < 3:
            raise InputError(f"system.bias.width must be 3 deg or more, not {given.width}.")
        centers = VonMisesBias.centers if given.centers is None else tuple((a.value, b.value) for a, b in given.centers)
        bias = VonMisesBias(given.strength.value, given.width.value, centers) if self.bias else None
        return alanine_dipeptide(bias=bias, **self._arguments)
