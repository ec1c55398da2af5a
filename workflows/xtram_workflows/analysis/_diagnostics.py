"""The numbers behind the report's figures. Each is None where it does not apply."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from xtram import Estimate, InputError, Scan, Surface, convergence, lag_scan
from xtram.numerics import Floats
from xtram_workflows.analysis._estimates import Estimates, padded
from xtram_workflows.recording import TemperatureLadder
from xtram_workflows.states import edges_of, within_period

_TEMPERATURES = 25  # points of a melting curve
_LAGS = (1, 2, 5, 10, 20)
_BINS, _COARSE_BINS = 36, 18
_FRAMES_FOR_FINE_SURFACE = 10_000


@dataclass(frozen=True)
class Diagnostics:
    """Each is worked out when first asked for, since it takes further estimates."""

    estimates: Estimates
    _scans: dict[str, Scan] = field(default_factory=dict)

    @cached_property
    def surface(self) -> Surface | None:
        states = self.estimates.states
        if not states.axes:
            return None
        fine = len(states.axes) == 1 or sum(map(len, states.trajectories)) > _FRAMES_FOR_FINE_SURFACE
        edges = [edges_of(axis, _BINS if fine else _COARSE_BINS) for axis in states.axes]
        values = map(within_period, states.axes)
        return self.estimates.targets["xtram"].surface(*values, bins=edges if len(edges) > 1 else edges[0])

    @cached_property
    def melting(self) -> tuple[Floats, Estimate[Floats]] | None:
        states = self.estimates.states
        ladder = states.simulation.energies
        if not isinstance(ladder, TemperatureLadder) or not np.ptp(ladder.temperatures):
            return None
        temperatures = np.geomspace(ladder.temperatures.min(), ladder.temperatures.max(), _TEMPERATURES)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the intervals and the verdict tell
            curve = self.estimates.results["xtram"].melting_curve(temperatures, states.groups)
        return temperatures, Estimate(*padded(*curve, len(self.estimates.names), np.nan))

    @cached_property
    def lag_scan(self) -> Scan:
        estimates = self.estimates
        settling = estimates.results["xtram"].settling
        if settling:
            longest = (settling.stay - settling.discarded) // 2
        else:
            longest = max(map(len, estimates.states.trajectories)) // 4
        lags = sorted({lag for lag in _LAGS if lag <= max(longest, estimates.lag)} | {estimates.lag})
        return self._scanned(partial(lag_scan, lags=lags), discard=estimates.discard)

    def convergence(self, method: str) -> Scan:
        estimates = self.estimates
        if method not in estimates.results:
            raise InputError(f"This analysis has {', '.join(estimates.results)}, not {method!r}.")
        if method not in self._scans:
            options = {"lag": estimates.lag, "discard": estimates.discard} if method == "xtram" else {}
            self._scans[method] = self._scanned(convergence, method=method, **options)
        return self._scans[method]

    def _scanned(self, scan: Callable[..., Scan], **options: Any) -> Scan:
        estimates = self.estimates
        found = scan(estimates.dataset, groups=estimates.states.groups, **options, **estimates.aim.where)
        return Scan(found.frames, *padded(found.populations, found.intervals, len(estimates.names), np.nan))
