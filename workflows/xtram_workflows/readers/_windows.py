"""Umbrella windows, whichever program ran them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xtram import InputError
from xtram.data import check_ensemble_count, listed
from xtram.numerics import BOLTZMANN, Floats, Ints
from xtram_workflows.files import Quantity
from xtram_workflows.readers._hints import Hints
from xtram_workflows.recording import (
    BiasedEnergies,
    Coordinates,
    Feature,
    Itinerary,
    Provenance,
    Simulation,
    Suspects,
    Trajectories,
)

PER_DEGREE = math.radians(1) ** 2
"""From a force constant per rad² to one per deg²."""
_HIGH, _IMPOSSIBLE = 50.0, 2000.0  # kT of a window's own bias
_TOO_WIDE = 30.0  # k var(x) / kT, which is 1 on a flat surface


class Spring(NamedTuple):
    """k/2 d² in the coordinate's own unit. Below a d of ``low`` and above ``high`` it is a straight line."""

    center: float
    constant: float
    low: float = -math.inf
    high: float = math.inf


_SLACK = Spring(0.0, 0.0)


@dataclass(frozen=True)
class Window:
    """Each of ``columns`` has this one walker. ``springs`` are by the name of the column that they act on.

    ``shared`` is each frame's further bias, from a function that is the same in every window.
    """

    path: Path
    columns: dict[str, Feature]
    springs: dict[str, Spring]
    temperature: float
    potential: Floats | None = None
    shared: Floats | None = None


@dataclass(frozen=True, eq=False)
class _Bias:
    """``springs`` is (axes, windows, 4), and an axis that does not wrap has the period 0.

    A column of the points beyond the axes is added as it is.
    """

    springs: Floats
    periods: list[float]

    def __call__(self, points: Floats, windows: Ints) -> Floats:
        energies = self._along(0, points[:, 0], windows)
        for axis in range(1, points.shape[1]):
            energies += (
                self._along(axis, points[:, axis], windows) if axis < len(self.periods) else points[:, axis, None]
            )
        return energies

    def offsets(self, axis: int, values: Floats, centers: Floats) -> Floats:
        offsets = values[:, None] - centers
        if period := self.periods[axis]:
            offsets -= period * np.round(offsets / period)
        return offsets

    def _along(self, axis: int, values: Floats, windows: Ints) -> Floats:
        """The windows of a grid share their springs along each axis, and each is worked out once."""
        distinct, numbers = self._distinct[axis]
        needed, places = np.unique(numbers[windows], return_inverse=True)
        centers, constants, low, high = distinct[needed].T
        offsets = self.offsets(axis, values, centers)
        bent = np.clip(offsets, low, high)
        return np.asarray((constants / 2 * bent * (2 * offsets - bent)).take(places, axis=1))

    @cached_property
    def _distinct(self) -> list[tuple[Floats, Ints]]:
        found = (np.unique(springs, axis=0, return_inverse=True) for springs in self.springs)
        return [(distinct, numbers.ravel()) for distinct, numbers in found]


def without_common_springs(windows: list[Window], hints: Hints) -> list[Window]:
    """A restraint that all windows share, such as on a ligand's orientation, is part of the system."""
    common = [
        name for name, spring in windows[0].springs.items() if all(one.springs.get(name) == spring for one in windows)
    ]
    if not common or all(len(one.springs) == len(common) for one in windows):
        return windows
    hints.warn(f"All windows have the same restraint on the {listed('coordinate', common)}, so it stays in the target.")
    return [
        replace(one, springs={name: one.springs[name] for name in one.springs if name not in common}) for one in windows
    ]


def in_order(windows: list[Window]) -> list[Window]:
    return sorted(windows, key=lambda window: [spring.center for spring in window.springs.values()])


