"""The biases of one run that are to be reweighted away, each as an energy for every frame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import BOLTZMANN, Floats
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers.plumed._columns import (
    ADAPTING,
    GROWING,
    UNKNOWN,
    bias_labels,
    chosen,
    doubt_unknown,
    kind_of,
    values_of,
)
from xtram_workflows.readers.plumed._grid import grid_named
from xtram_workflows.readers.plumed._hills import Hills
from xtram_workflows.readers.plumed._history import lays_no_hills
from xtram_workflows.readers.plumed._input import BIASES, METADYNAMICS, WALLS, Action
from xtram_workflows.readers.plumed._metadynamics import grows, has_offset, is_of_hills, printed_rbias, rbias_from_hills
from xtram_workflows.readers.plumed._multithermal import free_energies_of, potential_of
from xtram_workflows.readers.plumed._runs import Run


@dataclass(frozen=True)
class Term:
    """It was read from some ``columns``, and acts ``along`` some coordinates, as far as those are known."""

    energies: Floats
    moved_by: str | None = None
    columns: list[str] = field(default_factory=list)
    along: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Sources:
    """What the runs' biases can be worked out from. ``tables`` are DELTAFS files."""

    hills: list[Hills]
    tables: list[Path]
    unit: str
    temperature: float

    @property
    def thermal_energy(self) -> float:
        return BOLTZMANN[self.unit] * self.temperature


def terms_of(run: Run, sources: Sources, hints: Hints, known: Sequence[str] = ()) -> dict[str, Term]:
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
    wanted = chosen(run.path, labels, series, hints)
    if wanted is None:
        wanted = [label for label in labels if kinds[label] != UNKNOWN]
        doubt_unknown([label for label in labels if label not in wanted], hints)

    terms, growing = {}, {}
    for label in (label for label in wanted if label not in known):
        kind, along = kinds.get(label, UNKNOWN), _along(run.action(label), run)
        if kind != ADAPTING and has_offset(label, run):
            values, columns = printed_rbias(label, run)
            terms[label] = Term(
                values, GROWING, columns, along or [name for one in sources.hills[:1] for name in one.names]
            )
            continue
        values = values_of(label, series, run.path)
        if kind in (GROWING, UNKNOWN) and not lays_no_hills(run) and _may_grow(values, kind, run, sources):
            growing[label] = values
        else:
            columns = [f"{label}.bias" if label in kinds else label]
            terms[label] = Term(values, ADAPTING if kind == ADAPTING else None, columns, along)
    if growing:
        terms[next(iter(growing))] = _from_hills(run, growing, sources, hints)
    return terms | _unprinted(run, kinds, known, sources, hints)


def _along(action: Action | None, run: Run) -> list[str]:
    return [name for name in action.values("ARG", run.replica) if name in run.coordinates] if action else []


def _may_grow(values: Floats, kind: str, run: Run, sources: Sources) -> bool:
    """Hills from before the run, or all at its start, are a fixed bias that it read in."""
    early = run.series.times[len(values) // 10]
    has_late_hills = any(one.times[-1] > early and one.heights[-1] > 0 for one in _hills_along(run, sources))
    return (kind == GROWING and has_late_hills) or grows(values, run, sources.thermal_energy)


def _hills_along(run: Run, sources: Sources) -> list[Hills]:
    return [one for one in sources.hills if set(one.names) <= run.coordinates.keys()] or sources.hills


def _from_hills(run: Run, printed: dict[str, Floats], sources: Sources, hints: Hints) -> Term:
    if not sources.hills:
        raise InputError(
            f"The bias in {run.path} grows with time, so its weights need c(t). Put the HILLS file beside it, or set "
            "CALC_RCT and PRINT rbias."
        )
    total = np.sum(list(printed.values()), axis=0) if printed else None
    values, history = rbias_from_hills(run, total, sources.hills, sources.thermal_energy, hints)
    for path in (path for part in history.parts for path in part.paths):
        hints.use(path, "the hills, for c(t)" if printed else "the hills, for the bias and c(t)")
    moved_by = None if history.is_frozen_from(run.series.times[0]) else GROWING
    along = [name for part in history.parts for name in part.names]
    return Term(values, moved_by, [f"{label}.bias" for label in printed], along)


def _unprinted(
    run: Run, kinds: dict[str, str], known: Sequence[str], sources: Sources, hints: Hints
) -> dict[str, Term]:
    """A bias whose energy cannot be worked out stays in the target. For a wall that is usually what is wanted."""
    if run.told is None:
        if hints.bias is None and sources.hills and GROWING not in kinds.values():
            return {GROWING: _from_hills(run, {}, sources, hints)}
        expanded = None if hints.bias or ADAPTING in kinds.values() else _expanded(run, sources, hints)
        return {ADAPTING: expanded} if expanded else {}
    printed = {name.rpartition(".")[0] for name in run.series.names if name.endswith((".bias", ".rbias"))} | {*known}
    terms: dict[str, Term] = {}
    for action in run.told.of(*BIASES):
        if action.label in printed or (not action.label and any(one.startswith("@") for one in printed)):
            continue
        if hints.bias is None and action.name in METADYNAMICS and GROWING in terms:
            continue  # all hills are summed at once
        if hints.bias is None and (term := _worked_out(action, run, GROWING in kinds.values(), sources, hints)):
            terms[GROWING if action.name in METADYNAMICS and sources.hills else action.label or action.name] = term
        else:
            tell = hints.warn if action.name in WALLS or hints.bias else hints.doubt
            tell(
                f"The bias of {action.name} is not printed, so it stayed in the target. To reweight it away, PRINT it."
            )
    return terms


def _worked_out(action: Action, run: Run, hills_are_taken: bool, sources: Sources, hints: Hints) -> Term | None:
    assert run.told
    is_frozen = action.name == "METAD" and lays_no_hills(run)
    if (action.name == "EXTERNAL" or is_frozen) and (
        grid := grid_named(action, "GRID_RFILE" if is_frozen else "FILE", run, hints)
    ):
        hints.use(grid.path, "the bias")
        return Term(run.told.number(action, "SCALE", run.replica, 1.0) * grid(run.columns), along=grid.names)
    if action.name in METADYNAMICS and sources.hills and not hills_are_taken:
        return _from_hills(run, {}, sources, hints)
    return _expanded(run, sources, hints) if action.name == "OPES_EXPANDED" else None


def _expanded(run: Run, sources: Sources, hints: Hints) -> Term | None:
    table = free_energies_of(run, sources.tables, hints)
    potential = potential_of(run, table, sources.unit, sources.temperature)
    if table is None or potential is None:
        return None
    hints.use(table.path, "the free energies, for the bias")
    return Term(table.bias(potential, run.series.times, sources.unit, sources.temperature), ADAPTING)
