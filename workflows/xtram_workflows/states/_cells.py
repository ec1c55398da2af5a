"""States as fixed cells of a few coordinates: the four basins, a grid, or pieces of other states."""

from __future__ import annotations

from itertools import product

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_systems import BASINS
from xtram_workflows.recording import Feature

_MAX_CELLS = 100_000  # more would have too few frames each


def basins(phi: Feature, psi: Feature) -> list[Ints]:
    """The nearest centre, by periodic distance."""
    return [
        np.argmin([_wrapped(x - a) ** 2 + _wrapped(y - b) ** 2 for a, b in BASINS.values()], axis=0).astype(np.int32)
        for x, y in zip(phi.values, psi.values, strict=True)
    ]


def edges_of(feature: Feature, bins: int) -> Floats:
    return np.histogram_bin_edges(np.concatenate(feature.values), bins, feature.period)


def within_period(feature: Feature) -> list[Floats]:
    if feature.period is None:
        return feature.values
    low, high = feature.period
    return [(np.asarray(values, dtype=float) - low) % (high - low) + low for values in feature.values]


def grid(features: list[Feature], bins: int) -> tuple[list[Ints], list[str]]:
    """``bins`` cells along each feature, the first varying slowest, each named by its centre."""
    if bins ** len(features) > _MAX_CELLS:
        raise InputError(
            f"A grid of {bins} bins along {len(features)} coordinates is over the limit of {_MAX_CELLS:,} cells. "
            "Use --states tica."
        )
    states, names = [np.zeros(len(values), int) for values in features[0].values], []
    for feature in features:
        edges = edges_of(feature, bins)
        cells = (np.searchsorted(edges[1:-1], values, side="right") for values in within_period(feature))
        states = [before * bins + cell for before, cell in zip(states, cells, strict=True)]
        digits = max(0, 1 - int(np.floor(np.log10(edges[1] - edges[0]))))
        names.append([f"{feature.name} {center + 0:.{digits}f}" for center in (edges[1:] + edges[:-1]) / 2])
    return states, [", ".join(parts) for parts in product(*names)]


def pieces(states: list[Ints], parts: list[Ints], count: int) -> list[Ints]:
    """Each state cut into ``count``: part k of state s is count × s + k. Frames without a state stay at -1."""
    return [np.where(one >= 0, count * one.astype(int) + part, -1) for one, part in zip(states, parts, strict=True)]


def without_gaps(states: list[Ints]) -> tuple[list[Ints], Ints]:
    """Numbered from 0 in the same order, and the old number of each."""
    seen = np.unique(np.concatenate([[-1], *states]))[1:]
    return [np.where(one >= 0, np.searchsorted(seen, one), -1) for one in states], seen


def _wrapped(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180
