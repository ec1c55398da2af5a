"""The springs of a run with RESTRAINT: from PLUMED's input, or else from the printed bias."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints, thinned
from xtram_workflows.readers._windows import Spring
from xtram_workflows.readers.plumed._columns import FIXED, UNKNOWN, bias_labels, kind_of, values_of
from xtram_workflows.readers.plumed._runs import Run
from xtram_workflows.recording import Feature

_FITTED = 500  # frames
_MOST_AXES, _MOST_COLUMNS = 3, 12
_EXACT = 0.005  # of the bias's spread, which leaves room for printing with four decimals


def springs_of(run: Run) -> dict[str, Spring]:
    """By the coordinate's name."""
    springs: dict[str, Spring] = {}
    if run.told is None:
        for label in bias_labels(run.series):
            if kind_of(label, run.series, None) in (FIXED, UNKNOWN):
                springs |= _fitted(values_of(label, run.series, run.path), list(run.coordinates.values()))
        return springs
    for action in run.told.of("RESTRAINT"):
        names = action.values("ARG", run.replica)
        centers, constants, slopes = (
            run.told.numbers(action, key, run.replica) or [0.0] * len(names) for key in ("AT", "KAPPA", "SLOPE")
        )
        if not len(names) == len(centers) == len(constants) == len(slopes) or not springs.keys().isdisjoint(names):
            raise InputError(
                f"{run.told.path}: each ARG of RESTRAINT needs one AT and one KAPPA, and one RESTRAINT only."
            )
        for name, center, constant, slope in zip(names, centers, constants, slopes, strict=True):
            if slope and not constant:
                raise InputError(
                    f"{run.told.path}: the RESTRAINT on {name} has a SLOPE and no KAPPA, so it is no window."
                )
            if constant:
                springs[name] = Spring(center - slope / constant, constant)
    return springs


def _fitted(bias: Floats, features: list[Feature]) -> dict[str, Spring]:
    """Empty unless the bias is a sum of parabolas in a few of the columns."""
    some = thinned(np.arange(len(bias)), _FITTED)
    varying = [one for one in features if np.ptp(one.values[0][some])][:_MOST_COLUMNS]
    for count in range(1, _MOST_AXES + 1 if len(some) > 20 else 0):
        for axes in combinations(varying, count):
            middles, offsets = zip(*(_centred(one, some) for one in axes), strict=True)
            design = np.column_stack([*np.square(offsets), *offsets, np.ones(len(some))])
            fit = np.linalg.lstsq(design, bias[some], rcond=None)[0]
            if (design @ fit - bias[some]).std() < _EXACT * bias[some].std() and (fit[:count] > 0).all():
                centers = np.array(middles) - fit[count:-1] / (2 * fit[:count])
                # Rounded, so that a restraint that all windows share is seen to be the same.
                return {
                    one.name: Spring(_rounded(center, spread), _rounded(2 * half, 20 * half))
                    for one, center, half, spread in zip(axes, centers, fit, np.std(offsets, axis=1), strict=False)
                }
    return {}


def _centred(feature: Feature, some: Ints) -> tuple[float, Floats]:
    values = feature.values[0][some]
    if feature.period is None:
        return float(values.mean()), values - values.mean()
    radians = 2 * np.pi / (feature.period[1] - feature.period[0])
    middle = float(np.angle(np.exp(1j * radians * values).mean()))
    return middle / radians, np.angle(np.exp(1j * (radians * values - middle))) / radians


def _rounded(value: float, scale: float) -> float:
    """To about a ten-thousandth of the scale."""
    return round(float(value), 4 - int(np.floor(np.log10(scale))))
