"""The means of named coordinates at the target."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xtram import Estimate, Target
from xtram_workflows.analysis._estimates import Estimates
from xtram_workflows.analysis._representatives import places_and_weights
from xtram_workflows.coordinates import FRACTION, NOE, NOE_POWER, noe_distances, proton_couplings
from xtram_workflows.recording import Feature
from xtram_workflows.states import resampled

_TYPICAL_FRAMES = 2000  # which tell the pairs of protons that come near each other


class Mean(NamedTuple):
    """One that belongs to a single ``residue``, such as "TYR2", is part of a ``series``, such as "helicity".

    So is one that belongs to a pair of ``protons``.
    """

    name: str
    unit: str
    estimate: Estimate[float]
    series: str | None = None
    residue: str | None = None
    protons: str | None = None


def means_of(estimates: Estimates) -> Iterator[Mean]:
    catalog, target = estimates.catalog, estimates.target
    for given in estimates.settings.observe or ():
        if catalog.has(given):
            feature = catalog.feature(given)
            yield Mean(feature.name, feature.unit, _mean(target, feature))
        for residue, feature in catalog.series(given):
            yield Mean(feature.name, feature.unit, _mean(target, feature), given.lower(), residue)
        if catalog.is_of_protons(given):
            yield from _of_protons(given.lower(), estimates)


def _of_protons(series: str, estimates: Estimates) -> Iterator[Mean]:
    trajectories, target = estimates.states.simulation.coordinates.trajectories, estimates.target
    assert trajectories is not None
    if series == NOE:
        places, weights = places_and_weights(estimates)
        for label, feature in noe_distances(trajectories, places[resampled(weights, _TYPICAL_FRAMES)]):
            yield Mean(feature.name, feature.unit, _noe_distance(target, feature), series, protons=label)
    else:
        for label, feature in proton_couplings(trajectories):
            yield Mean(feature.name, feature.unit, _mean(target, feature), series, protons=label)


def _noe_distance(target: Target, distance: Feature) -> Estimate[float]:
    """⟨r⁻⁶⟩^(-1/6)."""
    mean, ends = target.expectation([one**NOE_POWER for one in distance.values])
    with np.errstate(divide="ignore"):
        return Estimate(mean ** (1 / NOE_POWER), np.maximum(ends[::-1], 0) ** (1 / NOE_POWER))


def _mean(target: Target, feature: Feature) -> Estimate[float]:
    if feature.period:
        return _mean_direction(target, feature, *feature.period)
    value, ends = target.expectation(feature.values)
    return Estimate(value, np.clip(ends, 0, 1) if feature.unit == FRACTION else ends)


def _mean_direction(target: Target, feature: Feature, low: float, high: float) -> Estimate[float]:
    """That of the mean unit vector. Its interval may pass the period's ends, and a short vector has none."""
    radians = math.tau / (high - low)
    angles = [radians * np.asarray(values, float) for values in feature.values]
    resultant = sum(np.dot(weights, np.exp(1j * one)) for weights, one in zip(target.weights, angles, strict=True))
    center = float(np.angle(resultant))
    along, across = (target.expectation([wave(one - center) for one in angles]) for wave in (np.cos, np.sin))
    value = (center / radians - low) % (high - low) + low
    if not along.interval[0] > 0:
        return Estimate(value, np.array([-np.inf, np.inf]))
    return Estimate(value, value + np.arctan2(across.interval, along.value) / radians)
