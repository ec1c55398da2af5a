"""Time series: GROMACS .xvg, PLUMED COLVAR and plain columns."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.files._notes import Notes
from xtram_workflows.files._numbers import finite, latest, parse_numbers, read_numbers, whole_rows
from xtram_workflows.files._quantities import unit_of
from xtram_workflows.files._text import head

_FIELDS = re.compile(r"^[ \t]*#![ \t]*FIELDS(.*)", re.MULTILINE)
_BEFORE_A_RESTART = re.compile(r"(?<=[\d.\0e-])[ \t]*(?=#! FIELDS)")
_CUT = "cut"  # marks a line that ran into a header
_OFTEN = 0.05  # of the rows: restarts repeat a time far more seldom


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


def read_series(path: Path, notes: Notes, *, keep_all: bool = False) -> Series:
    """In the order of time, across restarts. Where one wrote some times again, the later rows stand.

    With ``keep_all`` the earlier ones stay too, at the time of the restart.
    """
    start = head(path)
    series = _colvar(path, notes) if _FIELDS.search(start) else _columns(path, start, notes)
    times = finite(series.times, path, "time")
    if not np.diff(times).any() and len(times) > 2:
        return series  # the first column is only a placeholder, which WHAM allows
    times = _counted_on(times, path, notes)
    if keep_all:
        return replace(series, times=np.minimum.accumulate(times[::-1])[::-1])
    if np.mean(np.diff(times, prepend=np.nan) == 0) > _OFTEN and len(times) * _OFTEN > 1:
        times = _unrounded(times)
    kept = latest(times)
    if (np.diff(times) < 0).any() and len(times) - len(kept) > 1:
        notes.warn(
            f"{path} goes back in time, as after a restart. The {len(times) - len(kept)} earlier rows were dropped."
        )
    return replace(series, times=times[kept], values=series.values[kept])


def _counted_on(times: Floats, path: Path, notes: Notes) -> Floats:
    """A restart may begin to count at zero again. Such a part follows the one before, and replaces nothing."""
    steps = np.diff(times)
    anew = np.flatnonzero((steps < 0) & (times[1:] <= times[0]) & (times[:-1] > times[0]))
    if not len(anew):
        return times
    notes.warn(f"In {path} the time starts anew {len(anew)} time(s). The parts were taken to follow one another.")
    shifts = np.zeros(len(times))
    shifts[anew + 1] = np.median(steps[steps > 0]) - steps[anew] if (steps > 0).any() else 1.0
    return np.asarray(times + np.cumsum(shifts))


def _unrounded(times: Floats) -> Floats:
    """Times that were printed with too few digits repeat. They are spaced evenly again, between any restarts."""
    parts = np.split(times, np.flatnonzero(np.diff(times) < 0) + 1)
    return np.concatenate([np.linspace(part[0], part[-1], len(part)) for part in parts])


def unit_of_period(period: tuple[float, float] | None) -> str:
    """That of an angle, if the period is a full turn."""
    width = period[1] - period[0] if period else 0.0
    return "deg" if math.isclose(width, 360) else "rad" if abs(width - math.tau) < 1e-3 else ""


def fields_of(text: str) -> list[str]:
    """The columns that a PLUMED file names at its start."""
    found = _FIELDS.search(text)
    return found[1].split() if found else []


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
    names = [named.get(number, f"column {number + 2}") for number in range(rows.shape[1] - 1)]
    # The pull code says "nm, deg" if any coordinate is an angle, so of a single one it says which.
    is_lone_angle = labels.get("y") == "nm, deg" and sum(" " not in name for name in named.values()) <= 1
    angle = is_lone_angle or unit_of(labels.get("y", ""), "angle") == ("deg", 1.0)
    periods = dict.fromkeys(names, (-180.0, 180.0)) if angle else {}
    unit = "deg" if angle else "nm" if labels.get("y") == "nm" else ""
    return Series(rows[:, 0] * (time[1] if time else 1), names, rows[:, 1:], time is not None, unit, periods)


def _colvar(path: Path, notes: Notes) -> Series:
    sections: list[tuple[list[str], Floats]] = []
    names: list[str] = []
    limits: dict[str, str] = {}
    line = 1
    for block in whole_rows(path, notes):
        limits |= dict(re.findall(r"^[ \t]*#![ \t]*SET[ \t]+((?:min|max)_\S+)[ \t]+(\S+)", block, re.MULTILINE))
        # A restart writes a new header, perhaps with other columns.
        pieces = _FIELDS.split(_BEFORE_A_RESTART.sub(f" {_CUT}\n", block) if "FIELDS" in block else block)
        for number, piece in enumerate(pieces):
            if number % 2:
                names = piece.split()
                continue
            whole = _without_half_line(piece, len(names)) if number < len(pieces) - 1 else piece
            if whole != piece:
                notes.warn(f"{path} has half a line before a restart, as a killed job leaves it. It was left out.")
            if len(rows := parse_numbers(whole, path, line)):
                if rows.shape[1] != len(names):
                    raise InputError(f"{path} has {rows.shape[1]} columns under a header that names {len(names)}.")
                sections.append((names, rows))
            line += piece.count("\n")
    common = [name for name in names if all(name in fields for fields, _ in sections)]
    if not sections or len(common) < 2:
        raise InputError(f"{path} has no column of values that runs through the whole file.")
    rows = np.concatenate([rows[:, [fields.index(name) for name in common]] for fields, rows in sections])
    periodic = [name for name in common if f"min_{name}" in limits and f"max_{name}" in limits]
    periods = {
        name: (plumed_number(limits[f"min_{name}"], path), plumed_number(limits[f"max_{name}"], path))
        for name in periodic
    }
    if any(not low < high for low, high in periods.values()):
        raise InputError(f"{path} has a periodic column whose min is not below its max.")
    return Series(rows[:, 0], common[1:], rows[:, 1:], True, "", periods)


def _without_half_line(section: str, width: int) -> str:
    body, _, last = section.rstrip().rpartition("\n")
    is_half = last.endswith(_CUT) or "\0" in last or 0 < len(last.partition("#")[0].split()) < width
    return body + "\n" if is_half else section


def plumed_number(text: str, path: Path) -> float:
    """Such as 1.5, -pi, 2*pi or pi/3."""
    match = re.fullmatch(r"([-+]?)((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)?\*?(pi)?(?:/([1-9]\d*\.?\d*))?", text.lower())
    if not match or not (match[2] or match[3]):
        raise InputError(f"{path}: cannot read the number {text!r}.")
    return float(match[1] + (match[2] or "1")) * (math.pi if match[3] else 1.0) / float(match[4] or 1)
