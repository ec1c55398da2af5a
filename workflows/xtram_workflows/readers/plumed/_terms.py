"""The biases of one run that are to be reweighted away, each as an energy for every frame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import BOLTZMANN, Floats
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._options import ReaderOptions
from xtram_workflows.readers.plumed._columns import (
    ADAPTING,
    GROWING,
    UNKNOWN,
    bias_labels,
    chosen,
    kind_of,
    report_unknown,
    values_of,
)
from xtram_workflows.readers.plumed._input import BIASES, METADYNAMICS, WALLS, Action
from xtram_workflows.readers.plumed._multithermal import free_energies_of, potential_of
from xtram_workflows.readers.plumed._runs import PlumedRun
from xtram_workflows.readers.plumed.metadynamics import (
    Hills,
    grid_named,
    grows,
    has_offset,
    is_of_hills,
    lays_no_hills,
    printed_rbias,
    rbias_from_hills,
)


@dataclass(frozen=True)
class BiasTerm:
    """It was read from some ``columns``, and acts ``along`` some coordinates, as far as those are known."""

    energies: Floats
    moved_by: str | None = None
    columns: list[str] = field(default_factory=list)
    along: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class BiasSources:
    """What the runs' biases can be worked out from. ``tables`` are DELTAFS files."""

    hills: list[Hills]
    tables: list[Path]
    unit: str
    temperature: float

    @property
    def thermal_energy(self) -> float:
        return BOLTZMANN[self.unit] * self.temperature


def terms_of(
    run: PlumedRun, sources: BiasSources, options: ReaderOptions, notes: ReaderNotes, known: Sequence[str] = ()
) -> dict[str, BiasTerm]:
    """By their labels. Those that are ``known`` are the springs of a window, and are left out."""
    series, labels = run.series, [label for label in bias_labels(run.series) if label not in known]
    kinds = {label: kind_of(label, series, run.told) for label in labels}
    if sources.hills and GROWING not in kinds.values():  # under a label that tells nothing
        unknown = {label: values_of(label, series, run.path) for label in labels if kinds[label] == UNKNOWN}
        kinds |= {
            label: GROWING
            for label, values in unknown.items()
            if is_of_hills(values, run, sources.hills, sources.thermal_energy)
        }
    wanted = chosen(run.path, labels, series, options, notes)
    if wanted is None:
        wanted = [label for label in labels if kinds[label] != UNKNOWN]
        report_unknown([label for label in labels if label not in wanted], notes)

    terms, growing = {}, {}
    for label in (label for label in wanted if label not in known):
        kind, along = kinds.get(label, UNKNOWN), _along(run.action(label), run)
        if kind != ADAPTING and has_offset(label, run):
            values, columns = printed_rbias(label, run)
            terms[label] = BiasTerm(
                values, GROWING, columns, along or [name for one in sources.hills[:1] for name in one.names]
            )
            continue
        values = values_of(label, series, run.path)
        if kind in (GROWING, UNKNOWN) and not lays_no_hills(run) and _may_grow(values, kind, run, sources):
            growing[label] = values
        else:
            columns = [f"{label}.bias" if label in kinds else label]
            terms[label] = BiasTerm(values, ADAPTING if kind == ADAPTING else None, columns, along)
    if growing:
        terms[next(iter(growing))] = _from_hills(run, growing, sources, notes)
    return terms | _unprinted(run, kinds, known, sources, options, notes)


def _along(action: Action | None, run: PlumedRun) -> list[str]:
    return [name for name in action.values("ARG", run.replica) if name in run.coordinates] if action else []


