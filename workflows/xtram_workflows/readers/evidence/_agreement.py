"""Whether the engine's records bear out the ensembles that a reader made of some files."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.data import listed
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._settings import RunSettings
from xtram_workflows.recording import Simulation

LAMBDA_STATES = "λ states"
_ROUNDING = 0.02  # of a temperature, as between 298 and 300 K
_STANDARD_ERRORS = 5.0  # high, since the outcome is a refusal
_OTHER_SYSTEM = 1.25  # times the atoms. Boxes that were filled with water one by one differ by less
_CANONICAL = {
    "tcoupl": "tcoupl = v-rescale",
    "pcoupl": "pcoupl = c-rescale",
    "ntt": "ntt = 3",
    "barostat": "barostat = 2",
}


def check_agreement(simulation: Simulation, records: dict[Path, list[RunSettings]], notes: ReaderNotes) -> None:
    """Contrary evidence is an error. A file's records count as evidence only where they agree among themselves."""
    bests = (min(own, key=lambda one: one.temperature_error) for own in records.values() if _are_alike(own))
    certain = list({one.path: one for one in bests}.values())
    ladder = simulation.energies.temperatures
    if ladder is not None and np.ptp(ladder) > 0:
        _check_coupling(certain, notes)
    else:
        _check_temperatures(certain, None if ladder is None else float(ladder[0]), simulation.energies.unit, notes)
    _check_one_system(certain, notes)
    for one in [one for one in certain if one.restraints][:1]:
        notes.warn(f"{one.path.name} shows {' and '.join(one.restraints)}, which stayed in the target.")


def has_own_temperature(records: list[RunSettings]) -> bool:
    is_precise = any(one.temperature and one.temperature_error < _ROUNDING * one.temperature for one in records)
    return is_precise and _are_alike(records)


def _are_alike(records: list[RunSettings]) -> bool:
    stated = {(one.temperature, one.state, tuple(one.system.items())) for one in records if not one.temperature_error}
    return len(stated) == 1 or len(records) == 1


def _canonical(distorting: list[str]) -> str:
    lines = [f"`{line}`" for start, line in _CANONICAL.items() if any(one.startswith(start) for one in distorting)]
    return f"Set {' and '.join(lines)}" if lines else "Change that"


def _check_coupling(runs: list[RunSettings], notes: ReaderNotes) -> None:
    for one in [one for one in runs if one.distorting][:1]:
        notes.add_finding(
            "not-canonical",
            f"{one.path.name} shows {' and '.join(one.distorting)}. The energies then do not have the distribution on "
            "which swaps and reweighting between temperatures rely.",
            f"{_canonical(one.distorting)}, in a new run.",
        )


def _check_temperatures(runs: list[RunSettings], taken: float | None, unit: str, notes: ReaderNotes) -> None:
    known = sorted((one for one in runs if one.temperature), key=lambda one: one.temperature or 0)
    if not known:
        return
    cold, hot = known[0], known[-1]
    assert cold.temperature and hot.temperature
    if _differ(cold.temperature, hot.temperature, np.hypot(cold.temperature_error, hot.temperature_error)):
        raise InputError(
            f"These runs differ in temperature: {cold.path} has {cold.temperature:.4g}, and {hot.path} "
            f"{hot.temperature:.4g}. Name the files at one. Replica exchange needs its logs."
        )
    if taken is None or cold.is_reduced != (unit == "reduced"):
        return
    if _differ(taken, cold.temperature, cold.temperature_error):
        raise InputError(f"By {cold.path} the temperature was {cold.temperature:.4g}, and not {taken:g}.")
    if not cold.temperature_error and not np.allclose([cold.temperature, hot.temperature], taken, rtol=1e-3):
        notes.warn(f"The temperature was taken as {taken:g}, though {hot.path.name} has {hot.temperature:g}.")


def _differ(one: float, other: float, error: float) -> bool:
    return abs(one - other) > _ROUNDING * other + _STANDARD_ERRORS * error


def _check_one_system(runs: list[RunSettings], notes: ReaderNotes) -> None:
    states = list({one.state: one for one in runs if one.state}.values())
    if len(states) > 1 and LAMBDA_STATES not in notes.modelled:
        raise InputError(
            f"{states[0].path} and {states[1].path} are at different λ, and these files lack the energies in the other "
            "states. Name the files at one λ."
        )
    sized = sorted((one for one in runs if one.atoms), key=lambda one: one.atoms or 0)
    if sized and (sized[-1].atoms or 0) > _OTHER_SYSTEM * (sized[0].atoms or 0):
        raise InputError(
            f"{sized[0].path} has {sized[0].atoms} atoms and {sized[-1].path} {sized[-1].atoms}, so they are two "
            "systems, such as the two legs of a cycle. Name the folder of one."
        )
    values: dict[str, dict[str, Path]] = defaultdict(dict)
    for one in runs:
        for key, value in one.system.items():
            values[key].setdefault(value, one.path)
    if differing := [key for key, seen in values.items() if len(seen) > 1 and key not in notes.modelled]:
        (first, here), (second, there) = list(values[differing[0]].items())[:2]
        notes.add_finding(
            "runs-unlike",
            f"The runs differ in the {listed('setting', differing)}: {here} has {first}, and {there} has {second}. "
            "They were still taken for one system.",
            "Name only those that are.",
        )