def windows_simulation(
    source: str,
    windows: list[Window],
    unit: str,
    frame_time: Quantity | None,
    hints: Hints,
    trajectories: Trajectories | None = None,
) -> Simulation:
    check_ensemble_count(len(windows))
    names = list(dict.fromkeys(name for window in windows for name in window.springs))
    for window in windows:
        if absent := [name for name in names if name not in window.columns]:
            raise InputError(
                f"{window.path} lacks the {listed('coordinate', absent)}, on which a window is restrained."
            )
    others = [name for name in windows[0].columns if name not in names and all(name in one.columns for one in windows)]
    features = [
        replace(
            windows[0].columns[name], values=[one.columns[name].values[0] for one in windows], is_biased=name in names
        )
        for name in names + others
    ]
    axes = features[: len(names)]
    springs = np.array([[window.springs.get(name, _SLACK) for window in windows] for name in names])
    temperatures = np.array([window.temperature for window in windows])
    if not (temperatures > 0).all() or not (springs[..., 1] >= 0).all() or not (np.abs(springs[..., :2]) < 1e50).all():
        raise InputError(
            "A window has a temperature that is not above zero, or a centre or force constant that cannot be."
        )
    bias = _Bias(springs, [one.period[1] - one.period[0] if one.period else 0.0 for one in axes])
    arguments = [np.column_stack([one.values[k] for one in axes]) for k in range(len(windows))]
    _check_plausible(windows, axes, bias, arguments, BOLTZMANN[unit] * temperatures, hints)
    if any(window.shared is not None for window in windows):
        shared = (
            np.zeros(len(rows)) if one.shared is None else one.shared
            for one, rows in zip(windows, arguments, strict=True)
        )
        arguments = [np.column_stack(parts) for parts in zip(arguments, shared, strict=True)]
    potentials = [window.potential for window in windows if window.potential is not None]
    return Simulation(
        Provenance(source, suspects=Suspects.WINDOWS),
        Itinerary([np.full(len(rows), k) for k, rows in enumerate(arguments)], frame_time=frame_time),
        BiasedEnergies(bias, arguments, temperatures, unit, potentials or None),
        Coordinates(features, trajectories),
    )


def _check_plausible(
    windows: list[Window], axes: list[Feature], bias: _Bias, points: list[Floats], thermal: Floats, hints: Hints
) -> None:
    """Only a wall holds a window far up its own bias, and then narrowly. Otherwise the period or a unit is wrong."""
    heights = np.array([np.median(bias(rows, np.array([k]))) for k, rows in enumerate(points)]) / thermal
    most_are_high = np.mean(heights > _HIGH) > 0.5
    for k, (window, rows) in enumerate(zip(windows, points, strict=True)):
        centers, constants = bias.springs[:, k, :2].T
        offsets = np.column_stack([bias.offsets(axis, rows[:, axis], centers[[axis]]) for axis in range(len(axes))])
        is_wide = (constants * offsets.var(axis=0) / thermal[k]).max() > _TOO_WIDE
        peak = bias(rows, np.array([k])).max() / thermal[k]
        unwrapped = [axis for axis, one in enumerate(axes) if one.period is None and hints.period is None]
        turns = np.abs(offsets[:, unwrapped, None]) / (360, math.tau)
        is_a_turn_off = (np.abs(turns - 1) < 0.08).any() and peak > _HIGH
        if is_a_turn_off or heights[k] > _IMPOSSIBLE or (heights[k] > _HIGH and (is_wide or most_are_high)):
            raise InputError(
                f"{window.path} would lie {peak if is_a_turn_off else heights[k]:.3g} kT up its own bias. "
                "If the coordinate is periodic, set --period (360 or 2pi). If it is in degrees and the force constants "
                "are per rad², set --per-radian. Otherwise check --energy-unit and the centres."
            )
    if (heights > _HIGH).any():
        name = windows[int(heights.argmax())].path.name
        hints.warn(f"{name} lies {heights.max():.0f} kT up its own bias. That is right only if it is against a wall.")
