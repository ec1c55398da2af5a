"""The kinds of value that a study's keys take."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
)

from xtram.data import OTHER
from xtram_workflows.files import Quantity, parse_quantity
from xtram_workflows.study._conditions import parse_condition

MAX_ENSEMBLES = 1000  # each frame has an energy in each, so more is a slip
MAX_REPEATS = 1000  # each walker has a file


def _parse(kind: str, sign: str, given: object, info: ValidationInfo) -> Quantity:
    quantity = parse_quantity(given, kind)
    quantity = Quantity(quantity.value, quantity.unit or (info.context or {}).get(kind, ""))
    if (sign == "positive" and quantity.value <= 0) or (sign == "not negative" and quantity.value < 0):
        raise ValueError(f"must be {'above zero' if sign == 'positive' else 'zero or more'}, not {given}.")
    return quantity


def reads(kind: str, sign: str = "positive") -> PlainValidator:
    return PlainValidator(lambda given, info: _parse(kind, sign, given, info))


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    base: Path = (info.context or {}).get("base", Path())
    return (base / path.expanduser()).absolute()


def as_word(given: object) -> object:
    return "-".join(given.lower().replace("_", " ").split()) if isinstance(given, str) else given


def no_truth(given: object) -> object:
    if isinstance(given, bool):
        raise ValueError(f"must be a number, not {str(given).lower()}.")
    return given


def _listed(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


def _names(given: object) -> object:
    """A list, each of whose entries may be several names with commas between them."""
    entries = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(entry, str) for entry in entries):
        return given
    return list(dict.fromkeys(name.strip() for entry in entries for name in str(entry).split(",") if name.strip()))


def _as_definitions(given: object) -> object:
    """From "NAME: CONDITION", or a list of those, to a table."""
    if not isinstance(given, str | list | tuple):
        return given
    table: dict[str, str] = {}
    for entry in [given] if isinstance(given, str) else given:
        name, _, condition = (part.strip() for part in str(entry).rpartition(":"))
        if not name:
            raise ValueError(f'{entry!r} has no name. Write it like "folded: rmsd < 0.25 nm".')
        if name in table:
            raise ValueError(f"the state {name!r} is defined twice.")
        table[name] = condition
    return table


def _checked_definitions(table: dict[str, str]) -> dict[str, str]:
    for name, condition in table.items():
        if name.strip().lower() in ("", OTHER):
            raise ValueError(f'a state cannot be called {name!r}: the frames that fit none are "{OTHER}".')
        parse_condition(condition)
    return table


def shape_of_umbrella(given: object) -> str:
    return "<list>" if isinstance(given, list | tuple) else "<table>"


def shape(given: object) -> str:
    return "<table>" if isinstance(given, dict | BaseModel) else "<plain>"


def auto_or_plain(given: object) -> str:
    return "<word>" if as_word(given) == "auto" else "<plain>"


def shape_of_box(given: object) -> str:
    return "<list>" if isinstance(given, list | tuple) else "<plain>"


_T = TypeVar("_T")
Typed = Annotated[Quantity, PlainSerializer(str)]
Temperature = Annotated[Typed, reads("temperature")]
Time = Annotated[Typed, reads("time")]
TimeOrZero = Annotated[Typed, reads("time", "not negative")]
Duration = Annotated[Typed, reads("duration")]
Length = Annotated[Typed, reads("length")]
Lengths = tuple[Length, Length, Length]
Angle = Annotated[Typed, reads("angle", "any")]
Position = Annotated[Typed, reads("position", "any")]
File = Annotated[Path, AfterValidator(_beside_study)]
Count = Annotated[int, Field(ge=1), BeforeValidator(no_truth)]
Index = Annotated[int, Field(ge=0), BeforeValidator(no_truth)]
Number = Annotated[float, Field(allow_inf_nan=False)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
Word = Annotated[_T, BeforeValidator(as_word)]
Auto = Word[Literal["auto"]]
Several = Annotated[list[_T], BeforeValidator(_listed), Field(min_length=1, max_length=MAX_ENSEMBLES)]
Atoms = Index | Annotated[str, Field(min_length=1, max_length=10_000)]
"""An atom's number from 0, or a selection."""
Names = Annotated[list[str], BeforeValidator(_names), Field(min_length=1)]
DefinedStates = Annotated[
    dict[str, Annotated[str, Field(max_length=1000)]],
    Field(min_length=1, max_length=30),
    BeforeValidator(_as_definitions),
    AfterValidator(_checked_definitions),
]


class StudyTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)
