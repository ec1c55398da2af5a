"""Estimates at one thermodynamic state."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xtram import _display, _jackknife, _validate
from xtram._arrays import Bools, Floats, Ints, frozen, sum_of_others
from xtram._checks import Checks
from xtram._distribution import Distribution, is_thin
from xtram._errors import InputError
from xtram._fit import Aim, Fit
from xtram._jackknife import Estimate
from xtram._validate import PerWalker
from xtram._verdict import Verdict

Groups = Iterable[Iterable[int]] | Mapping[Any, Iterable[int]]
_MAX_BINS = 1_000_000


@dataclass(frozen=True)
class Surface:
    """A free-energy profile or surface in kT, with its minimum at zero, and inf in bins without frames.

    ``edges`` has one array for each coordinate. ``intervals`` has one more axis than ``free_energies``.
    """

    edges: tuple[Floats, ...]
    free_energies: Floats
    intervals: Floats


class Target(_display.Frozen):
    """What :meth:`Result.at` returns. Without error bars, every interval is NaN."""

    def __init__(self, fit: Fit, aim: Aim, checks: Checks) -> None:
        vars(self).update(_fit=fit, _distribution=Distribution(fit, aim), _checks=checks)

    _fit: Fit
    _distribution: Distribution
    _checks: Checks

    @property
    def populations(self) -> Floats:
        """π_i, indexed by the caller's own state numbers. A state that was dropped or never visited has 0."""
        return self._populations.value

    @property
    def intervals(self) -> Floats:
        """(n, 2). A state that was visited but cannot be estimated has [0, 1]."""
        return self._populations.interval

    @property
    def effective_samples(self) -> float:
        """Kish's (Σ g)² / Σ g². It does not allow for correlation in time; the intervals do."""
        return self._distribution.effective_samples

    @cached_property
    def verdict(self) -> Verdict:
        """The result's verdict, with the checks that depend on the target made here."""
        return self._checks.verdict(self._distribution.aim)

    @cached_property
    def free_energy(self) -> Estimate[float]:
        """In kT, relative to ensemble 0."""
        distribution = self._distribution
        return _scalar(-np.log(distribution.total) - distribution.log_scale - self._fit.free_energies[0])

    @cached_property
    def weights(self) -> list[Floats]:
        """g(x), one array for each walker, summing to 1 over all. A frame that is no sample has 0."""
        weights = np.zeros(len(self._fit.data.states))
        weights[self._fit.weights.frames] = self._distribution.weights / self._distribution.total[0]
        return self._fit.data.split(frozen(weights))

    def expectation(self, values: PerWalker) -> Estimate[float]:
        """The mean of an observable, given as one (frames,) array for each walker."""
        return _scalar(self._distribution.mean(self._fit.data.joined("value", values)[self._fit.weights.frames]))

    def grouped(self, groups: Groups) -> Estimate[Floats]:
        """The summed population of each group of state numbers, in the order given. Groups may overlap."""
        labels, by_state = self._fit.labels, self._distribution.by_state
        members = [_members(group) for group in (groups.values() if isinstance(groups, Mapping) else groups)]
        if not members:
            raise InputError("There are no groups.")
        inside = np.array([np.isin(labels, group) for group in members])
        squares = self._distribution.state_squares
        estimate = self._share(inside @ by_state, inside @ squares, ~inside @ by_state, ~inside @ squares)
        unknown = np.flatnonzero(self._unknown)
        holds = np.array([np.isin(unknown, group).sum() for group in members])
        return self._opened(estimate, holds > 0, holds < len(unknown))

    def surface(
        self, x: PerWalker, y: PerWalker | None = None, *, bins: int | ArrayLike | Sequence[ArrayLike] = 36
    ) -> Surface:
        """-ln of the density along one coordinate or two, each one (frames,) array for each walker.

        ``bins`` is a number of bins over the data's range, or their edges. With ``y`` it may be a pair of those.
        """
        fit = self._fit
        coordinates = [fit.data.joined("coordinate", one)[fit.weights.frames] for one in ([x] if y is None else [x, y])]
        pair = y is not None and isinstance(bins, Sequence | np.ndarray) and len(bins) == 2
        wanted: list[Any] = list(bins) if pair else [bins] * len(coordinates)  # type: ignore[arg-type]
        edges = [_edges(values, given) for values, given in zip(coordinates, wanted, strict=True)]
        shape = tuple(len(one) - 1 for one in edges)
        size = int(np.prod(shape))
        if size > _MAX_BINS:
            raise InputError(f"{size:,} bins is over the limit of {_MAX_BINS:,}.")
        keys, inside = np.zeros(len(coordinates[0]), int), np.ones(len(coordinates[0]), bool)
        for values, one in zip(coordinates, edges, strict=True):
            keys = keys * (len(one) - 1) + np.searchsorted(one[1:-1], values, side="right")
            inside &= (values >= one[0]) & (values <= one[-1])
        keys[~inside] = size
        distribution = self._distribution
        totals, squares = distribution.histogram(keys, size + 1)[:-1], distribution.squares(keys, size + 1)[:-1]
        if not totals[:, 0].any():
            raise InputError("No frame with any weight falls within the bins. Are both in the same unit?")
        areas = np.diff(edges[0]) if y is None else np.outer(np.diff(edges[0]), np.diff(edges[1])).ravel()
        with np.errstate(divide="ignore"):
            values = -np.log(totals / distribution.total / areas[:, None])
        lowest = values[:, 0].min()
        ends = _jackknife.interval(values)
        if fit.blocks:
            thin = is_thin(totals[:, 0], squares) | (totals[:, 0] == 0)
            ends[thin, 0], ends[thin, 1] = np.fmin(ends[thin, 0], -np.log(distribution.unseen / areas[thin])), np.inf
        return Surface(tuple(edges), values[:, 0].reshape(shape) - lowest, ends.reshape(*shape, 2) - lowest)

    @cached_property
    def _unknown(self) -> Bools:
        """The states that were visited, but about which this estimate says nothing."""
        unknown = self._fit.data.state_frames > 0
        unknown[self._fit.labels] = (self._distribution.by_state[:, 0] == 0) & (self._fit.solution is None)
        return unknown

    @cached_property
    def _populations(self) -> Estimate[Floats]:
        count, labels = self._fit.data.state_count, self._fit.labels
        values, ends = np.zeros(count), np.full((count, 2), 0.0 if self._fit.blocks else np.nan)
        by_state, squares = self._distribution.by_state, self._distribution.state_squares
        values[labels], ends[labels] = self._share(by_state, squares, sum_of_others(by_state), sum_of_others(squares))
        return self._opened(Estimate(values, ends), self._unknown, self._unknown.sum() > self._unknown)

    def _share(self, weights: Floats, squares: Floats, rest: Floats, rest_squares: Floats) -> Estimate[Floats]:
        """weights / (weights + rest), with the interval widened where either rests on a frame or two."""
        value, ends = _jackknife.population(weights, rest)
        if self._fit.blocks:
            thin, unseen = is_thin(weights[:, 0], squares), self._distribution.unseen
            ends[thin, 0], ends[thin, 1] = 0.0, np.maximum(ends[thin, 1], unseen)
            thin = is_thin(rest[:, 0], rest_squares)
            ends[thin, 0], ends[thin, 1] = np.minimum(ends[thin, 0], 1 - unseen), 1.0
        return Estimate(value, ends)

    def _opened(self, estimate: Estimate[Floats], holds_unknown: Bools, lacks_unknown: Bools) -> Estimate[Floats]:
        """A population of 0 or 1 is no certainty where it only reflects states that could not be estimated."""
        if self._fit.blocks:
            estimate.interval[((estimate.value == 0) & holds_unknown) | ((estimate.value == 1) & lacks_unknown)] = 0, 1
        return Estimate(frozen(estimate.value), frozen(estimate.interval))

    def _summary(self) -> _display.Summary:
        states = np.flatnonzero(self._fit.data.state_frames)
        title = f"{self._fit.settings.method} populations in {self._distribution.aim.name}"
        return _display.Summary(title, ("state", "population"), states, self.populations, self.intervals, self.verdict)


def _scalar(values: Floats) -> Estimate[float]:
    return Estimate(float(values[0]), _jackknife.interval(values))


def _members(group: Iterable[int]) -> Ints:
    if not isinstance(group, Iterable):
        raise InputError(f"Each group must be a list of state numbers, not {group!r}.")
    return np.array([_validate.whole_number("A state number in a group", state, 0) for state in group], dtype=int)


def _edges(values: Floats, bins: Any) -> Floats:
    if np.ndim(bins) == 0:
        if _validate.whole_number("bins", bins, 1) > _MAX_BINS:
            raise InputError(f"{bins:,} bins is over the limit of {_MAX_BINS:,}.")
        return np.histogram_bin_edges(values, bins)
    edges = np.array(bins, dtype=float)
    if edges.ndim != 1 or len(edges) < 2 or not (np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
        raise InputError("Bin edges must be two finite numbers or more, in ascending order.")
    return edges
