"""Every key of the study file, with its type and default."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    Tag,
    ValidationInfo,
    model_validator,
)

from xtram_workflows.files import Quantity, parse_quantity
from xtram_workflows.study._conditions import parse_condition

MAX_ENSEMBLES = 1000
OTHER = "other"
"""The state of the frames that fit none of those defined."""
MODELS = ("double-well", "folding-model")


def _parse(kind: str, sign: str, given: object) -> Quantity:
    quantity = parse_quantity(given, kind)
    if (sign == "positive" and quantity.value <= 0) or (sign == "not negative" and quantity.value < 0):
        raise ValueError(f"must be {'above zero' if sign == 'positive' else 'zero or more'}, not {given}.")
    return quantity


def _reads(kind: str, sign: str = "positive") -> PlainValidator:
    return PlainValidator(partial(_parse, kind, sign))


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    base: Path = (info.context or {}).get("base", Path())
    return (base / path.expanduser()).absolute()


def _word(given: object) -> object:
    return "-".join(given.lower().replace("_", " ").split()) if isinstance(given, str) else given


def _no_truth(given: object) -> object:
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


def _shape_of_umbrella(given: object) -> str:
    return "<list>" if isinstance(given, list | tuple) else "<table>"


def _shape(given: object) -> str:
    return "<table>" if isinstance(given, dict | BaseModel) else "<plain>"


def _shape_of_box(given: object) -> str:
    return "<list>" if isinstance(given, list | tuple) else "<plain>"


_T = TypeVar("_T")
_Typed = Annotated[Quantity, PlainSerializer(str)]
Temperature = Annotated[_Typed, _reads("temperature")]
Time = Annotated[_Typed, _reads("time")]
TimeOrZero = Annotated[_Typed, _reads("time", "not negative")]
Duration = Annotated[_Typed, _reads("duration")]
Length = Annotated[_Typed, _reads("length")]
Lengths = tuple[Length, Length, Length]
Angle = Annotated[_Typed, _reads("angle", "any")]
Position = Annotated[_Typed, _reads("position", "any")]
File = Annotated[Path, AfterValidator(_beside_study)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_no_truth)]
Index = Annotated[int, Field(ge=0), BeforeValidator(_no_truth)]
Number = Annotated[float, Field(allow_inf_nan=False)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
Word = Annotated[_T, BeforeValidator(_word)]
Several = Annotated[list[_T], BeforeValidator(_listed), Field(min_length=1, max_length=MAX_ENSEMBLES)]
Atoms = Index | Annotated[str, Field(min_length=1, max_length=10_000)]
"""An atom's number from 0, or a selection."""
Names = Annotated[list[str], BeforeValidator(_names), Field(min_length=1)]
Definitions = Annotated[
    dict[str, Annotated[str, Field(max_length=1000)]],
    Field(min_length=1, max_length=30),
    BeforeValidator(_as_definitions),
    AfterValidator(_checked_definitions),
]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Bias(Table):
    strength: Annotated[_Typed, _reads("energy", "any")] = Quantity(-40.0, "kJ/mol")
    width: Annotated[_Typed, _reads("angle")] = Quantity(45.0, "deg")
    centers: list[tuple[Angle, Angle]] | None = None


class System(Table):
    name: Word[Literal["alanine-dipeptide", "deca-alanine", "double-well", "folding-model"]] | None = None
    solvent: Word[Literal["implicit", "explicit", "vacuum"]] | None = None
    bias: Annotated[Annotated[StrictBool, Tag("<plain>")] | Annotated[Bias, Tag("<table>")], Discriminator(_shape)] = (
        True
    )
    waters: Annotated[Count, Field(le=1_000_000)] | None = None
    solvent_particles: Annotated[Index, Field(le=100_000)] = 2
    pdb: File | None = None
    sequence: Annotated[str, Field(max_length=10_000)] | None = None
    forcefield: Several[str] | None = None
    repair: StrictBool = False
    keep: str | None = None
    ph: Annotated[float, Field(ge=0, le=14), BeforeValidator(_no_truth)] | None = None
    add_hydrogens: StrictBool = False
    add_solvent: StrictBool = False
    padding: Length = Quantity(1.2, "nm")
    ionic_strength: Annotated[_Typed, _reads("concentration", "not negative")] = Quantity(0.0, "M")
    xml: File | None = None
    state: File | None = None
    prmtop: File | None = None
    inpcrd: File | None = None
    top: File | None = None
    gro: File | None = None
    include_dir: File | None = None
    psf: File | None = None
    box: (
        Annotated[Annotated[Lengths, Tag("<list>")] | Annotated[File, Tag("<plain>")], Discriminator(_shape_of_box)]
        | None
    ) = None
    cutoff: Length = Quantity(1.0, "nm")
    switch_distance: Length | None = None
    hydrogen_mass: Annotated[_Typed, _reads("mass")] | None = None


class TemperatureRange(Table):
    min: Temperature
    max: Temperature
    count: Annotated[Count, Field(le=MAX_ENSEMBLES)] | None = None
    acceptance: Fraction | None = None
    overlap: Annotated[float, Field(gt=0, lt=0.5)] | None = None


Temperatures = Annotated[
    Annotated[Several[Temperature], Tag("<plain>")] | Annotated[TemperatureRange, Tag("<table>")], Discriminator(_shape)
]


class PositionRange(Table):
    min: Position
    max: Position
    count: Annotated[Count, Field(le=MAX_ENSEMBLES)]


