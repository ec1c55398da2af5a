"""Umbrella windows, whichever program ran them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.data import check_ensemble_count, listed
from xtram.numerics import BOLTZMANN, Floats
from xtram_workflows.files import Quantity
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._options import ReaderOptions
from xtram_workflows.readers.windows._own_biases import MOST_AXES, tabulated
from xtram_workflows.readers.windows._springs import Spring, WindowBias, offsets_from, spring_energies
from xtram_workflows.recording import (
    BiasedEnergies,
    Coordinates,
    EnsembleTrajectories,
    Feature,
    Provenance,
    Simulation,
    Suspects,
    Trajectories,
)

_HIGH, _IMPOSSIBLE = 50.0, 2000.0  # kT of a window's own bias
_TOO_WIDE = 30.0  # k var(x) / kT, which is 1 on a flat surface


@dataclass(frozen=True)
class OwnBias:
    """Each frame's energy in a bias that only its window has, which acts ``along`` some columns."""

    energies: Floats
    along: list[str]
    is_moving: bool


@dataclass(frozen=True)
class Window:
    """Each of ``columns`` has this one walker.

    ``shared`` is each frame's further bias, from a function that is the same in every window.
    """

    path: Path
    columns: dict[str, Feature]
    springs: tuple[Spring, ...]
    temperature: float
    potential: Floats | None = None
    shared: Floats | None = None
    own: OwnBias | None = None

    @property
    def restrained(self) -> list[str]:
        return list(dict.fromkeys(spring.column for spring in self.springs))

    def energies_in(self, spring: Spring) -> Floats:
        return energies_along(self.columns[spring.column], spring)


def energies_along(column: Feature, spring: Spring) -> Floats:
    return spring_energies(np.array([spring[1:]]), column.values[0], _period(column))[:, 0]


def without_common_springs(windows: list[Window], notes: ReaderNotes) -> list[Window]:
    """A restraint that all windows share, such as on a ligand's orientation, is part of the system.

    Where they share everything they are repeats of one window, whose parabolas still go.
    """
    common = [spring for spring in windows[0].springs if all(spring in one.springs for one in windows)]
    if all(len(one.springs) == len(common) for one in windows):
        has_parabola = any(not spring.side and spring.constant for spring in common)
        common = [spring for spring in common if has_parabola and (spring.side or not spring.constant)]
    if common:
        names = list(dict.fromkeys(spring.column for spring in common))
        notes.warn(
            f"All windows have the same restraint on the {listed('coordinate', names)}, so it stays in the target."
        )
    return [replace(one, springs=tuple(spring for spring in one.springs if spring not in common)) for one in windows]


def in_order(windows: list[Window]) -> list[Window]:
    return sorted(windows, key=lambda window: [spring.center for spring in window.springs])


