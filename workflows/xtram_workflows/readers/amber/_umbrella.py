"""Amber's umbrella windows: the restraints of a DISANG file, and their values in a DUMPAVE file."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path

from xtram import InputError
from xtram_workflows.files import Quantity, finite, head, read_series, read_text, spacing
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._reader import Clue, FileKind, Precedence, Reader
from xtram_workflows.readers._search import are_equilibrations
from xtram_workflows.readers.amber._settings import RESTRAINT_FILE, settings_in_input
from xtram_workflows.readers.windows import (
    PER_DEGREE,
    Spring,
    Window,
    in_order,
    windows_simulation,
    without_common_springs,
)
from xtram_workflows.recording import Feature, Simulation

_UNIT = "kcal/mol"
_SETTING = re.compile(r"(\w+)(?:\(\d+\))? *=([^=]*?)(?=\w+(?:\(\d+\))? *=|\Z)")
_KINDS = {2: ("distance", "Å"), 3: ("angle", "deg"), 4: ("dihedral", "deg")}
_USUAL_TEMPERATURE, _USUAL_STEP = 300.0, 0.001  # Amber's own, in K and ps


@dataclass(frozen=True)
class _WindowJob:
    """What an input file, or its echo in the output, says. ``timestep`` is in ps."""

    path: Path
    restraints: Path
    values: Path
    temperature: float
    timestep: float


def read_amber_windows(found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
    """None where restraints were not dumped."""
    jobs: dict[Path, _WindowJob] = {}
    for path in found.nearby["amber input"]:
        if (planned := _planned(path, notes)) and planned.values not in jobs:
            jobs[planned.values] = planned
    if not jobs:
        return None
    found.options.unit_for(next(iter(jobs)), _UNIT)
    late = [
        planned for planned, is_early in zip(jobs.values(), are_equilibrations(list(jobs)), strict=True) if not is_early
    ]
    for planned in jobs.values():
        notes.pass_over(planned.values, "by its name an equilibration")
    read = [_window(planned, notes) for planned in late]
    if len({planned.temperature for planned in late}) > 1:
        raise InputError("The windows differ in temperature. Name the folder of those at one.")
    notes.modelled.add(RESTRAINT_FILE)
    windows = without_common_springs(in_order([window for window, _ in read]), notes)
    return windows_simulation("Amber umbrella sampling", windows, _UNIT, read[0][1], found.options, notes)


def _planned(path: Path, notes: ReaderNotes) -> _WindowJob | None:
    text = re.sub(r"!.*", "", head(path))
    names = [re.search(rf"(?mi)^ *{key} *= *(\S+)", text) for key in ("DISANG", "DUMPAVE")]
    if not names[0] or not names[1]:
        return None
    places = (
        (path.parent / name[1], path.parent / f"{name[1]}.gz", path.parent / Path(name[1]).name, Path(name[1]))
        for name in names
        if name
    )
    restraints, values = (next((one for one in choices if one.is_file()), None) for choices in places)
    if values is None:
        notes.pass_over(path, f"its {names[1][1]} is not there")
        return None
    if restraints is None:
        raise InputError(f"{path} names the restraints {names[0][1]}, which are not there.")
    if re.search(r"(?i)\bjar *= *[1-9]|type *= *.(REST|TEMP0)", text):
        raise InputError(f"In {path} the restraint or the temperature changes with time, so it is no umbrella window.")

    def number(key: str, usual: float) -> float:
        given = re.search(rf"(?i)\b{key} *= *(\d*\.?\d+(?:[ed][-+]?\d{{1,2}})?)", text)
        return float(given[1].lower().replace("d", "e")) if given else usual

    return _WindowJob(path, restraints, values, number("temp0", _USUAL_TEMPERATURE), number("dt", _USUAL_STEP))


def _window(planned: _WindowJob, notes: ReaderNotes) -> tuple[Window, Quantity | None]:
    series, restraints = read_series(planned.values, notes), _restraints(planned.restraints)
    if len(series.names) != len(restraints):
        raise InputError(
            f"{planned.values} has {len(series.names)} values a row, but {planned.restraints} has {len(restraints)} "
            "restraints."
        )
    columns: dict[str, Feature] = {}
    springs: list[Spring] = []
    for number, (atoms, own) in enumerate(restraints):
        kind, unit = _KINDS[atoms]
        name, values = (
            kind if len(restraints) == 1 else f"{kind}{number + 1}",
            finite(series.values[:, number], planned.values, kind),
        )
        period = (-180.0, 180.0) if kind == "dihedral" else None
        columns[name] = Feature(name, [(values + 180) % 360 - 180 if period else values], unit, period)
        springs += [spring._replace(column=name) for spring in own if spring.constant]
    if not springs:
        raise InputError(f"{planned.restraints} has no restraint with a force constant.")
    notes.use(planned.path, "the temperature and the files")
    notes.use(planned.restraints, "the restraints")
    notes.use(planned.values, "their values")
    return Window(planned.values, columns, tuple(springs), planned.temperature), spacing(
        series.times * planned.timestep
    )


def _restraints(path: Path) -> list[tuple[int, list[Spring]]]:
    """The number of atoms of each, and its springs. What a namelist leaves out is as in the one before."""
    known = {"r1": -math.inf, "r2": 0.0, "r3": 0.0, "r4": math.inf, "rk2": 0.0, "rk3": 0.0}
    found: list[tuple[int, list[Spring]]] = []
    for body in re.findall(r"(?is)&rst\b(.*?)(?:/|&end)", re.sub(r"[#!].*", "", read_text(path))):
        settings = [(key.lower(), re.findall(r"[^\s,]+", value)) for key, value in _SETTING.findall(body)]
        try:
            atoms = sum(int(word) != 0 for key, words in settings if key == "iat" for word in words)
            known |= {key: float(words[0].lower().replace("d", "e")) for key, words in settings if key in known}
        except (ValueError, IndexError):
            raise InputError(f"{path}: cannot read the restraint {' '.join(body.split())[:80]!r}.") from None
        if not atoms and any(key == "iat" for key, _ in settings):
            break  # iat = 0 ends the list
        if atoms not in _KINDS or any(
            key in ("rstwt", "r0", "k0") or (key == "ifvari" and words != ["0"]) for key, words in settings
        ):
            raise InputError(
                f"{path}: only fixed restraints on 2, 3 or 4 atoms in iat are read. Name a WHAM metadata file."
            )
        found.append((atoms, _springs(known, PER_DEGREE if atoms > 2 else 1)))
    return found


def _springs(known: dict[str, float], factor: float) -> list[Spring]:
    """Flat from r2 to r3, a parabola with no factor ½ out to r1 and r4, and straight beyond."""
    lower = Spring("", known["r2"], 2 * factor * known["rk2"], -1, low=known["r1"] - known["r2"])
    upper = Spring("", known["r3"], 2 * factor * known["rk3"], 1, high=known["r4"] - known["r3"])
    return [lower._replace(side=0, high=upper.high)] if lower[1:3] == upper[1:3] else [lower, upper]


class AmberWindowsReader(Reader):
    precedence = Precedence.WINDOWS
    kinds = (
        FileKind("amber input", Clue.KEYWORDS, lambda file: "&cntrl" in file.text.lower(), settings=settings_in_input),
    )

    @staticmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
        return read_amber_windows(found, notes)


FileKind(
    "disang",
    Clue.GUESS,
    lambda file: "&rst" in file.text.lower(),
    advice=(
        "has Amber's restraints. Put the input or output files that name DISANG and DUMPAVE beside it, or name a "
        "metadata file with lines 'series centre k', where k is twice rk2."
    ),
)
