"""Umbrella sampling, from a metadata file in the format of Grossfield's WHAM."""

from __future__ import annotations

import math
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.data import check_ensemble_count
from xtram.numerics import BOLTZMANN, Floats
from xtram_workflows.files import Series, finite, read_series, read_text, spacing, temperature_in, try_numbers
from xtram_workflows.readers._hints import Hints
from xtram_workflows.recording import BiasedEnergies, Coordinates, Feature, Itinerary, Provenance, Simulation, Suspects

_IMPLAUSIBLE = 50.0  # kT of a window's own bias


@dataclass(frozen=True)
class _Window:
    path: Path
    numbers: list[float]


@dataclass(frozen=True, eq=False)
class _HarmonicBias:
    """Σ k/2 d². ``centers`` and ``stiffness`` are (windows, axes), and an axis that does not wrap has the period 0."""

    centers: Floats
    stiffness: Floats
    periods: list[float]

    def __call__(self, points: Floats, windows: list[int] | slice = slice(None)) -> Floats:
        energies = np.zeros((len(points), len(self.centers[windows])))
        for axis, period in enumerate(self.periods):
            offsets = points[:, axis, None] - self.centers[windows, axis]
            if period:
                offsets -= period * np.round(offsets / period)
            energies += self.stiffness[windows, axis] / 2 * offsets**2
        return energies


def window_line(line: str) -> tuple[str, list[float]] | None:
    """The path and the numbers of a line like ``win03.dat 1.25 40.0``."""
    line = line.partition("#")[0].replace("\\", "/").replace("−", "-").replace(";", " ")
    try:
        words = shlex.split(line if len(line.split()) > 2 else line.replace(",", " "))
    except ValueError:
        return None
    numbers = try_numbers(" ".join(word.rstrip(",").replace(",", ".") for word in words[1:]))
    if not 3 <= len(words) <= 7 or numbers is None or try_numbers(words[0].replace(",", ".")) is not None:
        return None
    return words[0].rstrip(","), numbers[0].tolist()


def read_umbrella(metadata: Path, hints: Hints) -> Simulation:
    windows = _windows(metadata)
    unit, series = hints.unit_for(metadata), [read_series(window.path, hints) for window in windows]
    table = finite(np.array([window.numbers for window in windows]), metadata, "number")
    dimensions = _dimensions(metadata, table, series[0], hints)
    centers, constants = table[:, :dimensions], table[:, dimensions : 2 * dimensions]
    listed = table[:, -1] if table.shape[1] == 2 * dimensions + 2 else None
    if listed is None and hints.temperature is None:
        raise InputError(f"{metadata} does not give the temperature of the simulations. Set --temperature.")
    temperatures = listed if listed is not None else np.full(len(table), temperature_in(hints.temperature, unit))  # type: ignore[arg-type]
    if not (temperatures > 0).all() or (constants < 0).any():
        raise InputError(f"{metadata} has a temperature that is not above zero, or a negative force constant.")
    features = [_coordinate(windows, series, axis, dimensions, hints) for axis in range(dimensions)]
    stiffness = constants * (math.radians(1) ** 2 if hints.per_radian else 1)
    bias = _HarmonicBias(centers, stiffness, [one.period[1] - one.period[0] if one.period else 0.0 for one in features])
    arguments = [np.column_stack([one.values[window] for one in features]) for window in range(len(windows))]
    own = [bias(points, [k])[:, 0] / (BOLTZMANN[unit] * temperatures[k]) for k, points in enumerate(arguments)]
    _check_plausible(metadata, windows, features, own, hints)
    potential = _potential(windows, series, dimensions) if np.ptp(temperatures) > 0 else None
    ensembles = [np.full(len(one.times), window) for window, one in enumerate(series)]
    return Simulation(
        Provenance("umbrella sampling", suspects=Suspects.WINDOWS),
        Itinerary(ensembles, frame_time=spacing(series[0].times) if series[0].timed else None),
        BiasedEnergies(bias, arguments, temperatures, unit, potential),
        Coordinates(features),
    )