def windows_simulation(
    source: str,
    windows: list[Window],
    unit: str,
    frame_time: Quantity | None,
    options: ReaderOptions,
    notes: ReaderNotes,
    trajectories: Trajectories | None = None,
) -> Simulation:
    check_ensemble_count(len(windows))
    restrained = list(dict.fromkeys(name for window in windows for name in window.restrained))
    along = list(dict.fromkeys(name for window in windows if window.own for name in window.own.along))
    features = _features(windows, list(dict.fromkeys(restrained + along)))
    temperatures = np.array([window.temperature for window in windows])
    numbers = np.array([spring[1:3] for window in windows for spring in window.springs]).reshape(-1, 2)
    if not (temperatures > 0).all() or not (numbers[:, 1] >= 0).all() or not (np.abs(numbers) < 1e50).all():
        raise InputError(
            "A window has a temperature that is not above zero, or a centre or force constant that cannot be."
        )
    _check_plausible(windows, BOLTZMANN[unit] * temperatures, options, notes)
    bias = WindowBias(
        [one.springs for one in windows], {name: _period(windows[0].columns[name]) for name in restrained}
    )
    arguments = [_points(window, restrained) for window in windows]
    further = [
        np.zeros(len(rows)) if one.shared is None else one.shared for one, rows in zip(windows, arguments, strict=True)
    ]
    if any(window.own for window in windows):
        if not 0 < len(along) <= MOST_AXES:
            raise InputError(
                f"Each window has a bias of its own, as in {windows[0].path}. That is modelled only along 1 to "
                f"{MOST_AXES} printed coordinates, not {len(along)}. Put PLUMED's input beside them, and PRINT its ARG."
            )
        own = [one.own.energies if one.own else 0 * rest for one, rest in zip(windows, further, strict=True)]
        found = tabulated([_points(one, along) for one in windows], own, BOLTZMANN[unit] * temperatures[0])
        bias, further = replace(bias, table=found.table), list(map(np.add, further, found.remainders))
        arguments = [np.column_stack(parts) for parts in zip(arguments, found.cells, further, strict=True)]
    elif any(window.shared is not None for window in windows):
        arguments = [np.column_stack(parts) for parts in zip(arguments, further, strict=True)]
    potentials = [window.potential for window in windows if window.potential is not None]
    ensembles = [np.full(len(rows), k) for k, rows in enumerate(arguments)]
    return Simulation(
        Provenance(source, suspects=Suspects.WINDOWS),
        EnsembleTrajectories(
            ensembles, frame_time=frame_time, moving_bias=any(one.own and one.own.is_moving for one in windows)
        ),
        BiasedEnergies(bias, arguments, temperatures, unit, potentials or None),
        Coordinates(features, trajectories),
    )


def _features(windows: list[Window], biased: list[str]) -> list[Feature]:
    for window in windows:
        if absent := [name for name in biased if name not in window.columns]:
            raise InputError(
                f"{window.path} lacks the {listed('coordinate', absent)}, on which a window is restrained."
            )
    others = [name for name in windows[0].columns if name not in biased and all(name in one.columns for one in windows)]
    return [
        replace(
            windows[0].columns[name], values=[one.columns[name].values[0] for one in windows], is_biased=name in biased
        )
        for name in biased + others
    ]


def _points(window: Window, names: list[str]) -> Floats:
    length = len(next(iter(window.columns.values())).values[0])
    return np.column_stack([np.zeros((length, 0)), *(window.columns[name].values[0] for name in names)])


def _period(column: Feature) -> float:
    return column.period[1] - column.period[0] if column.period else 0.0


def _check_plausible(windows: list[Window], thermal: Floats, options: ReaderOptions, notes: ReaderNotes) -> None:
    """Only a wall holds a window far up its own bias, and then narrowly. Otherwise the period or a unit is wrong."""
    totals = [
        np.sum([window.energies_in(spring._replace(slope=0.0)) for spring in window.springs], axis=0) / own
        for window, own in zip(windows, thermal, strict=True)
    ]
    heights = np.array([np.median(total) for total in totals])
    most_are_high = np.mean(heights > _HIGH) > 0.5
    for window, total, height, own in zip(windows, totals, heights, thermal, strict=True):
        is_wide = is_a_turn_off = False
        for spring in (spring for spring in window.springs if not spring.side):
            column = window.columns[spring.column]
            offsets = offsets_from(np.array([spring.center]), column.values[0], _period(column))
            is_wide |= bool(spring.constant * offsets.var() / own > _TOO_WIDE)
            if column.period is None and options.period is None and total.max() > _HIGH:
                is_a_turn_off |= bool((np.abs(np.abs(offsets) / (360, math.tau) - 1) < 0.08).any())
        if is_a_turn_off or height > _IMPOSSIBLE or (height > _HIGH and (is_wide or most_are_high)):
            raise InputError(
                f"{window.path} would lie {total.max() if is_a_turn_off else height:.3g} kT up its own bias. "
                "If the coordinate is periodic, set --period (360 or 2pi). If it is in degrees and the force constants "
                "are per rad², set --per-radian. Otherwise check --energy-unit and the centres."
            )
    if (heights > _HIGH).any():
        name = windows[int(heights.argmax())].path.name
        notes.warn(f"{name} lies {heights.max():.0f} kT up its own bias. That is right only if it is against a wall.")
