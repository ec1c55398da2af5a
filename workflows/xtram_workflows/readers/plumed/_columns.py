"""What the printed columns of biases are, and which of them are to be reweighted away."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import spatial

from xtram import InputError
from xtram.data import listed
from xtram.numerics import Floats, thinned
from xtram_workflows.files import Series, finite
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._options import ReaderOptions
from xtram_workflows.readers.plumed._input import METADYNAMICS, OPES, STEERING, WALLS, Input
from xtram_workflows.recording import Feature

GROWING, ADAPTING, FIXED, UNKNOWN = "metadynamics", "OPES", "fixed", "unknown"
_OF_A_BIAS = re.compile(r"[._](r?bias|force2)$|\.(work|rct|zed|neff|nker|acc|maxbias|transbias|nlker|nlsteps|pace)$")
_SAME = 0.2  # kT, which leaves room for the bias's slope between nearest frames
_COMPARED = 20_000  # frames, which bound the cost of finding neighbours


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
        kinds = {GROWING: METADYNAMICS, ADAPTING: OPES, FIXED: ("RESTRAINT", "EXTERNAL", *WALLS)}
        return next((kind for kind, names in kinds.items() if action.name in names), UNKNOWN)
    if parts & {"zed", "neff", "nker"} or "opes" in label.lower():
        return ADAPTING
    if "rbias" in parts or re.search(r"meta|mtd|^pb", label.lower()):
        return GROWING
    return FIXED if "force2" in parts or re.search(r"wall|res|umb|^[ul]w", label.lower()) else UNKNOWN


def chosen(
    path: Path, labels: list[str], series: Series, options: ReaderOptions, notes: ReaderNotes
) -> list[str] | None:
    """The labels, or other columns, that --bias names. None without it."""
    if options.bias is None:
        return None
    names = [name.removesuffix(".bias").removesuffix(".rbias") for name in options.bias if name.lower() != "none"]
    known = [name.removesuffix(".bias").removesuffix(".rbias") for name in series.names]
    if absent := [name for name in names if name not in known]:
        raise InputError(f"{path} has no column {absent[0]!r} for --bias. It has {', '.join(series.names)}.")
    if kept := [f"{label}.bias" for label in labels if label not in names]:
        notes.warn(f"By --bias, the {listed('column', kept)} stayed in the target.")
    return list(dict.fromkeys(names))


def report_unknown(labels: list[str], notes: ReaderNotes) -> None:
    if labels:
        notes.add_finding(
            "unmodelled-bias",
            f"Nothing tells whether the {listed('column', [f'{label}.bias' for label in labels])} is part of the "
            "model, or a bias to be reweighted away. It stayed in the target.",
            "Name all that are to go with --bias.",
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


def is_one_function(sides: list[tuple[list[Feature], Floats]], thermal_energy: float) -> bool:
    """Whether several runs have the same values at the same places. Every second is compared with the others."""
    if len(sides) < 2 or not sides[0][0]:
        return False
    halves = [
        (
            [
                replace(feature, values=[features[axis].values[0] for features, _ in sides[half::2]])
                for axis, feature in enumerate(sides[0][0])
            ],
            np.concatenate([values for _, values in sides[half::2]]),
        )
        for half in (0, 1)
    ]
    return bool(np.quantile(np.abs(neighbours_differ(*halves)), 0.8) < _SAME * thermal_energy)


def is_wall(label: str, told: Input | None) -> bool:
    action = told and told.labelled(label)
    return action.name in WALLS if action else bool(re.search(r"wall|^[ul]w", label.lower()))