def _may_grow(values: Floats, kind: str, run: PlumedRun, sources: BiasSources) -> bool:
    """Hills from before the run, or all at its start, are a fixed bias that it read in."""
    early = run.series.times[len(values) // 10]
    has_late_hills = any(one.times[-1] > early and one.heights[-1] > 0 for one in _hills_along(run, sources))
    return (kind == GROWING and has_late_hills) or grows(values, run, sources.thermal_energy)


def _hills_along(run: PlumedRun, sources: BiasSources) -> list[Hills]:
    return [one for one in sources.hills if set(one.names) <= run.coordinates.keys()] or sources.hills


def _from_hills(run: PlumedRun, printed: dict[str, Floats], sources: BiasSources, notes: ReaderNotes) -> BiasTerm:
    if not sources.hills:
        raise InputError(
            f"The bias in {run.path} grows with time, so its weights need c(t). Put the HILLS file beside it, or set "
            "CALC_RCT and PRINT rbias."
        )
    total = np.sum(list(printed.values()), axis=0) if printed else None
    values, history = rbias_from_hills(run, total, sources.hills, sources.thermal_energy, notes)
    for path in (path for part in history.parts for path in part.paths):
        notes.use(path, "the hills, for c(t)" if printed else "the hills, for the bias and c(t)")
    moved_by = None if history.is_frozen_from(run.series.times[0]) else GROWING
    along = [name for part in history.parts for name in part.names]
    return BiasTerm(values, moved_by, [f"{label}.bias" for label in printed], along)


def _unprinted(
    run: PlumedRun,
    kinds: dict[str, str],
    known: Sequence[str],
    sources: BiasSources,
    options: ReaderOptions,
    notes: ReaderNotes,
) -> dict[str, BiasTerm]:
    """A bias whose energy cannot be worked out stays in the target. For a wall that is usually what is wanted."""
    if run.told is None:
        if options.bias is None and sources.hills and GROWING not in kinds.values():
            return {GROWING: _from_hills(run, {}, sources, notes)}
        expanded = None if options.bias or ADAPTING in kinds.values() else _expanded(run, sources, notes)
        return {ADAPTING: expanded} if expanded else {}
    printed = {name.rpartition(".")[0] for name in run.series.names if name.endswith((".bias", ".rbias"))} | {*known}
    terms: dict[str, BiasTerm] = {}
    for action in run.told.of(*BIASES):
        if action.label in printed or (not action.label and any(one.startswith("@") for one in printed)):
            continue
        if options.bias is None and action.name in METADYNAMICS and GROWING in terms:
            continue  # all hills are summed at once
        if options.bias is None and (term := _worked_out(action, run, GROWING in kinds.values(), sources, notes)):
            terms[GROWING if action.name in METADYNAMICS and sources.hills else action.label or action.name] = term
            continue
        message, remedy = (
            f"The bias of {action.name} is not printed, so it stayed in the target.",
            "To reweight it away, PRINT it.",
        )
        if action.name in WALLS or options.bias:
            notes.warn(f"{message} {remedy}")
        else:
            notes.add_finding("unmodelled-bias", message, remedy)
    return terms


def _worked_out(
    action: Action, run: PlumedRun, hills_are_taken: bool, sources: BiasSources, notes: ReaderNotes
) -> BiasTerm | None:
    assert run.told
    is_frozen = action.name == "METAD" and lays_no_hills(run)
    if (action.name == "EXTERNAL" or is_frozen) and (
        grid := grid_named(action, "GRID_RFILE" if is_frozen else "FILE", run, notes)
    ):
        notes.use(grid.path, "the bias")
        return BiasTerm(run.told.number(action, "SCALE", run.replica, 1.0) * grid(run.columns), along=grid.names)
    if action.name in METADYNAMICS and sources.hills and not hills_are_taken:
        return _from_hills(run, {}, sources, notes)
    return _expanded(run, sources, notes) if action.name == "OPES_EXPANDED" else None


def _expanded(run: PlumedRun, sources: BiasSources, notes: ReaderNotes) -> BiasTerm | None:
    table = free_energies_of(run, sources.tables, notes)
    potential = potential_of(run, table, sources.unit, sources.temperature)
    if table is None or potential is None:
        return None
    notes.use(table.path, "the free energies, for the bias")
    return BiasTerm(table.bias(potential, run.series.times, sources.unit, sources.temperature), ADAPTING)
