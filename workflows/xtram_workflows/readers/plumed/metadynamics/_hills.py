"""The hills of a metadynamics bias."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.files import Notes, finite, head, plumed_number, read_series

_CUTOFF = 6.25  # of half the squared distance in widths
_CHUNK = 200_000  # hills × points, which stay in a core's cache
_MOST_PAIRS = 5e9  # hills × frames, or about a minute
_FIRST_HILLS = 200  # over which the heights fall most
_AT_THE_FRAME = 0.1  # widths, which leaves room for a coordinate that is printed with few digits


@dataclass(frozen=True)
class Hills:
    """In the order of time. ``centers`` and ``widths`` are (hills, names), and ``heights`` are as deposited.

    Beyond its ``interval``, a bias in one dimension is flat.
    """

    paths: list[Path]
    names: list[str]
    periods: dict[str, tuple[float, float]]
    times: Floats
    centers: Floats
    widths: Floats
    heights: Floats
    factor: float
    stretched: bool
    interval: tuple[float, float] = (-math.inf, math.inf)

    def kernels(self, hills: slice, columns: Mapping[str, Floats]) -> NDArray[np.float32]:
        """(hills, points)."""
        halves = np.zeros((len(self.times[hills]), len(columns[self.names[0]])), np.float32)
        for axis, name in enumerate(self.names):
            offsets = (self.centers[hills, axis, None] - np.clip(columns[name], *self.interval)).astype(np.float32)
            if name in self.periods:
                turn = np.float32(self.periods[name][1] - self.periods[name][0])
                offsets -= turn * np.rint(offsets / turn)
            offsets /= self.widths[hills, axis, None].astype(np.float32)
            halves += offsets * offsets / 2
        edge = np.float32(np.exp(-_CUTOFF))
        shapes = np.exp(-np.minimum(halves, _CUTOFF))
        shapes = (shapes - edge) / (1 - edge) if self.stretched else shapes * (halves < _CUTOFF)
        return np.asarray(shapes * self.heights[hills, None].astype(np.float32))

    def counts_before(self, times: Floats) -> NDArray[np.intp]:
        """A frame does not feel the hill of its own time, which is printed with other digits."""
        return np.searchsorted(self.times, times - self._slack)

    @property
    def pace(self) -> float:
        return float(np.median(np.diff(np.unique(self.times)))) if np.ptp(self.times) else 0.0

    @property
    def _slack(self) -> float:
        return 1.5e-6 + 1e-4 * self.pace

    def laid_at(self, columns: Mapping[str, Floats], times: Floats) -> bool | None:
        """Whether the frames that have a hill's time have its place too. None if too few have such a time."""
        frames = np.minimum(np.searchsorted(times, self.times - self._slack), len(times) - 1)
        coincide = np.abs(times[frames] - self.times) <= self._slack
        offsets = np.abs(self.centers - np.column_stack([columns[name][frames] for name in self.names]))
        fit = coincide & (offsets < _AT_THE_FRAME * self.widths).all(axis=1)
        count = len(np.unique(frames[coincide]))
        return len(np.unique(frames[fit])) > 0.4 * count if count >= 10 else None

    def felt(self, columns: Mapping[str, Floats], times: Floats) -> Floats:
        """At each point, at its own time."""
        counts, values = self.counts_before(times), np.zeros(len(times))
        if counts.sum(dtype=float) > _MOST_PAIRS:
            raise InputError(f"Summing the hills of {self.paths[0]} for every frame is over the limit. PRINT the bias.")
        size = max(1, _CHUNK // len(self.times))
        for start in range(0, len(times), size):
            some = slice(start, start + size)
            kernels = self.kernels(slice(counts[some].max()), {name: columns[name][some] for name in self.names})
            values[some] = (kernels * (np.arange(len(kernels))[:, None] < counts[some])).sum(axis=0, dtype=float)
        return values

    def at_times(self, columns: Mapping[str, Floats], times: Floats) -> Floats:
        """(times, points), for ascending times."""
        counts, points = self.counts_before(times), len(columns[self.names[0]])
        gains, size = np.zeros((len(times), points)), max(1, _CHUNK // points)
        for row, (first, last) in enumerate(zip([0, *counts[:-1]], counts, strict=True)):
            for start in range(first, last, size):
                gains[row] += self.kernels(slice(start, min(start + size, last)), columns).sum(axis=0)
        return np.cumsum(gains, axis=0)

    @property
    def columns(self) -> dict[str, Floats]:
        return dict(zip(self.names, self.centers.T, strict=True))

    def thermal_energy(self) -> float | None:
        """A well-tempered hill is lowered by exp(-V / (γ - 1) kT), so the heights tell kT if they follow that."""
        first = slice(_FIRST_HILLS)
        if self.factor <= 1 or len(self.times) < 10 or not (self.heights[first] > 0).all():
            return None
        felt = self.felt({name: values[first] for name, values in self.columns.items()}, self.times[first])
        logs = np.log(self.heights[first])
        if np.ptp(felt) == 0 or np.ptp(logs) == 0 or np.corrcoef(felt, logs)[0, 1] > -0.9999:
            return None
        return float(-1 / (np.polyfit(felt, logs, 1)[0] * (self.factor - 1)))


def read_hills(path: Path, notes: Notes) -> Hills:
    """A restart reads every hill back, also those from beyond its checkpoint, so none is dropped."""
    start, series = head(path), read_series(path, notes, keep_all=True)
    names = [name for name in series.names if f"sigma_{name}" in series.names]
    if "multivariate true" in start or not names or "height" not in series.names:
        raise InputError(f"{path} has adaptive hills, from which no c(t) is worked out. Set CALC_RCT, and PRINT rbias.")
    finite(series.values, path, "value")
    factors = series["biasf"] if "biasf" in series.names else np.ones(len(series.times))
    centers, widths = (np.column_stack([series[prefix + name] for name in names]) for prefix in ("", "sigma_"))
    if not (widths > 0).all():
        raise InputError(f"{path} has a hill whose width is not above zero.")
    # Well-tempered heights are written so that they sum to the free energy.
    heights = series["height"] * np.where(factors > 1, 1 - 1 / np.maximum(factors, 1), 1)
    is_stretched = "stretched-gaussian" in start
    hills = Hills([path], names, series.periods, series.times, centers, widths, heights, factors[0], is_stretched)
    ends = [plumed_number(text, path) for text in re.findall(r"SET +(?:lower|upper)_int +(\S+)", start)]
    return replace(hills, interval=(ends[0], ends[1])) if len(ends) > 1 and len(names) == 1 else hills


def merged(parts: list[Hills]) -> Hills:
    """The hills of walkers that share a bias, or of a run's parts. A part may begin with a copy of an earlier one."""
    times, centers, widths, heights = (
        np.concatenate([getattr(one, name) for one in parts]) for name in ("times", "centers", "widths", "heights")
    )
    order = np.unique(np.column_stack([times, centers, heights]), axis=0, return_index=True)[1]
    return replace(
        parts[0],
        paths=[path for one in parts for path in one.paths],
        times=times[order],
        centers=centers[order],
        widths=widths[order],
        heights=heights[order],
    )