def _potential(windows: list[_Window], series: list[Series], dimensions: int) -> list[Floats]:
    energies = []
    for window, one in zip(windows, series, strict=True):
        if len(one.names) <= dimensions:
            raise InputError(
                f"The windows differ in temperature, so {window.path} needs the potential energy as its last column."
            )
        energies.append(finite(one.values[:, dimensions], window.path, "energy"))
    return energies


def _windows(metadata: Path) -> list[_Window]:
    windows: list[_Window] = []
    for number, line in enumerate(read_text(metadata).splitlines(), start=1):
        if not line.partition("#")[0].strip(" \t,;"):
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
        windows.append(_Window(places[0], numbers))
    check_ensemble_count(len(windows))
    return windows


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):  # a name too long, or with a null in it
        return False


def _dimensions(metadata: Path, table: Floats, series: Series, hints: Hints) -> int:
    """Four numbers are x0, k, a correlation time and a temperature, or else x0, y0, kx and ky."""
    if hints.column:
        dimensions = len(hints.column.split(","))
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


def _coordinate(windows: list[_Window], series: list[Series], axis: int, dimensions: int, hints: Hints) -> Feature:
    names = [_column(window.path, one, axis, dimensions, hints) for window, one in zip(windows, series, strict=True)]
    values = [
        finite(one[name], window.path, "coordinate") for window, one, name in zip(windows, series, names, strict=True)
    ]
    period = series[0].periods.get(names[0])
    if hints.period is not None:
        period = (-hints.period / 2, hints.period / 2) if hints.period else None
    width = period[1] - period[0] if period else 0.0
    unit = series[0].unit or ("deg" if math.isclose(width, 360) else "rad" if abs(width - math.tau) < 1e-3 else "")
    if period:
        values = [(one - period[0]) % width + period[0] for one in values]
    return Feature(names[0] if re.match(r"[A-Za-z](?!olumn )", names[0]) else "xy"[axis % 2], values, unit, period)


def _column(path: Path, series: Series, axis: int, dimensions: int, hints: Hints) -> str:
    if hints.column:
        wanted = hints.column.split(",")[axis].strip()
        if wanted.isdecimal() and 2 <= int(wanted) < len(series.names) + 2:
            return series.names[int(wanted) - 2]
        if wanted in series.names:
            return wanted
        raise InputError(
            f"{path} has no column {wanted!r}. After the time (column 1) it has {', '.join(series.names)}."
        )
    plausible = [name for name in series.names if not re.search(r"\.(bias|force2|work)$| (ref|d?[XYZ])$", name)]
    if len(plausible) < dimensions or (len(plausible) > dimensions and not plausible[0].startswith("column ")):
        raise InputError(f"{path} has the columns {', '.join(series.names)}. Name the biased coordinate with --column.")
    return plausible[axis]


def _check_plausible(
    metadata: Path, windows: list[_Window], features: list[Feature], own: list[Floats], hints: Hints
) -> None:
    """A window never climbs far up its own bias. If it seems to, the period or a unit is wrong."""
    undecided = [one for one in features if one.period is None and hints.period is None]
    for window, bias, walker in zip(windows, own, range(len(own)), strict=True):
        spans = (np.ptp(np.concatenate(one.values)) for one in undecided)
        jumps = any(
            np.abs(np.diff(one.values[walker])).max(initial=0) > 0.8 * span
            for one, span in zip(undecided, spans, strict=True)
        )
        if np.median(bias) > _IMPLAUSIBLE or (jumps and bias.max() > _IMPLAUSIBLE):
            raise InputError(
                f"{window.path} would lie {max(np.median(bias), jumps * bias.max()):.3g} kT up its own bias in "
                f"{metadata}. "
                "If the coordinate is periodic, set --period (360 or 2pi). If it is in degrees and the force constants "
                "are per rad², set --per-radian. Otherwise check --energy-unit and the centres."
            )
    for one in undecided:
        if any(0.85 < np.ptp(np.concatenate(one.values)) / turn < 1.25 for turn in (360, math.tau)):
            hints.warn(
                f"{metadata}: {one.name} spans about a full turn, but was taken as not periodic. Set --period if it is."
            )
