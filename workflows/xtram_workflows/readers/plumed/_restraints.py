"""The restraints and walls of each run: from PLUMED's input, or else from the printed bias."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints, thinned
from xtram_workflows.readers.plumed._columns import FIXED, UNKNOWN, bias_labels, kind_of, values_of
from xtram_workflows.readers.plumed._input import WALLS, Action, Input
from xtram_workflows.readers.plumed._runs import PlumedRun
from xtram_workflows.readers.windows import Spring, energies_along
from xtram_workflows.recording import Feature

SpringsByLabel = dict[str, tuple[Spring, ...]]
"""A run's springs, by the label of their action."""

_FITTED, _LEAST_AT_A_WALL = 500, 5  # frames. A wall has two parameters, and the rest check them
_MOST_AXES, _MOST_COLUMNS = 3, 12  # every combination is tried: 298 at most
_EXACT = 0.005  # of the bias's spread, which leaves room for printing with four decimals
_SAME = 0.1  # kT, which leaves room for printing with few digits
_DEFAULTS = {"AT": 0.0, "KAPPA": 0.0, "SLOPE": 0.0, "OFFSET": 0.0, "EXP": 2.0, "EPS": 1.0}


def restraints_of(runs: list[PlumedRun], thermal_energy: float) -> list[SpringsByLabel]:
    """Without the walls that all runs share, which are no part of a window."""
    walls = [_walls(run.told, run.replica) for run in runs if run.told]
    common = [wall for own in walls[:1] for wall in own if all(wall in theirs for theirs in walls)]
    found = [_told(run.told, run.replica, common) if run.told else _printed(run) for run in runs]
    fitted = [(run, own) for run, own in zip(runs, found, strict=True) if run.told is None]
    for label in {label for _, own in fitted for label in own}:
        # Fits differ a little from run to run, and a wall that a run never touched cannot be fitted.
        best = max(
            (pair for pair in fitted if label in pair[1]), key=lambda pair: pair[0].series[f"{label}.bias"].std()
        )
        springs = best[1][label]
        if all(_gives(springs, label, run, thermal_energy) for run, _ in fitted):
            for _, own in fitted:
                own[label] = springs
                if springs[0].side:
                    del own[label]
    return found


def flattened(restraints: SpringsByLabel) -> tuple[Spring, ...]:
    return tuple(spring for springs in restraints.values() for spring in springs)


def _told(told: Input, replica: int | None, common: list[object]) -> SpringsByLabel:
    restraints = {}
    for number, action in enumerate(told.of("RESTRAINT", *WALLS)):
        if _spelt(action, replica) not in common:
            restraints[action.label or f"@{number}"] = _springs(action, told, replica)
    return restraints


def _walls(told: Input, replica: int | None) -> list[object]:
    return [_spelt(action, replica) for action in told.of(*WALLS)]


def _spelt(action: Action, replica: int | None) -> object:
    return action.name, [action.values(key, replica) for key in ("ARG", *_DEFAULTS)]


def _springs(action: Action, told: Input, replica: int | None) -> tuple[Spring, ...]:
    names = action.values("ARG", replica)
    numbers = [told.numbers(action, key, replica) or [default] * len(names) for key, default in _DEFAULTS.items()]
    if any(len(values) != len(names) for values in numbers) or not all(numbers[-1]):
        raise InputError(f"{told.path}: each ARG of {action.name} needs one AT and one KAPPA, and no EPS of 0.")
    side = {"UPPER_WALLS": 1, "LOWER_WALLS": -1}.get(action.name, 0)
    return tuple(
        # A wall's energy has no factor of one half.
        Spring(name, center - side * offset, 2 * constant / abs(scale) ** power, side, power)
        if side
        else Spring(name, center, constant, slope=slope)
        for name, center, constant, slope, offset, power, scale in zip(names, *numbers, strict=True)
        if constant or slope
    )


def _printed(run: PlumedRun) -> SpringsByLabel:
    found, features = {}, [one for one in run.coordinates.values() if np.ptp(one.values[0])][:_MOST_COLUMNS]
    for label in bias_labels(run.series):
        if f"{label}.bias" in run.series.names and kind_of(label, run.series, None) in (FIXED, UNKNOWN):
            bias = values_of(label, run.series, run.path)
            if springs := _parabolas(bias, features) or _wall(bias, features):
                found[label] = springs
    return found


def _gives(springs: tuple[Spring, ...], label: str, run: PlumedRun, thermal_energy: float) -> bool:
    if f"{label}.bias" not in run.series.names or any(one.column not in run.coordinates for one in springs):
        return False
    printed = run.series[f"{label}.bias"]
    misfits = sum(energies_along(run.coordinates[one.column], one) for one in springs) - printed
    return bool(np.ptp(misfits) < _SAME * thermal_energy + 0.02 * np.ptp(printed))


def _parabolas(bias: Floats, features: list[Feature]) -> tuple[Spring, ...]:
    """None unless the bias is a sum of them in a few of the columns."""
    some = thinned(np.arange(len(bias)), _FITTED)
    for count in range(1, _MOST_AXES + 1 if len(some) > 20 else 0):
        for axes in combinations(features, count):
            middles, offsets = zip(*(_centred(one, some) for one in axes), strict=True)
            design = np.column_stack([*np.square(offsets), *offsets, np.ones(len(some))])
            fit = np.linalg.lstsq(design, bias[some], rcond=None)[0]
            if (design @ fit - bias[some]).std() < _EXACT * bias[some].std() and (fit[:count] > 0).all():
                centers = np.array(middles) - fit[count:-1] / (2 * fit[:count])
                return tuple(map(Spring, [one.name for one in axes], centers.tolist(), (2 * fit[:count]).tolist()))
    return ()


def _wall(bias: Floats, features: list[Feature]) -> tuple[Spring, ...]:
    """None unless the bias is zero up to some value of one column, and a power of the distance beyond."""
    some = thinned(np.flatnonzero(bias > 0.01 * bias.max()), _FITTED)
    for feature in features if len(some) >= _LEAST_AT_A_WALL else ():
        middle, offsets = _centred(feature, some)
        for power in (2.0, 4.0, 1.0, 3.0) if offsets.any() else ():
            slope, intercept = np.polyfit(offsets, bias[some] ** (1 / power), 1)
            if not slope:
                continue
            spring = Spring(
                feature.name, middle - intercept / slope, 2 * abs(slope) ** power, int(np.sign(slope)), power
            )
            energies = energies_along(feature, spring)
            if np.abs(energies - bias).max() < 4 * _EXACT * bias.max():
                return (spring,)
    return ()


def _centred(feature: Feature, some: Ints) -> tuple[float, Floats]:
    values = feature.values[0][some]
    if feature.period is None:
        return float(values.mean()), values - values.mean()
    radians = 2 * np.pi / (feature.period[1] - feature.period[0])
    middle = float(np.angle(np.exp(1j * radians * values).mean()))
    return middle / radians, np.angle(np.exp(1j * (radians * values - middle))) / radians
