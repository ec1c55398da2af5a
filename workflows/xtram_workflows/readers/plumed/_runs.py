"""From PLUMED's printed files to walkers: one for each run, whatever its parts."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from xtram.numerics import Floats
from xtram_workflows.files import Series, latest, read_series, unit_of, unit_of_period, unpacked_name
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers.plumed._columns import is_coordinate
from xtram_workflows.readers.plumed._input import Action, Input
from xtram_workflows.recording import Feature

_LENGTHS = ("DISTANCE", "GYRATION", "RMSD", "DRMSD", "POSITION")


@dataclass(frozen=True)
class PlumedRun:
    """``series`` has the columns of all ``paths``. ``told`` is what PLUMED was told, if that is known."""

    paths: list[Path]
    series: Series
    told: Input | None

    @property
    def path(self) -> Path:
        return self.paths[0]

    @property
    def replica(self) -> int | None:
        return number_of(self.path)

    @property
    def picoseconds(self) -> float | None:
        """Of its unit of time."""
        unit = unit_of((self.told and self.told.unit("TIME")) or "ps", "time")
        return unit[1] if unit else None

    @property
    def columns(self) -> dict[str, Floats]:
        return {name: feature.values[0] for name, feature in self.coordinates.items()}

    @cached_property
    def coordinates(self) -> dict[str, Feature]:
        names = (name for name in self.series.names if is_coordinate(name) and np.isfinite(self.series[name]).all())
        return {
            name: Feature(name, [self.series[name]], self._unit(name), self.series.periods.get(name)) for name in names
        }

    def action(self, label: str) -> Action | None:
        return self.told.labelled(label) if self.told else None

    def _unit(self, name: str) -> str:
        action = self.action(name.partition(".")[0])
        if self.told and action and action.name in _LENGTHS:
            return {"nm": "nm", "A": "Å"}.get(self.told.unit("LENGTH") or "nm", "")
        return unit_of_period(self.series.periods.get(name))


def number_of(path: Path) -> int | None:
    """The replica's, as in COLVAR.3 or Colvar.3.data."""
    found = re.search(r"\.(\d+)(?=\.[^.]*$|$)", unpacked_name(path).name)
    return int(found[1]) if found else None


def runs_of(paths: list[Path], inputs: list[Input], notes: ReaderNotes) -> list[PlumedRun]:
    runs = []
    for path in paths:
        told = _input_of(path, inputs)
        if told and told.of("READ"):
            notes.pass_over(path, f"{told.path.name} made it from a finished run")
        else:
            runs.append(PlumedRun([path], read_series(path, notes), told))
    return _side_by_side(runs)


def _input_of(path: Path, inputs: list[Input]) -> Input | None:
    """The nearest that prints this file. A log, which echoes only some settings, serves where there is no input."""
    name = unpacked_name(path).name
    nearby = [one for one in inputs if one.path.parent in (path.parent, *path.parents)]
    fitting = [one for one in nearby or inputs if one.prints(name)] or [
        one for one in nearby if not one.of("READ", "PRINT")
    ]
    fitting = [one for one in fitting if one.path.parent == path.parent] or fitting
    digits = re.findall(r"\d+", name)
    fitting = [one for one in fitting if re.findall(r"\d+", one.path.name) == digits] or fitting
    written = [one for one in fitting if not one.is_log]
    chosen = written or fitting
    return chosen[0] if chosen and all(one.actions == chosen[0].actions for one in chosen) else None


def _side_by_side(runs: list[PlumedRun]) -> list[PlumedRun]:
    """One run may print its coordinates to one file and its biases to another."""
    groups: dict[object, list[PlumedRun]] = defaultdict(list)
    for run in runs:
        group = groups[run.path.parent, *re.findall(r"\d+", run.path.name)]
        twin = next((k for k, other in enumerate(group) if _are_one(other, run)), None)
        if twin is None:
            group.append(run)
            continue
        first, new = group[twin], [name for name in run.series.names if name not in group[twin].series.names]
        values = np.column_stack([first.series.values, *(run.series[name] for name in new)])
        series = replace(
            first.series,
            names=first.series.names + new,
            values=values,
            periods=run.series.periods | first.series.periods,
        )
        group[twin] = PlumedRun([*first.paths, run.path], series, first.told or run.told)
    return [run for group in groups.values() for run in group]


def _are_one(one: PlumedRun, other: PlumedRun) -> bool:
    if (one.told and other.told and one.told != other.told) or not np.array_equal(one.series.times, other.series.times):
        return False
    shared = [name for name in one.series.names if name in other.series.names]
    return all(np.allclose(one.series[name], other.series[name], atol=1e-3, equal_nan=True) for name in shared)


def chained(runs: list[PlumedRun]) -> list[PlumedRun]:
    """A file whose time goes on where that of just one other ends is that run's restart."""
    chains: list[PlumedRun] = []
    for run in sorted(runs, key=lambda run: run.series.times[0]):
        before = [k for k, other in enumerate(chains) if _goes_on(other, run)]
        if len(before) != 1:
            chains.append(run)
            continue
        first = chains[before[0]]
        times, values = (
            np.concatenate([getattr(one.series, part) for one in (first, run)]) for part in ("times", "values")
        )
        series = replace(first.series, times=times[latest(times)], values=values[latest(times)])
        chains[before[0]] = replace(first, paths=first.paths + run.paths, series=series)
    return chains


def _goes_on(first: PlumedRun, second: PlumedRun) -> bool:
    times, start = first.series.times, second.series.times[0]
    is_next = len(times) > 1 and (times[0] + times[-1]) / 2 < start < times[-1] + 10 * (times[-1] - times[-2])
    return bool(is_next and first.series.names == second.series.names)
