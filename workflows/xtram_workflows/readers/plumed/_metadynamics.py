"""The weight of each frame of a metadynamics run, as the energy V - c(t)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, thinned
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers.plumed._columns import neighbours_differ, values_of
from xtram_workflows.readers.plumed._hills import Hills, History, merged
from xtram_workflows.readers.plumed._runs import Run, number_of

_CHECKED = 40  # frames
_AGREES = 0.3, 0.03  # kT, and a share of the bias: walkers read one another's hills late
_GROWTH = 0.3  # kT


def has_offset(label: str, run: Run) -> bool:
    return f"{label}.rbias" in run.series.names or {f"{label}.bias", f"{label}.rct"} <= set(run.series.names)


def printed_rbias(label: str, run: Run) -> tuple[Floats, list[str]]:
    """And the columns that it came from."""
    if f"{label}.rbias" in run.series.names:
        return values_of(f"{label}.rbias", run.series, run.path), [f"{label}.rbias"]
    offsets = values_of(f"{label}.rct", run.series, run.path)
    return values_of(label, run.series, run.path) - offsets, [f"{label}.bias", f"{label}.rct"]


def grows(values: Floats, run: Run, thermal_energy: float) -> bool:
    """Whether the bias is higher later than earlier, at the same place."""
    features, half = [one for one in run.coordinates.values() if np.ptp(one.values[0])], len(values) // 2
    if not features or half < 5:
        return True
    early, late = (
        ([replace(one, values=[one.values[0][part]]) for one in features], values[part])
        for part in (slice(half), slice(half, None))
    )
    gains = neighbours_differ(early, late)
    return bool(gains.mean() > max(_GROWTH * thermal_energy, 0.5 * np.abs(gains).mean()))


def rbias_from_hills(
    run: Run, printed: Floats | None, hills: list[Hills], thermal_energy: float, hints: Hints
) -> tuple[Floats, History]:
    """``printed`` is the bias that the run felt, which is preferred to the sum of the hills."""
    columns = {name: feature.values[0] for name, feature in run.coordinates.items()}
    usable = [one for one in hills if set(one.names) <= columns.keys()]
    if not usable:
        raise InputError(
            f"{run.path} lacks {', '.join(hills[0].names)}, on which the hills of {hills[0].paths[0]} lie. PRINT "
            "those, or rbias with CALC_RCT."
        )
    history = _fitting(run, list(_histories(run, usable, thermal_energy)), columns, printed, hints)
    felt = history.felt(columns, run.series.times) if printed is None else printed
    return felt - history.offsets(columns, run.series.times, felt), history


def _histories(run: Run, hills: list[Hills], thermal_energy: float) -> Iterator[History]:
    """The run's own hills or everyone's, summed or in parallel: the likeliest first."""
    folders = {path.parent for path in run.paths}
    beside = [one for one in hills if one.paths[0].parent in folders]
    own = [one for one in beside if number_of(one.paths[0]) == run.replica] or beside
    words = {word for action in run.told.actions for word in (action.name, *action.words)} if run.told else set()
    is_shared = any(word.startswith("WALKERS_") for word in words)
    singles = [[one] for one in beside] if len(beside) <= 8 else []
    choices = [hills, own] if is_shared else [own, hills]
    for choice in {tuple(map(id, one)): one for one in choices + singles if one}.values():
        by_names = defaultdict(list)
        for one in choice:
            by_names[tuple(one.names)].append(one)
        parts = [merged(group) for group in by_names.values()]
        for in_parallel in sorted({False, len(parts) > 1}, reverse="PBMETAD" in words):
            yield History(parts, thermal_energy, in_parallel)


def _fitting(
    run: Run, histories: list[History], columns: dict[str, Floats], printed: Floats | None, hints: Hints
) -> History:
    if printed is None:
        if len(histories) > 1 and run.told is None:
            raise InputError(
                f"Cannot tell which hills acted in {run.path}. Put PLUMED's input beside it, or PRINT the bias."
            )
        return histories[0]
    some = thinned(np.arange(len(printed)), _CHECKED)
    points, times = {name: values[some] for name, values in columns.items()}, run.series.times[some]
    misfits = [printed[some] - history.felt(points, times) for history in histories]
    errors = [
        np.median(np.abs(one - np.median(one) * history.in_parallel))
        for one, history in zip(misfits, histories, strict=True)
    ]
    best = histories[int(np.argmin(errors))]
    if min(errors) > _AGREES[0] * best.thermal_energy + _AGREES[1] * np.abs(printed).mean():
        hints.doubt(
            f"The hills of {best.parts[0].paths[0].name} do not add up to the bias in {run.path.name}: they are "
            f"{min(errors) / best.thermal_energy:.2g} kT off. So c(t) is wrong. Is a part or a walker's file missing?"
        )
    return best
