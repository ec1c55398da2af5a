"""Implied timescales at the target against the lag, whether they level off, and the Markov model where they do."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from xtram import Estimate, InputError
from xtram.data import frames_of, pairs_within_segments
from xtram.numerics import Bools, Floats
from xtram.results import MarkovModelEstimator, markov_estimator
from xtram_workflows.analysis._estimates import Estimates
from xtram_workflows.analysis._target import choose_target
from xtram_workflows.recording import TemperatureLadder

_LAGS = [first * 10**power for power in range(6) for first in (1, 2, 5)]
_COUNT = 3  # timescales, as many as a plot can show
_MOST_MACROSTATES = 6  # one for each of the figures' colours
_MULTIPLES = 6  # of the lag, in the Chapman-Kolmogorov test
_LEAST_PAIRS = 0.5  # of those at the first lag: beyond that, segments that lasted are a biased few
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


class ChapmanKolmogorov(NamedTuple):
    """The chance to be in the same one of the ``states`` after each of the ``lags``, in frames: (lags, states).

    It is ``predicted`` by the model at the first lag, and ``estimated`` by a model at each.
    """

    states: list[str]
    lags: list[int]
    predicted: Floats
    estimated: Estimate[Floats]


@dataclass(frozen=True)
class Kinetics:
    """The Markov model of the target's ``ensemble`` at one ``lag``, in frames."""

    estimates: Estimates
    ensemble: int
    lag: int

    @cached_property
    def model(self) -> MarkovModelEstimator:
        return markov_estimator(self.estimates.printed_result, self.ensemble, self.lag)

    @cached_property
    def macrostates(self) -> list[str]:
        """The most populated of the printed states that the model has."""
        groups, (values, _) = self.estimates.printed
        known = [(k, name) for k, name in enumerate(groups) if np.isin(groups[name], self.model.states).any()]
        return [name for _, name in sorted(sorted(known, key=lambda one: -values[one[0]])[:_MOST_MACROSTATES])]

    def passage_times(self) -> tuple[list[tuple[str, str]], Estimate[Floats]]:
        """In frames, for each ordered pair of the `macrostates`."""
        marks = dict(zip(self.macrostates, self._marks(self.model), strict=True))
        pairs = list(permutations(marks, 2))
        return pairs, self.model.passage_times([(marks[start], marks[end]) for start, end in pairs])

    def chapman_kolmogorov(self) -> ChapmanKolmogorov:
        """At as many multiples of the lag as the swaps leave room for."""
        longest = _lags(self.estimates, self.ensemble, [self.lag * one for one in range(1, _MULTIPLES + 1)])
        models = {self.lag: self.model}
        with suppress(InputError):
            for lag in longest[1:]:
                models[lag] = markov_estimator(self.estimates.printed_result, self.ensemble, lag)
        if len(models) < 2 or len(self.macrostates) < 2:
            raise InputError("The test needs two states, and walkers that go without a swap for twice the lag.")
        chain, marks = self.model.model(), self._marks(self.model)
        starts = [one / one.sum() for one in marks * chain.stationary_distribution]
        predicted = [
            [chain.propagate(start, lag // self.lag)[own].sum() for start, own in zip(starts, marks, strict=True)]
            for lag in models
        ]
        estimated = zip(*(one.chances_to_stay(self._marks(one)) for one in models.values()), strict=True)
        return ChapmanKolmogorov(
            self.macrostates, list(models), np.array(predicted), Estimate(*map(np.array, estimated))
        )

    def _marks(self, model: MarkovModelEstimator) -> Bools:
        return np.array([np.isin(model.states, self.estimates.printed.groups[name]) for name in self.macrostates])


def kinetics_at(estimates: Estimates, scan: ImpliedTimescales, lag: int | None) -> Kinetics:
    """By default at the lag where the timescales have levelled off."""
    ensemble, lag = _simulated(estimates), lag or scan.lag
    if ensemble is None or lag is None or estimates.whole.ensemble_paths.moving_bias:
        raise InputError(scan.remark)
    return Kinetics(estimates, ensemble, lag)


def implied_timescales(estimates: Estimates) -> ImpliedTimescales:
    ensemble = _simulated(estimates)
    if ensemble is None or estimates.whole.ensemble_paths.moving_bias:
        return ImpliedTimescales(remark=_NOT_SIMULATED)
    scan = {}
    for lag in _lags(estimates, ensemble, _LAGS):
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


def _lags(estimates: Estimates, ensemble: int, wanted: list[int]) -> list[int]:
    frames, settling = frames_of(estimates.dataset), estimates.result.settling
    lags: list[int] = []
    most = 0
    for lag in wanted:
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
