"""Amber's umbrella windows: the restraints of a DISANG file, and their values in a DUMPAVE file."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path

from xtram import InputError
from xtram_workflows.files import Quantity, finite, head, read_series, read_text, spacing
from xtram_workflows.readers._candidates import Found
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._search import are_equilibrations
from xtram_workflows.readers._springs import PER_DEGREE, Spring
from xtram_workflows.readers._windows import Window, in_order, windows_simulation, without_common_springs
from xtram_workflows.readers.amber._settings import RESTRAINT_FILE
from xtram_workflows.recording import Feature, Simulation

_UNIT = "kcal/mol"
_SETTING = re.compile(r"(\w+)(?:\(\d+\))? *=([^=]*?)(?=\w+(?:\(\d+\))? *=|\Z)")
_KINDS = {2: ("distance", "Å"), 3: ("angle", "deg"), 4: ("dihedral", "deg")}
_USUAL_TEMPERATURE, _USUAL_STEP = 300.0, 0.001  # Amber's own, in K and ps


@dataclass(frozen=True)
class _Job:
    """What an input file, or its echo in the output, says. ``timestep`` is in ps."""

    path: Path
    restraints: Path
    values: Path
    temperature: float
    timestep: float


def read_amber_windows(found: Found, hints: Hints) -> Simulation | None:
    """None where restraints were not dumped."""
    jobs: dict[Path, _Job] = {}
    for path in found.nearby["amber input"]:
        if (job := _job(path, hints)) and job.values not in jobs:
            jobs[job.values] = job
    if not jobs:
        return None
    hints.unit_for(next(iter(jobs)), _UNIT)
    late = [job for job, is_early in zip(jobs.values(), are_equilibrations(list(jobs)), strict=True) if not is_early]
    for job in jobs.values():
        hints.pass_over(job.values, "by its name an equilibration")
    read = [_window(job, hints) for job in late]
    if len({job.temperature for job in late}) > 1:
        raise InputError("The windows differ in temperature. Name the folder of those at one.")
    hints.modelled.add(RESTRAINT_FILE)
    windows = without_common_springs(in_order([window for window, _ in read]), hints)
    return windows_simulation("Amber umbrella sampling", windows, _UNIT, read[0][1], hints)


def _job(path: Path, hints: Hints) -> _Job | None:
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
        hints.pass_over(path, f"its {names[1][1]} is not there")
        return None
    if restraints is None:
        raise InputError(f"{path} names the restraints {names[0][1]}, which are not there.")
    if re.search(r"(?i)\bjar *= *[1-9]|type *= *.(REST|TEMP0)", text):
        raise InputError(f"In {path} the restraint or the temperature changes with time, so it is no umbrella window.")

    def number(key: str, usual: float) -> float:
        given = re.search(rf"(?i)\b{key} *= *(\d*\.?\d+(?:[ed][-+]?\d{{1,2}})?)", text)
        return float(given[1].lower().replace("d", "e")) if given else usual

    return _Job(path, restraints, values, number("temp0", _USUAL_TEMPERATURE), number("dt", _USUAL_STEP))


def _window(job: _Job, hints: Hints) -> tuple[Window, Quantity | None]:
    series, restraints = read_series(job.values, hints), _restraints(job.restraints)
    if len(series.names) != len(restraints):
        raise InputError(
            f"{job.values} has {len(series.names)} values a row, but {job.restraints} has {len(restraints)} restraints."
        )
    columns: dict[str, Feature] = {}
    springs: list[Spring] = []
    for number, (atoms, own) in enumerate(restraints):
        kind, unit = _KINDS[atoms]
        name, values = (
            kind if len(restraints) == 1 else f"{kind}{number + 1}",
            finite(series.values[:, number], job.values, kind),
        )
        period = (-180.0, 180.0) if kind == "dihedral" else None
        columns[name] = Feature(name, [(values + 180) % 360 - 180 if period else values], unit, period)
        springs += [spring._replace(column=name) for spring in own if spring.constant]
    if not springs:
        raise InputError(f"{job.restraints} has no restraint with a force constant.")
    hints.use(job.path, "the temperature and the files")
    hints.use(job.restraints, "the restraints")
    hints.use(job.values, "their values")
    return Window(job.values, columns, tuple(springs), job.temperature), spacing(series.times * job.timestep)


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
