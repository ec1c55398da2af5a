"""The history of a metadynamics bias, from its hills."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import special

from xtram import InputError
from xtram.numerics import Floats, thinned
from xtram_workflows.files import Notes, finite, head, read_series

_CUTOFF = 6.25  # of half the squared distance in widths
_CHUNK = 200_000  # hills × points
_MOST_PAIRS = 5e9
_POINTS, _TIMES, _ROUNDS = 2000, 100, 200  # of the estimate of c(t)
_FIRST_HILLS = 200


@dataclass(frozen=True)
class Hills:
    """In the order of time. ``centers`` and ``widths`` are (hills, names), and ``heights`` are as deposited."""

    paths: list[Path]
    names: list[str]
    periods: dict[str, tuple[float, float]]
    times: Floats
    centers: Floats
    widths: Floats
    heights: Floats
    factor: float
    stretched: bool

    def kernels(self, hills: slice, columns: Mapping[str, Floats]) -> NDArray[np.float32]:
        """(hills, points)."""
        halves = np.zeros((len(self.times[hills]), len(columns[self.names[0]])), np.float32)
        for axis, name in enumerate(self.names):
            offsets = (self.centers[hills, axis, None] - columns[name]).astype(np.float32)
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
        slack = 1.5e-6 + 1e-4 * float(np.median(np.diff(np.unique(self.times)))) if np.ptp(self.times) else 0.0
        return np.searchsorted(self.times, times - slack)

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
    factor = float(series["biasf"][0]) if "biasf" in series.names else 1.0
    centers, widths = (np.column_stack([series[prefix + name] for name in names]) for prefix in ("", "sigma_"))
    if not (widths > 0).all():
        raise InputError(f"{path} has a hill whose width is not above zero.")
    # Well-tempered heights are written so that they sum to the free energy.
    heights = series["height"] * (1 - 1 / factor if factor > 1 else 1)
    return Hills(
        [path], names, series.periods, series.times, centers, widths, heights, factor, "stretched-gaussian" in start
    )


def merged(parts: list[Hills]) -> Hills:
    """The hills of walkers that share a bias, or of a run's parts."""
    order = np.argsort(np.concatenate([one.times for one in parts]), kind="stable")
    times, centers, widths, heights = (
        np.concatenate([getattr(one, name) for one in parts])[order]
        for name in ("times", "centers", "widths", "heights")
    )
    return replace(
        parts[0],
        paths=[path for one in parts for path in one.paths],
        times=times,
        centers=centers,
        widths=widths,
        heights=heights,
    )


@dataclass(frozen=True)
class History:
    """One bias of several ``parts``, which add up or else act ``in_parallel``, as -kT ln Σ exp(-V / kT)."""

    parts: list[Hills]
    thermal_energy: float
    in_parallel: bool = False

    def felt(self, columns: Mapping[str, Floats], times: Floats) -> Floats:
        return self._combined([part.felt(columns, times) for part in self.parts])

    def offsets(self, columns: Mapping[str, Floats], times: Floats, felt: Floats) -> Floats:
        """c(t) = -kT ln ⟨exp(-V(t) / kT)⟩ at each frame's time, which makes exp((V - c) / kT) a normalised weight.

        The unbiased average is over the frames themselves, with those same weights, as in Giberti, Cheng, Tribello and
        Ceriotti, JCTC 16, 100 (2020). So it needs no grid, and holds for parallel bias too.
        """
        some = thinned(np.arange(len(times)), _POINTS)
        knots = times[0] + (times[-1] - times[0]) * np.linspace(0, 1, _TIMES) ** 2  # c(t) bends most at the start
        points = {name: values[some] for name, values in columns.items()}
        biases = self._combined([part.at_times(points, knots) for part in self.parts]) / self.thermal_energy
        offsets = biases.mean(axis=1)
        for _ in range(_ROUNDS):
            logs = special.log_softmax(felt[some] / self.thermal_energy - np.interp(times[some], knots, offsets))
            before, offsets = offsets, -special.logsumexp(logs - biases, axis=1)
            if np.abs(offsets - before).max() < 1e-4:
                break
        return np.asarray(self.thermal_energy * np.interp(times, knots, offsets))

    def _combined(self, values: list[Floats]) -> Floats:
        if not self.in_parallel:
            return np.asarray(np.sum(values, axis=0))
        logs = special.logsumexp(-np.array(values) / self.thermal_energy, axis=0)
        return np.asarray(-self.thermal_energy * (logs - np.log(len(values))))
