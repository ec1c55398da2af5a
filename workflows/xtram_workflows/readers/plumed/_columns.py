"""What the printed columns of biases are, and which of them are to be reweighted away."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import spatial

from xtram import InputError
from xtram.data import listed
from xtram.numerics import BOLTZMANN, Floats, thinned
from xtram_workflows.files import Series, finite
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._windows import Window
from xtram_workflows.readers.plumed._input import METADYNAMICS, OPES, STEERING, WALLS, Input
from xtram_workflows.recording import Feature

GROWING, ADAPTING, FIXED, UNKNOWN = "metadynamics", "OPES", "fixed", "unknown"
_OF_A_BIAS = re.compile(r"[._](r?bias|force2)$|\.(work|rct|zed|neff|nker|acc|maxbias|transbias|nlker|nlsteps|pace)$")
_SAME = 0.2  # kT
_COMPARED = 20_000  # frames


def is_coordinate(name: str) -> bool:
    return not _OF_A_BIAS.search(name)


def bias_labels(series: Series) -> list[str]:
    """Of the biases that were printed and ever acted."""
    names = (name for name in series.names if name.endswith((".bias", ".rbias")) and series[name].any())
    return list(dict.fromkeys(name.rpartition(".")[0] for name in names))


def kind_of(label: str, series: Series, told: Input | None) -> str:
    """By the input if there is one, and else by the label and by what else it prints."""
    action = told and told.labelled(label)
    parts = {name.removeprefix(f"{label}.") for name in series.names if name.startswith(f"{label}.")}
    if (action and action.name in STEERING) or any(part.endswith("_cntr") for part in parts):
        raise InputError(f"{label} is a moving restraint, so this is a steered run and was never in equilibrium.")
    if action:
        kinds = {GROWING: METADYNAMICS, ADAPTING: OPES, FIXED: ("RESTRAINT", *WALLS)}
        return next((kind for kind, names in kinds.items() if action.name in names), UNKNOWN)
    if parts & {"zed", "neff", "nker"} or "opes" in label.lower():
        return ADAPTING
    if "rbias" in parts or re.search(r"meta|mtd|^pb", label.lower()):
        return GROWING
    return FIXED if "force2" in parts or re.search(r"wall|res|umb|^[ul]w", label.lower()) else UNKNOWN


def chosen(path: Path, labels: list[str], series: Series, hints: Hints) -> list[str] | None:
    """The labels, or other columns, that --bias names. None without it."""
    if hints.bias is None:
        return None
    names = [name.removesuffix(".bias").removesuffix(".rbias") for name in hints.bias if name.lower() != "none"]
    known = [name.removesuffix(".bias").removesuffix(".rbias") for name in series.names]
    if absent := [name for name in names if name not in known]:
        raise InputError(f"{path} has no column {absent[0]!r} for --bias. It has {', '.join(series.names)}.")
    if kept := [f"{label}.bias" for label in labels if label not in names]:
        hints.warn(f"By --bias, the {listed('column', kept)} stayed in the target.")
    return list(dict.fromkeys(names))


def doubt_unknown(labels: list[str], hints: Hints) -> None:
    if labels:
        hints.doubt(
            f"Nothing tells whether the {listed('column', [f'{label}.bias' for label in labels])} is part of the "
            "model, "
            "or a bias to be reweighted away. It stayed in the target. Name all that are to go with --bias."
        )


def values_of(label: str, series: Series, path: Path) -> Floats:
    return finite(series[f"{label}.bias" if f"{label}.bias" in series.names else label], path, "bias")


def neighbours_differ(one: tuple[list[Feature], Floats], other: tuple[list[Feature], Floats]) -> Floats:
    """For some frames of the one: by how much the other's value is higher at the nearest point."""
    points = [np.column_stack([part for feature in side[0] for part in _unwrapped(feature)]) for side in (one, other)]
    scale = np.concatenate(points).std(axis=0) + 1e-12
    mine, theirs = (thinned(np.arange(len(side)), _COMPARED) for side in points)
    distances, nearest = spatial.KDTree(points[1][theirs] / scale).query(points[0][mine] / scale)
    close = distances <= np.quantile(distances, 0.2)  # where the two overlap
    return np.asarray((other[1][theirs][nearest] - one[1][mine])[close])


