"""Free-energy profiles and surfaces."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtram.data import whole_number
from xtram.errors import InputError
from xtram.numerics import Floats, Ints
from xtram.results._display import estimates_frame
from xtram.weights import Distribution, interval, is_thin

_MAX_BINS = 1_000_000  # with 20 replicates they take 170 MB


@dataclass(frozen=True)
class Surface:
    """A free-energy profile or surface.

    Attributes
    ----------
    edges
        (bins + 1,) for each coordinate.
    free_energies
        (bins,) or (x bins, y bins), in kT. The minimum is zero, and a bin without frames has inf.
    intervals
        The 95 % intervals, with one more axis of length 2.

    Examples
    --------
    >>> profile = xtram.estimate(data).at(temperature=1).surface(x, bins=10)
    >>> profile.edges[0].shape, profile.intervals.shape
    ((11,), (10, 2))
    """

    edges: tuple[Floats, ...]
    free_energies: Floats
    intervals: Floats

    def to_frame(self) -> Any:
        """A pandas table with a row for each bin, by its centre: its "free_energy", and the "low" and "high" end.

        Examples
        --------
        >>> xtram.estimate(data).at(temperature=1).surface(x, bins=10).to_frame().shape
        (10, 3)
        """
        centers = np.meshgrid(*((edges[1:] + edges[:-1]) / 2 for edges in self.edges), indexing="ij")
        index = {name: values.ravel() for name, values in zip("xy", centers, strict=False)}
        return estimates_frame(index, "free_energy", self.free_energies, self.intervals)


def surface_of(distribution: Distribution, coordinates: list[Floats], bins: Any) -> Surface:
    """``coordinates`` are one or two arrays over the weighted frames."""
    one_each = len(coordinates) == 2 and isinstance(bins, Sequence | np.ndarray) and len(bins) == 2
    wanted = list(bins) if one_each else [bins] * len(coordinates)
    edges = [_edges(values, given) for values, given in zip(coordinates, wanted, strict=True)]
    shape = tuple(len(one) - 1 for one in edges)
    size = math.prod(shape)
    if size > _MAX_BINS:
        raise InputError(f"{size:,} bins is over the limit of {_MAX_BINS:,}.")

    keys = _bin_numbers(coordinates, edges, outside=size)
    totals = distribution.histogram(keys, size + 1)[:-1]
    if not totals[:, 0].any():
        raise InputError("No frame with any weight falls within the bins. Are both in the same unit?")
    areas = np.diff(edges[0]) if len(edges) == 1 else np.outer(np.diff(edges[0]), np.diff(edges[1])).ravel()
    with np.errstate(divide="ignore"):
        values = -np.log(totals / distribution.total / areas[:, None])
    ends = interval(values, distribution.is_unknown)
    if distribution.fit.blocks:
        thin = is_thin(totals[:, 0], distribution.squares(keys, size + 1)[:-1]) | (totals[:, 0] == 0)
        ends[thin, 0] = np.fmin(ends[thin, 0], -np.log(distribution.unseen / areas[thin]))
        ends[thin, 1] = np.inf
    lowest = values[:, 0].min()
    return Surface(tuple(edges), values[:, 0].reshape(shape) - lowest, ends.reshape(*shape, 2) - lowest)


def _bin_numbers(coordinates: list[Floats], edges: list[Floats], outside: int) -> Ints:
    keys = np.zeros(len(coordinates[0]), np.int32)
    inside = np.ones(len(keys), bool)
    for values, one in zip(coordinates, edges, strict=True):
        keys *= len(one) - 1
        keys += np.searchsorted(one[1:-1], values, side="right")
        inside &= (values >= one[0]) & (values <= one[-1])
    return np.where(inside, keys, outside)


def _edges(values: Floats, bins: Any) -> Floats:
    if np.ndim(bins) == 0:
        if whole_number("bins", bins, 1) > _MAX_BINS:
            raise InputError(f"{bins:,} bins is over the limit of {_MAX_BINS:,}.")
        return np.histogram_bin_edges(values, bins)
    edges = np.array(bins, dtype=float)
    if edges.ndim != 1 or len(edges) < 2 or not (np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
        raise InputError("Bin edges must be two finite numbers or more, in ascending order.")
    return edges
