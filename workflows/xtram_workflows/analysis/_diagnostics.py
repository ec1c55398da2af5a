"""The numbers behind the report's figures. Each is None where it does not apply."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

import xtram
from xtram import Estimate, InputError, Scan, Surface
from xtram._arrays import Bools, Floats
from xtram_workflows.analysis._aim import Aim
from xtram_workflows.states._assign import States
from xtram_workflows.states._cells import edges_of, within_period

_TEMPERATURES = 25
_LAGS = (1, 2, 5, 10, 20)


@dataclass
class Diagnostics:
    states: States
    data: xtram.Dataset
    aim: Aim
    options: dict[str, Any]
    results: dict[str, xtram.Result]
    _scans: dict[str, Scan] = field(default_factory=dict)

    @cached_property
    def visited(self) -> Bools:
        frames = self.data._frames.state_frames
        return np.pad(frames > 0, (0, len(self.states.names) - len(frames)))

    @cached_property
    def surface(self) -> Surface | None:
        axes, frames = self.states.axes, sum(map(len, self.states.trajectories))
        if not axes:
            return None
        bins = 36 if len(axes) == 1 or frames > 10_000 else 18
        target = self.results["xtram"].at(**self.aim.where)
        edges = [edges_of(axis, bins) for axis in axes]
        return target.surface(*map(within_period, axes), bins=edges if len(axes) > 1 else edges[0])

    @cached_property
    def melting(self) -> tuple[Floats, Estimate[Floats]] | None:
        content = self.states.content
        if content.energies is None or content.temperatures is None or not np.ptp(content.temperatures):
            return None
        temperatures = np.geomspace(content.temperatures.min(), content.temperatures.max(), _TEMPERATURES)
        return temperatures, Estimate(
            *self._padded(*self.results["xtram"].melting_curve(temperatures, self.states.groups))
        )

    @cached_property
    def lag_scan(self) -> Scan:
        lags = sorted({*_LAGS, self.options["lag"]})
        settling = self.results["xtram"].settling
        longest = (
            (settling.stay - settling.discarded) // 2 if settling else max(map(len, self.states.trajectories)) // 4
        )
        lags = [lag for lag in lags if lag <= max(longest, self.options["lag"])]
        scan = xtram.lag_scan(
            self.data, lags, groups=self.states.groups, discard=self.options["discard"], **self.aim.where
        )
        return Scan(scan.frames, *self._padded(scan.populations, scan.intervals))

    def convergence(self, method: str) -> Scan:
        if method not in self.results:
            raise InputError(f"This analysis has {', '.join(self.results)}, not {method!r}.")
        if method not in self._scans:
            options = self.options if method == "xtram" else {}
            scan = xtram.convergence(self.data, groups=self.states.groups, method=method, **options, **self.aim.where)
            self._scans[method] = Scan(scan.frames, *self._padded(scan.populations, scan.intervals))
        return self._scans[method]

    def _padded(self, values: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """With columns for the named states beyond the last one visited."""
        missing = len(self.states.groups or self.states.names) - values.shape[1]
        return np.pad(values, ((0, 0), (0, missing))), np.pad(
            ends, ((0, 0), (0, missing), (0, 0)), constant_values=np.nan
        )
