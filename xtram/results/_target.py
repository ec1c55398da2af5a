"""Estimates at one thermodynamic state."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xtram.checks import CheckContext, Diagnostics, Verdict
from xtram.data import Groups, Macrostates, PerWalker
from xtram.errors import InputError
from xtram.numerics import Bools, Floats, frozen, sum_of_others
from xtram.results._display import Frozen, ResultTable
from xtram.results._surface import Surface, surface_of
from xtram.weights import Distribution, Estimate, Fit, FreeEnergies, interval, is_thin, most_of_thin, population


class _Sums(NamedTuple):
    """Over the frames of some sets: their ``weights`` (sets, 1 + blocks), and the ``squares`` of those."""

    weights: Floats
    squares: Floats


class Target(Frozen):
    """What `Result.at` returns, for n states. It cannot be changed.

    Without error bars, every interval is NaN. Where the frames do not reach the target, every interval is unbounded.

    Examples
    --------
    >>> target = xtram.estimate(data).at(temperature="1.5 kT")
    >>> target.populations.shape, target.intervals.shape
    ((2,), (2, 2))
    """

    def __init__(
        self,
        plain: Distribution,
        macrostates: Macrostates | None,
        diagnostics: Diagnostics,
        free_energies: Callable[[], FreeEnergies],
    ) -> None:
        vars(self).update(
            _fit=plain.fit,
            _plain=plain,
            _macrostates=macrostates,
            _diagnostics=diagnostics,
            _free_energies=free_energies,
        )

    _fit: Fit
    _plain: Distribution
    _macrostates: Macrostates | None
    _diagnostics: Diagnostics
    _free_energies: Callable[[], FreeEnergies]

    @property
    def populations(self) -> Floats:
        """π_i, (n,), indexed by your own state numbers. A state that was dropped or never visited has 0."""
        return self._populations.value

    @property
    def intervals(self) -> Floats:
        """The 95 % intervals of `populations`, (n, 2). A state that was visited but cannot be estimated has [0, 1]."""
        return self._populations.interval

    @property
    def effective_samples(self) -> float:
        """Kish's (Σ g)² / Σ g². It does not allow for correlation in time; the intervals do."""
        return self._distribution.effective_samples

    @cached_property
    def verdict(self) -> Verdict:
        """The result's verdict, with the checks that depend on the target made here."""
        return self._diagnostics.verdict(self._distribution.target_state)

    @cached_property
    def crossings(self) -> int | None:
        """The fewest separate crossings each way round any macrostate, or without those across any slow barrier.

        n of them leave the log odds uncertain by about √(2 / n). None where there is only one state.
        """
        return self._diagnostics.crossings(self._distribution.target_state)

    @cached_property
    def free_energy(self) -> Estimate[float]:
        """In kT, relative to ensemble 0."""
        known = self._free_energies()
        with np.errstate(invalid="ignore"):
            values = known.of(self._plain) - known.values[0]
        return _scalar(values, unknown=not known.are_linked_to_first(self._plain.island))

    @property
    def weights(self) -> list[Floats]:
        """g(x), one array for each walker, summing to 1 over all. A frame that is no sample has 0."""
        weights = np.zeros(len(self._fit.data.states))
        weights[self._fit.weights.frames] = self._plain.weights
        weights /= self._distribution.total[0]
        return self._fit.data.split(frozen(weights))

    def expectation(self, values: PerWalker) -> Estimate[float]:
        """The mean of an observable.

        Parameters
        ----------
        values
            (frames,) for each walker.

        Returns
        -------
        Estimate
            The mean and its interval, (2,), in the unit of `values`. If they never changed, nothing tells how much they
            could, and the interval is unbounded.

        Examples
        --------
        >>> mean, (low, high) = xtram.estimate(data).at(temperature=1.5).expectation(x**2)
        >>> round(mean, 1)
        1.5
        """
        joined, distribution = self._fit.data.joined("value", values), self._distribution
        never_changed = np.ptp(joined[self._fit.weights.frames][distribution.weights > 0]) == 0
        return _scalar(distribution.mean_of_observable(joined), unknown=never_changed or distribution.is_unknown)

    def grouped(self, groups: Groups | None = None) -> Estimate[Floats]:
        """The populations of macrostates. Their intervals allow for how seldom their borders were crossed.

        Parameters
        ----------
        groups
            Lists of state numbers, or a mapping from names to such lists. They may overlap. By default the
            `macrostates` of `estimate`, which is also how to get a verdict on them.

        Returns
        -------
        Estimate
            Values (groups,) and intervals (groups, 2), in the order given.

        Examples
        --------
        >>> target = xtram.estimate(data, macrostates={"near": [0], "far": [1]}).at(temperature=1.5)
        >>> target.grouped().value.round(2)
        array([0.79, 0.21])
        """
        macrostates = self._macrostates if groups is None else Macrostates(groups)
        if macrostates is None:
            raise InputError("Name the groups of states, here or as the macrostates of estimate().")
        return self._summed(macrostates, self._distribution if groups is None else self._plain.widened(macrostates))

    def _summed(self, macrostates: Macrostates, distribution: Distribution) -> Estimate[Floats]:
        labels, by_state, squares = self._fit.labels, distribution.by_state, distribution.state_squares
        inside = macrostates.marks(labels)
        sides = (_Sums(side @ by_state, side @ squares) for side in (inside, ~inside))
        estimate = self._share(*sides, exits=lambda: ((inside @ self._fit.transitions.moves) * ~inside).sum(axis=1))
        # Of a state that was never visited the data say nothing either, once the caller shows that it exists.
        unvisited = np.setdiff1d(np.concatenate(list(macrostates.values())), labels)
        unknown = np.union1d(np.flatnonzero(self._unknown), unvisited)
        holds = macrostates.marks(unknown).sum(axis=1)
        return self._opened(estimate, holds > 0, holds < len(unknown))

    def surface(
        self, x: PerWalker, y: PerWalker | None = None, *, bins: int | ArrayLike | Sequence[ArrayLike] = 36
    ) -> Surface:
        """The free energy along one coordinate or two: -ln of the density, in kT.

        Parameters
        ----------
        x, y
            (frames,) for each walker.
        bins
            A number of bins over the data's range, or their edges. With `y` it may be a pair of those.

        Examples
        --------
        >>> profile = xtram.estimate(data).at(temperature=1).surface(x, bins=[-0.1, 0.1, 0.9, 1.1])
        >>> profile.free_energies[[0, 2]].round(1)
        array([0. , 0.5])
        """
        fit = self._fit
        coordinates = [fit.data.joined("coordinate", one)[fit.weights.frames] for one in ([x] if y is None else [x, y])]
        return surface_of(self._distribution, coordinates, bins)

    @cached_property
    def _distribution(self) -> Distribution:
        return self._plain.widened(self._macrostates)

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
        values[labels], ends[labels] = self._share(
            _Sums(by_state, squares),
            _Sums(sum_of_others(by_state), sum_of_others(squares)),
            exits=lambda: self._fit.transitions.moves.sum(axis=1),
        )
        return self._opened(Estimate(values, ends), self._unknown, self._unknown.sum() > self._unknown)

    def _share(self, inside: _Sums, rest: _Sums, *, exits: Callable[[], Floats]) -> Estimate[Floats]:
        """inside / (inside + rest). Where either rests on a frame or two, the replicates tell nothing of it."""
        value, ends = population(inside.weights, rest.weights)
        if not self._fit.blocks:
            return Estimate(value, ends)
        for side, own, share in ((1, inside, value), (0, rest, 1 - value)):
            if (thin := is_thin(own.weights[:, 0], own.squares)).any():
                most = most_of_thin(share, own.weights[:, 0], own.squares, exits())
                most = np.maximum(np.fmin(most, ends[:, 1] if side else 1 - ends[:, 0]), self._distribution.unseen)
                ends[thin, side], ends[thin, 1 - side] = (most if side else 1 - most)[thin], 1 - side
        if self._distribution.is_unknown or len(self._fit.labels) == 1:
            ends[:] = 0.0, 1.0
        return Estimate(value, ends)

    def _opened(self, estimate: Estimate[Floats], holds_unknown: Bools, lacks_unknown: Bools) -> Estimate[Floats]:
        """A population of 0 or 1 is no certainty where it only reflects states that could not be estimated."""
        if self._fit.blocks:
            estimate.interval[((estimate.value == 0) & holds_unknown) | ((estimate.value == 1) & lacks_unknown)] = 0, 1
        return Estimate(frozen(estimate.value), frozen(estimate.interval))

    def _summary(self) -> ResultTable:
        title, columns = (
            f"{self._fit.settings.method} populations in {self._plain.target_state.name}",
            ("state", "population"),
        )
        if self._macrostates:
            return ResultTable(title, columns, list(self._macrostates), *self.grouped(), self.verdict)
        states = np.flatnonzero(self._fit.data.state_frames)
        return ResultTable(
            title, columns, states.tolist(), self.populations[states], self.intervals[states], self.verdict
        )


def population_reader(groups: Groups | None) -> Callable[[Target], Estimate[Floats]]:
    """A function for the populations of any target: those of ``groups``, or without them those of the states."""
    if groups is None:
        return lambda target: Estimate(target.populations, target.intervals)
    macrostates = Macrostates(groups)  # once, since they may come from an iterator
    return lambda target: target.grouped(macrostates)


def context_of(target: Target) -> CheckContext:
    """For a check that needs more than the estimator has."""
    return target._diagnostics.context(target._plain.target_state)


def _scalar(values: Floats, *, unknown: bool) -> Estimate[float]:
    return Estimate(float(values[0]), interval(values, unknown))