class Coordinate(Table):
    dihedral: tuple[Atoms, Atoms, Atoms, Atoms] | None = None
    distance: tuple[Atoms, Atoms] | None = None

    @model_validator(mode="after")
    def _has_one(self) -> Coordinate:
        if (self.dihedral is None) == (self.distance is None):
            raise ValueError("needs either dihedral or distance.")
        return self


class Umbrella(Table):
    """Its coordinate is named, or else defined on the spot."""

    dihedral: Word[Literal["phi", "psi"]] | tuple[Atoms, Atoms, Atoms, Atoms] | str | None = Field(
        None, union_mode="left_to_right"
    )
    distance: tuple[Atoms, Atoms] | str | None = None
    centers: Annotated[
        Annotated[Several[Position], Tag("<plain>")] | Annotated[PositionRange, Tag("<table>")], Discriminator(_shape)
    ]
    force_constant: Several[Annotated[_Typed, _reads("force constant")]]


class SoluteTempering(Table):
    temperatures: Temperatures
    selection: str | None = None


class Restraints(Table):
    selection: str
    force_constant: Annotated[_Typed, _reads("force constant")] = Quantity(1000.0, "kJ/mol/nm^2")


class Sampling(Table):
    protocol: Word[Literal["remd", "random-swapping", "simulated-tempering", "none"]] = "remd"
    temperatures: Temperatures
    length: Time
    swap_interval: Time | None = None
    frame_interval: Time | None = None
    coordinate_interval: Time | None = None
    save: str | None = None
    timestep: Time | None = None
    friction: Annotated[_Typed, _reads("rate")] | None = None
    minimize: StrictBool = True
    equilibration: TimeOrZero | None = None
    density_equilibration: TimeOrZero | None = None
    pilot: Time | None = None
    pressure: Several[Annotated[_Typed, _reads("pressure", "any")]] | None = None
    barostat: Word[Literal["isotropic", "anisotropic", "membrane", "flexible"]] | None = None
    parameters: dict[str, Several[Number]] = {}
    umbrella: (
        Annotated[
            Annotated[Umbrella, Tag("<table>")]
            | Annotated[list[Umbrella], Field(min_length=1, max_length=2), Tag("<list>")],
            Discriminator(_shape_of_umbrella),
        ]
        | None
    ) = None
    solute_tempering: SoluteTempering | None = None
    flatten: Several[Annotated[str, Field(min_length=1)]] | None = None
    restraints: Restraints | None = None
    starts: Several[File] | None = None
    walkers: Annotated[Count, Field(le=MAX_ENSEMBLES)] | None = None
    repeats: Annotated[Count, Field(le=1000)] = 1
    weights: Word[Literal["learn", "mean-energy", "exact"]] | list[Number] = "learn"
    workers: Annotated[Count, Field(le=1024)] | None = None
    platform: str = "auto"
    threads: Annotated[Count, Field(le=1024)] | None = None
    devices: Several[Index] | None = None
    precision: Annotated[
        Annotated[Word[Literal["single", "mixed", "double"]], Tag("<word>")]
        | Annotated[float, Field(gt=0, lt=0.5), Tag("<number>")],
        Discriminator(lambda given: "<word>" if isinstance(given, str) else "<number>"),
    ] = "mixed"
    wall_time: Duration | None = None
    checkpoint_interval: Annotated[_Typed, _reads("duration", "not negative")] | None = None

    @property
    def goal(self) -> float | None:
        """``precision`` as a number: the half-width of the intervals at which to stop."""
        return None if isinstance(self.precision, str) else self.precision

    @property
    def arithmetic(self) -> str:
        """``precision`` as a word: that of a GPU."""
        return self.precision if isinstance(self.precision, str) else "mixed"

    @property
    def umbrellas(self) -> list[Umbrella]:
        return [self.umbrella] if isinstance(self.umbrella, Umbrella) else self.umbrella or []


class AnalysisSettings(Table):
    temperature: Temperature | None = None
    states: Word[Literal["basins", "grid", "tica", "labels"]] | None = None
    lag: Time | None = None
    discard: TimeOrZero | None = None
    skip: TimeOrZero | None = None
    bins: Annotated[Count, Field(le=1000)] | None = None
    features: Word[Literal["dihedrals", "distances", "positions"]] = "dihedrals"
    selection: str | None = None
    tica_lag: Time | None = None
    tica_dimensions: Count = 3
    clusters: Annotated[Count, Field(le=10_000)] = 20
    cluster_distance: Annotated[Number, Field(gt=0)] | None = None
    groups: Word[Literal["basins", "helix"]] | None = None
    method: Word[Literal["xtram", "tram"]] | None = None
    kinetics: StrictBool = False
    reference: File | None = None
    define: Definitions | None = None
    surface: Annotated[Names, Field(max_length=2)] | None = None
    observe: Annotated[Names, Field(max_length=1000)] | None = None


class Study(Table):
    seed: Index | None = None
    system: System = System()
    coordinates: dict[str, Coordinate] = {}
    sampling: Sampling
    analysis: AnalysisSettings = AnalysisSettings()


class Questions(Table):
    """The tables of a study that an analysis reads."""

    coordinates: dict[str, Coordinate] = {}
    analysis: AnalysisSettings = AnalysisSettings()


def dump(table: Table) -> dict[str, Any]:
    """The keys that were set, as JSON that validates to the same table."""
    return table.model_dump(mode="json", exclude_unset=True)
