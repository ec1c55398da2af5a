"""Umbrella sampling, from a metadata file in the format of Grossfield's WHAM."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.data import check_ensemble_count
from xtram.numerics import Floats
from xtram_workflows.files import Series, finite, read_series, read_text, spacing, try_numbers, unit_of_period
from xtram_workflows.readers._input import Candidate, ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._options import ReaderOptions
from xtram_workflows.readers._reader import Clue, FileKind, Precedence, Reader, only
from xtram_workflows.readers._timed import trajectories_beside
from xtram_workflows.readers.amber import RESTRAINT_FILE
from xtram_workflows.readers.general._table import table_header
from xtram_workflows.readers.gromacs import PULL_CODE
from xtram_workflows.readers.plumed import is_coordinate, with_printed_biases
from xtram_workflows.readers.windows import PER_DEGREE, Spring, Window, windows_simulation
from xtram_workflows.recording import Feature, Simulation

_NUMBERS = r"""[\s,;]+(?P<numbers>(?i:[-+.\d"]|nan|inf)[^/]*)"""
_QUOTED = re.compile(r"""(["'])(?P<path>\S.*?)\1""" + _NUMBERS)
# Blanks are part of a path only if it has folders. Otherwise a line of any program's settings would fit.
_BARE = re.compile(r"(?P<path>[^\s,;]+|\S*/[^=]*/[^\s,;]+)" + _NUMBERS)


@dataclass(frozen=True)
class _Line:
    path: Path
    numbers: list[float]


def window_line(line: str) -> tuple[str, list[float]] | None:
    """The path and the numbers of a line like ``win03.dat 1.25 40.0``."""
    line = _without_comment(line).replace("\\", "/").replace("−", "-").strip(" \t,;")
    found = _QUOTED.fullmatch(line) or _BARE.fullmatch(line)
    if found is None or try_numbers(found["path"].split()[0].replace(",", ".")) is not None:
        return None
    fields = re.split(r"[\s;]+" if re.search(r"[\s;]", found["numbers"]) else ",", found["numbers"])
    numbers = try_numbers(" ".join(field.strip(',"').replace(",", ".") for field in fields))
    return (found["path"], numbers[0].tolist()) if numbers is not None and 2 <= numbers.shape[1] <= 6 else None


def _without_comment(line: str) -> str:
    """A # in a path follows a letter, and a number is still to come."""
    return re.sub(r"(^|(?<=[\s,;]))#.*|(?<=\d)#[^\d]*$", "", line)


def read_umbrella(metadata: Path, found: ReaderInput, notes: ReaderNotes) -> Simulation:
    lines = _lines(metadata)
    unit, series = found.options.unit_for(metadata), [read_series(line.path, notes) for line in lines]
    table = finite(np.array([line.numbers for line in lines]), metadata, "number")
    dimensions = _dimensions(metadata, table, series[0], found.options)
    has_temperatures = table.shape[1] == 2 * dimensions + 2
    temperatures = (
        table[:, -1] if has_temperatures else np.full(len(table), found.options.temperature_for(metadata, unit))
    )
    if not (temperatures > 0).all() or (table[:, dimensions : 2 * dimensions] < 0).any():
        raise InputError(f"{metadata} has a temperature that is not above zero, or a negative force constant.")
    notes.use(metadata, "the windows")
    windows: list[Window] = []
    for line, one, temperature in zip(lines, series, temperatures, strict=True):
        columns = [_column(line.path, one, axis, dimensions, found.options) for axis in range(dimensions)]
        notes.use(line.path, ", ".join(name if name.startswith("column") else f"column {name}" for name in columns))
        notes.explained.add(line.path)
        axes = [_coordinate(line.path, one, name, axis, found.options) for axis, name in enumerate(columns)]
        names = windows[0].restrained if windows else [axis.name for axis in axes]
        constants = np.array(line.numbers[dimensions : 2 * dimensions]) * (
            PER_DEGREE if found.options.per_radian else 1
        )
        springs = tuple(map(Spring, names, line.numbers, constants))
        more = {name: _feature(one, name) for name in _plausible(one) if name not in columns and _is_a_name(name)}
        potential = _potential(line.path, one, dimensions) if np.ptp(temperatures) > 0 else None
        windows.append(Window(line.path, more | dict(zip(names, axes, strict=True)), springs, temperature, potential))
    windows = with_printed_biases(windows, series, unit, found, notes)
    timed = [(line.path, one.times) for line, one in zip(lines, series, strict=True)]
    frame_time = spacing(series[0].times) if series[0].timed else None
    simulation = windows_simulation(
        "umbrella sampling", windows, unit, frame_time, found.options, notes, trajectories_beside(timed, found, notes)
    )
    _warn_of_a_turn(metadata, simulation.coordinates.features[:dimensions], found.options, notes)
    # The pull code's logs and forces belong to these windows.
    notes.modelled.update((PULL_CODE, RESTRAINT_FILE, "fix colvars", "fix spring", "fix restrain"))
    notes.explained.update(path for kind in ("gromacs", "pull", "plumed input") for path in found.nearby[kind])
    return simulation


def _potential(path: Path, series: Series, dimensions: int) -> Floats:
    if len(series.names) <= dimensions:
        raise InputError(f"The windows differ in temperature, so {path} needs the potential energy as its last column.")
    return finite(series.values[:, dimensions], path, "energy")


def _lines(metadata: Path) -> list[_Line]:
    windows: list[_Line] = []
    for number, line in enumerate(read_text(metadata).splitlines(), start=1):
        if not _without_comment(line).strip(" \t,;"):
            continue
        if (parsed := window_line(line)) is None:
            raise InputError(f"{metadata}, line {number}: expected a path, a centre and a force constant.")
        name, numbers = parsed
        # WHAM starts from the working directory, which is usually the metadata file's.
        places = [path for path in (Path(name), metadata.parent / name) if _is_file(path)]
        if not places:
            raise InputError(f"{metadata}, line {number}: there is no {name}, here or beside the metadata file.")
        if not places[0].samefile(places[-1]):
            raise InputError(
                f"{metadata}, line {number}: {name} could be {places[0].absolute()} or {places[1]}. Use a full path."
            )
        if windows and len(numbers) != len(windows[0].numbers):
            raise InputError(
                f"{metadata}, line {number}: {len(numbers)} numbers, but {len(windows[0].numbers)} on the first."
            )
        windows.append(_Line(places[0], numbers))
    check_ensemble_count(len(windows))
    return windows


def is_there(metadata: Path, name: str) -> bool:
    return _is_file(Path(name)) or _is_file(metadata.parent / name)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):  # a name too long, or with a null in it
        return False


def _dimensions(metadata: Path, table: Floats, series: Series, options: ReaderOptions) -> int:
    """Four numbers are x0, k, a correlation time and a temperature, or else x0, y0, kx and ky."""
    if options.column:
        dimensions = len(options.column.split(","))
    elif table.shape[1] != 4:
        dimensions = 1 if table.shape[1] < 4 else 2
    elif len(series.names) < 2:
        dimensions = 1
    else:
        # A second coordinate stays near its centre, which an energy has no reason to do.
        second = series.values[:, 1]
        near = abs(np.median(second) - table[0, 1]) < 5 * second.std()
        if near != bool(np.ptp(table[:, 1]) > 0) and near:
            raise InputError(
                f"{metadata} could be in one dimension or two. Name the coordinates: --column 2 or --column 2,3."
            )
        dimensions = 2 if near else 1
    if not 2 * dimensions <= table.shape[1] <= 2 * dimensions + 2:
        raise InputError(
            f"{metadata} has {table.shape[1]} numbers a line, which does not fit {dimensions} coordinates."
        )
    return dimensions


def _coordinate(path: Path, series: Series, name: str, axis: int, options: ReaderOptions) -> Feature:
    finite(series[name], path, "coordinate")
    feature = replace(_feature(series, name), name=name if _is_a_name(name) else "xy"[axis % 2])
    if options.period is not None:
        period = (-options.period / 2, options.period / 2) if options.period else None
        feature = replace(feature, period=period, unit=series.unit or unit_of_period(period))
    if feature.period is None:
        return feature
    low, high = feature.period
    return replace(feature, values=[(series[name] - low) % (high - low) + low])


def _feature(series: Series, name: str) -> Feature:
    period = series.periods.get(name)
    return Feature(name, [series[name]], series.unit or unit_of_period(period), period)


def _is_a_name(column: str) -> bool:
    return re.match(r"[A-Za-z](?!olumn )", column) is not None


def _plausible(series: Series) -> list[str]:
    """The columns that may be coordinates."""
    return [name for name in series.names if is_coordinate(name) and not re.search(r" (ref|d?[XYZ])$", name)]


def _column(path: Path, series: Series, axis: int, dimensions: int, options: ReaderOptions) -> str:
    if options.column:
        wanted = options.column.split(",")[axis].strip()
        if wanted.isdecimal() and 2 <= int(wanted) < len(series.names) + 2:
            return series.names[int(wanted) - 2]
        if wanted in series.names:
            return wanted
        raise InputError(
            f"{path} has no column {wanted!r}. After the time (column 1) it has {', '.join(series.names)}."
        )
    plausible = _plausible(series)
    if len(plausible) < dimensions or (len(plausible) > dimensions and not plausible[0].startswith("column ")):
        raise InputError(f"{path} has the columns {', '.join(series.names)}. Name the biased coordinate with --column.")
    return plausible[axis]


def _warn_of_a_turn(metadata: Path, axes: list[Feature], options: ReaderOptions, notes: ReaderNotes) -> None:
    for one in axes:
        span = np.ptp(np.concatenate(one.values))
        if one.period is None and options.period is None and any(0.85 < span / turn < 1.25 for turn in (360, math.tau)):
            notes.warn(
                f"{metadata}: {one.name} spans about a full turn, but was taken as not periodic. Set --period if it is."
            )


def _listed_names(file: Candidate) -> list[str]:
    return [line[0] for row in file.rows[:20] if (line := window_line(row))]


def _lists_windows(file: Candidate) -> bool:
    """Other programs' settings look alike, as "mass 1 15.999" does, but their first words are no file names."""
    names = _listed_names(file)
    are_files = any(re.search(r"[\d./]", name) or is_there(file.path, name) for name in names)
    is_other = file.fields or file.suffix == ".xvg"
    return len(names) > len(file.rows[:20]) / 2 and are_files and not is_other and not table_header(file.text)


class WhamReader(Reader):
    precedence = Precedence.LISTED_WINDOWS
    kinds = (
        FileKind(
            "metadata",
            Clue.COLUMNS,
            lambda file: _lists_windows(file) and any(is_there(file.path, name) for name in _listed_names(file)),
        ),
    )

    @staticmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
        return read_umbrella(only(paths), found, notes)


class WhamWithoutFilesReader(WhamReader):
    """Only names what is missing. Other programs' settings may look like it."""

    precedence = Precedence.GUESS
    kinds = (FileKind("metadata without its files", Clue.GUESS, _lists_windows),)


_NAME_METADATA = "For umbrella sampling, name a metadata file with lines 'series centre k'."
FileKind(
    "colvars",
    Clue.KEYWORDS,
    lambda file: ".colvars." in file.path.name,
    advice=f"is from Colvars. {_NAME_METADATA}",
    signs=lambda path: ["Colvars, which may have biased it"],
)
FileKind(
    "series",
    Clue.KEYWORDS,
    lambda file: file.suffix == ".xvg" or file.fields,
    advice=f"is a time series. {_NAME_METADATA}",
)