def _unwrapped(feature: Feature) -> list[Floats]:
    values = np.concatenate(feature.values)
    if feature.period is None:
        return [values]
    return [wave(values * 2 * np.pi / (feature.period[1] - feature.period[0])) for wave in (np.cos, np.sin)]


def spring_energies(window: Window) -> list[Floats]:
    """Each frame's, for each of the window's own springs."""
    energies = []
    for name, spring in window.springs.items():
        column = window.columns[name]
        offsets = column.values[0] - spring.center
        if column.period:
            turn = column.period[1] - column.period[0]
            offsets = offsets - turn * np.round(offsets / turn)
        energies.append(spring.constant / 2 * offsets**2)
    return energies


def with_other_biases(
    windows: list[Window],
    series: list[Series],
    unit: str,
    hints: Hints,
    told: Input | None = None,
    explained: tuple[str, ...] = (),
) -> list[Window]:
    """Checks each window against its printed bias. Any further one must be a fixed function that all windows share."""
    thermal = BOLTZMANN[unit] * windows[0].temperature
    others = [_unexplained(window, one, thermal, explained) for window, one in zip(windows, series, strict=True)]
    labels = list(dict.fromkeys(label for some in others for label in some))
    removed = chosen(windows[0].path, labels, series[0], hints)
    if removed is None:
        removed = [label for label in labels if kind_of(label, series[0], told) != UNKNOWN]
        doubt_unknown([label for label in labels if label not in removed], hints)
    removed = [label for label in removed if label in labels or label in series[0].names]
    if not removed:
        return windows
    totals = [np.zeros(len(one.times)) for one in series]
    for label in removed:
        if absent := [
            one.path for one, own in zip(windows, series, strict=True) if not {label, f"{label}.bias"} & set(own.names)
        ]:
            raise InputError(f"{absent[0]} lacks the column {label}.bias, which other windows have.")
        values = [values_of(label, own, window.path) for window, own in zip(windows, series, strict=True)]
        is_wall = re.search(r"wall|^[ul]w", label.lower()) or (told and label in [one.label for one in told.of(*WALLS)])
        if not is_wall and not _is_shared(windows, values, thermal):
            raise InputError(
                f"{windows[0].path} has the bias {label}.bias, which is neither the window's restraint nor one fixed "
                "function of the restrained coordinates in all windows. Check the centres and force constants, or "
                "keep it "
                "in the target with --bias none."
            )
        totals = [total + one for total, one in zip(totals, values, strict=True)]
    hints.warn(
        f"Besides the windows' restraints, the {listed('column', [f'{one}.bias' for one in removed])} was reweighted "
        "away."
    )
    return [replace(window, shared=total) for window, total in zip(windows, totals, strict=True)]


def _unexplained(window: Window, series: Series, thermal: float, explained: tuple[str, ...]) -> list[str]:
    labels = [label for label in bias_labels(series) if label not in explained]
    own = spring_energies(window) if labels else []
    unexplained = []
    for label in labels:
        printed = values_of(label, series, window.path)
        total = np.sum(own, axis=0) if own else np.zeros(len(printed))
        # A slope shifts the centre and adds a constant.
        if any((printed - one).std() < 0.02 * one.std() + 0.01 * thermal for one in (*own, total)):
            continue
        if total.std() > 0 and printed.std() > 0 and np.corrcoef(printed, total)[0, 1] > 0.999:
            raise InputError(
                f"In {window.path}, {label}.bias is {printed.std() / total.std():.3g} times the bias of the window as "
                "it "
                "was described. The bias is k/2 d²: check the force constant and its unit."
            )
        unexplained.append(label)
    return unexplained


def _is_shared(windows: list[Window], values: list[Floats], thermal: float) -> bool:
    """Every second window is compared with the others, where they overlap."""
    if len(windows) < 2:
        return False
    names = list(windows[0].springs)
    sides = [
        (
            [
                replace(windows[0].columns[name], values=[one.columns[name].values[0] for one in windows[half::2]])
                for name in names
            ],
            np.concatenate(values[half::2]),
        )
        for half in (0, 1)
    ]
    return bool(np.quantile(np.abs(neighbours_differ(*sides)), 0.8) < _SAME * thermal)
