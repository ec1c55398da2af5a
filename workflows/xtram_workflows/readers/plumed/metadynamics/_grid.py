"""A bias on a grid, as METAD writes it and as GRID_RFILE and EXTERNAL read it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import interpolate

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.files import fields_of, finite, head, plumed_number, read_numbers
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers.plumed._input import Action
from xtram_workflows.readers.plumed._runs import PlumedRun

_MOST_POINTS, _MOST_FOR_SPLINES = 50_000_000, 20_000  # 400 MB, and what SciPy fits a spline to quickly


@dataclass(frozen=True)
class BiasGrid:
    path: Path
    names: list[str]
    axes: list[Floats]
    values: Floats

    def __call__(self, columns: Mapping[str, Floats]) -> Floats:
        points = [np.clip(columns[name], axis[0], axis[-1]) for name, axis in zip(self.names, self.axes, strict=True)]
        method = "cubic" if min(self.values.shape) > 3 and self.values.size <= _MOST_FOR_SPLINES else "linear"
        return np.asarray(interpolate.interpn(self.axes, self.values, np.column_stack(points), method))


def grid_named(action: Action, keyword: str, run: PlumedRun, notes: ReaderNotes) -> BiasGrid | None:
    """None if the file is not there, or the run did not print its axes."""
    assert run.told
    named = [Path(name) for name in action.values(keyword, run.replica)[:1]]
    numbered = [one.with_name(f"{one.stem}.{run.replica}{one.suffix}") for one in named]
    places = (folder / one for one in numbered + named for folder in (run.path.parent, run.told.path.parent))
    path = next((path for path in places if path.is_file()), None)
    grid = _read_grid(path, notes) if path else None
    return grid if grid and set(grid.names) <= run.coordinates.keys() else None


def _read_grid(path: Path, notes: ReaderNotes) -> BiasGrid:
    start = head(path)
    settings = dict(re.findall(r"#! *SET +(\S+) +(\S+)", start))
    names = [name for name in fields_of(start) if f"nbins_{name}" in settings]
    rows = finite(read_numbers(path, notes), path, "value")
    if not names or rows.shape[1] <= len(names):
        raise InputError(f"{path} is named as a grid, but is not in PLUMED's format for one.")
    axes, places = map(list, zip(*(np.unique(rows[:, k], return_inverse=True) for k in range(len(names))), strict=True))
    if np.prod([len(axis) for axis in axes], dtype=float) > _MOST_POINTS or min(map(len, axes)) < 2:
        raise InputError(f"The grid in {path} needs at least 2 points on each axis, and at most {_MOST_POINTS} in all.")
    values = np.zeros([len(axis) for axis in axes])  # a sparse grid leaves out its zeros
    values[tuple(places)] = rows[:, len(names)]
    for k, name in enumerate(names):
        end = plumed_number(settings.get(f"max_{name}", "0"), path)
        if settings.get(f"periodic_{name}") == "true" and end > axes[k][-1]:
            axes[k], values = np.append(axes[k], end), np.concatenate([values, values.take([0], axis=k)], axis=k)
    return BiasGrid(path, names, axes, values)
