"""The weight of each frame of a metadynamics run, as the energy V - c(t)."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints, thinned
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers.plumed._columns import neighbours_differ, values_of
from xtram_workflows.readers.plumed._input import METADYNAMICS, Action
from xtram_workflows.readers.plumed._runs import PlumedRun
from xtram_workflows.readers.plumed.metadynamics._hills import Hills
from xtram_workflows.readers.plumed.metadynamics._history import History, lays_no_hills, possible_histories, with_starts
from xtram_workflows.recording import Feature

_CHECKED, _COMPARED = 40, 2000  # frames: enough for a median, and for near neighbours
_AGREES = 0.3, 0.03  # kT, and a share of the bias: walkers read one another's hills late
_GROWTH, _DRIFT = 0.3, 0.1  # kT: about one hill, and a third of that


def has_offset(label: str, run: PlumedRun) -> bool:
    return f"{label}.rbias" in run.series.names or {f"{label}.bias", f"{label}.rct"} <= set(run.series.names)


def printed_rbias(label: str, run: PlumedRun) -> tuple[Floats, list[str]]:
    """And the columns that it came from."""
    if f"{label}.rbias" in run.series.names:
        return values_of(f"{label}.rbias", run.series, run.path), [f"{label}.rbias"]
    offsets = values_of(f"{label}.rct", run.series, run.path)
    return values_of(label, run.series, run.path) - offsets, [f"{label}.bias", f"{label}.rct"]


def grows(values: Floats, run: PlumedRun, thermal_energy: float) -> bool:
    """Whether the bias is higher later than earlier, at the same place."""
    features = [one for one in run.coordinates.values() if np.ptp(one.values[0])]
    if not features or len(values) < 10:
        return True
    gains = _later_less_earlier(features, values, np.arange(len(values)))
    return bool(gains.mean() > max(_GROWTH * thermal_energy, 0.5 * np.abs(gains).mean()))


def is_of_hills(values: Floats, run: PlumedRun, hills: list[Hills], thermal_energy: float) -> bool:
    """Whether a printed bias grows, or is the sum of these hills."""
    usable = [one for one in hills if set(one.names) <= run.coordinates.keys()]
    histories = possible_histories(run, usable, thermal_energy)
    few = thinned(np.arange(len(values)), _CHECKED)
    is_their_sum = any(_typical(_misfits(one, run, values, few)) < 0.1 * values.std() for one in histories)
    return is_their_sum or grows(values, run, thermal_energy)


def _misfits(history: History, run: PlumedRun, printed: Floats, frames: Ints) -> Floats:
    points = {name: values[frames] for name, values in run.columns.items()}
    return printed[frames] - history.felt(points, run.series.times[frames])


def _later_less_earlier(features: list[Feature], values: Floats, frames: Ints) -> Floats:
    """There is one of the ``values`` for each of the ``frames``."""
    early, late = (
        ([replace(one, values=[one.values[0][frames[part]]]) for one in features], values[part])
        for part in (slice(len(frames) // 2), slice(len(frames) // 2, None))
    )
    return neighbours_differ(early, late)


def rbias_from_hills(
    run: PlumedRun, printed: Floats | None, hills: list[Hills], thermal_energy: float, notes: ReaderNotes
) -> tuple[Floats, History]:
    """``printed`` is the bias that the run felt, which is preferred to the sum of the hills."""
    usable, times = [one for one in hills if set(one.names) <= run.coordinates.keys()], run.series.times
    if not usable:
        raise InputError(
            f"{run.path} lacks {', '.join(hills[0].names)}, on which the hills of {hills[0].paths[0]} lie. PRINT "
            "those, or rbias with CALC_RCT."
        )
    histories = possible_histories(run, usable, thermal_energy)
    if printed is not None:
        history = _fitting_the_bias(run, histories, printed, notes)
        if history.is_frozen_from(times[0]) and any(one.laid_at(run.columns, times) for one in usable):
            printed = None  # the run laid these hills, so its column is the final bias, worked out afterwards
    if printed is None:
        history = _fitting_the_heights(run, histories, notes)
    felt = history.felt(run.columns, times) if printed is None else printed
    return felt - history.offsets(run.columns, times, felt), history


def _fitting_the_bias(run: PlumedRun, histories: list[History], printed: Floats, notes: ReaderNotes) -> History:
    thermal_energy, few = histories[0].thermal_energy, thinned(np.arange(len(printed)), _CHECKED)
    errors = [_typical(_misfits(one, run, printed, few), but_for_a_constant=one.in_parallel) for one in histories]
    best = histories[int(np.argmin(errors))]
    if min(errors) <= _AGREES[0] * thermal_energy + _AGREES[1] * np.abs(printed).mean():
        return best
    # What is missing may be one function all along: a bias that the run started from.
    many = thinned(np.arange(len(printed)), _COMPARED)
    for history in (one for one in histories if not one.in_parallel and len(many) >= _CHECKED):
        features = [run.coordinates[name] for part in history.parts for name in part.names]
        drift = _later_less_earlier(features, _misfits(history, run, printed, many), many)
        if abs(drift.mean()) < _DRIFT * thermal_energy and _typical(drift) < _AGREES[0] * thermal_energy:
            return replace(history, start_is_unknown=True)
    _report_misfit(best, f"the bias in {run.path.name}", min(errors), notes)
    return best


def _fitting_the_heights(run: PlumedRun, histories: list[History], notes: ReaderNotes) -> History:
    times, action = run.series.times, next(iter(run.told.of(*METADYNAMICS)), None) if run.told else None
    laid = [one.parts[0].laid_at(run.columns, times) for one in histories]
    if not any(laid) and lays_no_hills(run):
        return next(one for one in histories if one.is_frozen_from(times[0]))
    fitting = [one for one, is_laid in zip(histories, laid, strict=True) if is_laid]
    if action is None and len(fitting or [one for one in histories if not one.is_frozen_from(times[0])]) > 1:
        raise InputError(
            f"Cannot tell which hills acted in {run.path}. Put PLUMED's input beside it, or PRINT the bias."
        )
    best = (fitting or histories)[0]
    if not fitting and laid[0] is False:
        notes.add_finding(
            "hills-misfit",
            f"The hills of {best.parts[0].paths[0].name} do not lie where {run.path.name} was at their times, so they "
            "may be another run's.",
            "Name that run's own, or PRINT the bias.",
        )
    options = with_starts(fitting or [best], run, notes)
    errors = [_misfit_of_heights(one, run, action) for one in options]
    agreeing = [one for one, error in zip(options, errors, strict=True) if error <= _AGREES[0] * one.thermal_energy]
    if not agreeing:
        _report_misfit(best, "the bias that their own heights tell", min(errors), notes)
    return agreeing[0] if agreeing else options[int(np.argmin(errors))]


def _misfit_of_heights(history: History, run: PlumedRun, action: Action | None) -> float:
    """A well-tempered hill is lowered by exp(-V / (γ - 1) kT). Zero where the heights follow another rule."""
    hills, times = history.parts[0], run.series.times
    during = np.flatnonzero((hills.times >= times[0]) & (hills.times <= times[-1]) & (hills.heights > 0))
    other_rule = action and any(re.match("TARGET|TT|DAMPFACTOR|FREQUENCY_ADAPTIVE", word) for word in action.words)
    if hills.factor <= 1 or history.in_parallel or len(history.parts) > 1 or len(during) < 10 or other_rule:
        return 0.0
    some = thinned(during, _CHECKED)
    first = run.told.number(action, "HEIGHT", run.replica, 0.0) if run.told and action else 0.0
    told = (1 - hills.factor) * history.thermal_energy * np.log(hills.heights[some] / (first or 1.0))
    summed = history.felt({name: values[some] for name, values in hills.columns.items()}, hills.times[some])
    return _typical(told - summed, but_for_a_constant=not first) - _AGREES[1] * float(np.abs(summed).mean())


def _typical(misfits: Floats, but_for_a_constant: bool = False) -> float:
    return float(np.median(np.abs(misfits - np.median(misfits) * but_for_a_constant)))


def _report_misfit(history: History, of_what: str, error: float, notes: ReaderNotes) -> None:
    notes.add_finding(
        "hills-misfit",
        f"The hills of {history.parts[0].paths[0].name} do not add up to {of_what}: they are "
        f"{error / history.thermal_energy:.2g} kT off. So the weights are wrong.",
        "Add the missing part, grid or walker's file.",
    )
