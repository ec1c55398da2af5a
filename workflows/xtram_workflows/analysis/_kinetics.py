"""Implied timescales at the target against the lag, and whether they level off."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from xtram import Estimate, InputError
from xtram.data import frames_of, pairs_within_segments
from xtram.numerics import Floats
from xtram_workflows.analysis._estimates import Estimates
from xtram_workflows.analysis._target import choose_target
from xtram_workflows.recording import TemperatureLadder

_LAGS = [first * 10**power for power in range(6) for first in (1, 2, 5)]
_COUNT = 3  # timescales, as many as a plot can show
_LEAST_PAIRS = 0.5  # of those at one frame: beyond that, segments that lasted are a biased few
_LEVEL = 1.15  # the most that the slowest timescale may still grow, up to twice and four or five times the lag
_PRECISE = 4.0  # the ratio of an interval's ends, beyond which a level cannot be told
_NOT_SIMULATED = (
    "No rate: the target was not simulated, and rates in a biased or hotter ensemble are not the molecule's."
)


@dataclass(frozen=True)
class ImpliedTimescales:
    """``scan`` has the timescales at each lag, in frames. They level off at ``lag``, or ``remark`` says why not."""

    scan: dict[int, Estimate[Floats]] = field(default_factory=dict)
    lag: int | None = None
    remark: str = ""

    @property
    def timescales(self) -> Estimate[Floats] | None:
        """Those that outlast the lag."""
        if self.lag is None:
            return None
        values, ends = self.scan[self.lag]
        return Estimate(values[values > self.lag], ends[values > self.lag])


def kinetics_of(estimates: Estimates) -> ImpliedTimescales:
    ensemble = _simulated(estimates)
    if ensemble is None or estimates.whole.ensemble_paths.moving_bias:
        return ImpliedTimescales(remark=_NOT_SIMULATED)
    scan = {}
    for lag in _lags(estimates, ensemble):
        try:
            scan[lag] = estimates.printed_result.timescales(ensemble, _COUNT, lag=lag)
        except InputError as error:
            if not scan:
                return ImpliedTimescales(remark=f"No rate. {error}")
            break
        if lag > scan[lag].value[0]:
            break
    lags, time = list(scan), estimates.wording.time
    for lag, *longer in zip(lags, lags[1:], lags[2:], strict=False):
        (value, *_), ((low, high), *_) = scan[lag]
        if all(scan[one].value[0] < _LEVEL * value for one in longer) and value > lag and high < _PRECISE * low:
            return ImpliedTimescales(scan, longer[0], _caveat(estimates, ensemble))
    (value, *_), ((low, high), *_) = scan[lags[0]]
    if not high < _PRECISE * low:
        return ImpliedTimescales(scan, remark="No rate: this ensemble saw too few crossings. Run longer in it.")
    if value <= lags[0]:
        return ImpliedTimescales(scan, remark="No rate: everything relaxes between two frames. Save them more often.")
    return ImpliedTimescales(
        scan,
        remark=f"No rate: the timescales have not levelled off by {time(lags[-1])}, and the swaps are too frequent "
        "to go on. Swap less often, or use finer states.",
    )


def _simulated(estimates: Estimates) -> int | None:
    where, energies = estimates.chosen.where, estimates.whole.energies
    if isinstance(energies, TemperatureLadder) and "temperature" in where:
        same = np.flatnonzero(np.isclose(energies.temperatures, where["temperature"], rtol=1e-5))
        return int(same[0]) if len(same) else None
    return where.get("ensemble")


def _lags(estimates: Estimates, ensemble: int) -> list[int]:
    frames, settling = frames_of(estimates.dataset), estimates.result.settling
    lags: list[int] = []
    most = 0
    for lag in _LAGS:
        count = len(pairs_within_segments(frames, ensemble, lag, settling.discarded if settling else 0))
        if count < _LEAST_PAIRS * (most := most or count) or (lags and not count):
            break
        lags.append(lag)
    return lags


def _caveat(estimates: Estimates, ensemble: int) -> str:
    simulation = estimates.states.simulation
    if (
        isinstance(simulation.energies, TemperatureLadder)
        or choose_target(simulation, None, None).where.get("ensemble") == ensemble
    ):
        return ""
    return f"Ensemble {ensemble} may be biased, and rates in a biased ensemble are not the molecule's."
