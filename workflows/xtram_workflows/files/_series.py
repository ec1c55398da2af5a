"""Time series: GROMACS .xvg, PLUMED COLVAR and plain columns."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.files._notes import Notes
from xtram_workflows.files._numbers import finite, latest, parse_numbers, read_numbers, whole_rows
from xtram_workflows.files._quantities import unit_of
from xtram_workflows.files._text import head

_FIELDS = re.compile(r"^#! *FIELDS(.*)", re.MULTILINE)


@dataclass(frozen=True)
class Series:
    """``values`` is (rows, names). Times are in ps if ``timed``. ``unit`` is that of the values, where it is given."""

    times: Floats
    names: list[str]
    values: Floats
    timed: bool = False
    unit: str = ""
    periods: dict[str, tuple[float, float]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Floats:
        return self.values[:, self.names.index(name)]


def read_series(path: Path, notes: Notes) -> Series:
    """Where a restart went back in time, the later rows stand."""
    start = head(path)
    series = _colvar(path, notes) if _FIELDS.search(start) else _columns(path, start, notes)
    kept = latest(finite(series.times, path, "time"))
    if len(kept) < len(series.times) / 2 and not np.diff(series.times).any():
        return series  # the first column is only a placeholder, which WHAM allows
    if len(series.times) - len(kept) > 1:
        notes.warn(
            f"{path} goes back in time, as after a restart. The {len(series.times) - len(kept)} earlier rows were "
            "dropped."
        )
    return Series(series.times[kept], series.names, series.values[kept], series.timed, series.unit, series.periods)


def legends(text: str) -> dict[int, str]:
    return {int(number): name for number, name in re.findall(r'^\s*@ *s(\d+) +legend +"(.*)"', text, re.MULTILINE)}


def _columns(path: Path, start: str, notes: Notes) -> Series:
    rows, named = read_numbers(path, notes), legends(start)
    if rows.shape[1] < 2:
        raise InputError(f"{path} has one column. It needs the time, and then the values.")
    if re.search(r'@ *title +"Pull Average', start):
        raise InputError(f"{path} holds averages over time, which cannot be reweighted. Set pull-xout-average = no.")
    labels = dict(re.findall(r'@ *([xy])axis +label +".*\((.*)\)"', start))
    time = unit_of(labels.get("x", ""), "time")
    angle = unit_of(labels.get("y", ""), "angle") == ("deg", 1.0)
    names = [named.get(number, f"column {number + 2}") for number in range(rows.shape[1] - 1)]
    periods = dict.fromkeys(names, (-180.0, 180.0)) if angle else {}
    unit = "deg" if angle else "nm" if labels.get("y") == "nm" else ""
    return Series(rows[:, 0] * (time[1] if time else 1), names, rows[:, 1:], time is not None, unit, periods)


def _colvar(path: Path, notes: Notes) -> Series:
    sections: list[tuple[list[str], Floats]] = []
    names: list[str] = []
    limits: dict[str, str] = {}
    line = 1
    for block in whole_rows(path, notes):
        limits |= dict(re.findall(r"^#! *SET +((?:min|max)_\S+) +(\S+)", block, re.MULTILINE))
        # A restart writes a new header, perhaps with other columns.
        for number, piece in enumerate(_FIELDS.split(block)):
            if number % 2:
                names = piece.split()
            elif len(rows := parse_numbers(piece, path, line)):
                if rows.shape[1] != len(names):
                    raise InputError(f"{path} has {rows.shape[1]} columns under a header that names {len(names)}.")
                sections.append((names, rows))
            line += piece.count("\n")
    common = [name for name in names if all(name in fields for fields, _ in sections)]
    if not sections or len(common) < 2:
        raise InputError(f"{path} has no column of values that runs through the whole file.")
    rows = np.concatenate([rows[:, [fields.index(name) for name in common]] for fields, rows in sections])
    periodic = [name for name in common if f"min_{name}" in limits and f"max_{name}" in limits]
    periods = {name: (_limit(limits[f"min_{name}"], path), _limit(limits[f"max_{name}"], path)) for name in periodic}
    if any(not low < high for low, high in periods.values()):
        raise InputError(f"{path} has a periodic column whose min is not below its max.")
    return Series(rows[:, 0], common[1:], rows[:, 1:], True, "", periods)


def _limit(text: str, path: Path) -> float:
    match = re.fullmatch(r"([-+]?)(\d+\.?\d*(?:e[-+]?\d{1,2})?)?\*?(pi)?", text.lower())
    if not match or not (match[2] or match[3]):
        raise InputError(f"{path}: cannot read the periodic limit {text!r}.")
    return float(match[1] + (match[2] or "1")) * (math.pi if match[3] else 1.0)
