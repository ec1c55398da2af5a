"""The Markov model of one ensemble, reversible with respect to the estimated populations, and its timescales."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from xtram.data import Macrostates, pairs_within_segments
from xtram.errors import InputError
from xtram.numerics import Bools, Floats, Ints, sums
from xtram.solvers import REMAINDER
from xtram.weights import Distribution, Estimate, interval

_MAX_STATES = 3000  # its matrices are dense
_NEGLIGIBLE = 1e-3  # the population that may lie in states which the ensemble's transitions do not link


class MarkovModelEstimator:
    """``target`` is the distribution in one of the simulated ensembles."""

    def __init__(self, target: Distribution, macrostates: Macrostates | None, lag: int) -> None:
        self._target, self._fit, self._macrostates, self._lag = target, target.fit, macrostates, lag
        fit, name = target.fit, target.target_state.name
        assert target.target_state.ensemble is not None
        frames = pairs_within_segments(fit.data, target.target_state.ensemble, lag, fit.settings.discard)
        ends = fit.transitions.positions[[frames, frames + lag]]
        frames, ends = frames[(ends >= 0).all(axis=0)], ends[:, (ends >= 0).all(axis=0)]
        if not len(frames):
            raise InputError(
                f"No walker stayed in {name} for {fit.data.wording.time(lag)}, so it has no rates at that lag."
            )
        self._linked = self._linked_states(ends)
        inside = np.isin(ends[0], self._linked)
        self._frames, self._ends = frames[inside], np.searchsorted(self._linked, ends[:, inside])

    def model(self) -> Any:
        from deeptime.markov import TransitionCountModel
        from deeptime.markov.msm import MarkovStateModel

        counts, symbols = self._counts(1.0), self._fit.labels[self._linked]
        counted = TransitionCountModel(
            counts, "sliding", self._lag, np.bincount(self._ends[0], minlength=len(counts)), symbols
        )
        matrix = _reversible(counts, self._populations[:, 0])
        return MarkovStateModel(matrix, self._populations[:, 0], reversible=True, count_model=counted)

    @property
    def states(self) -> Ints:
        """The caller's numbers of those that the model has."""
        return self._fit.labels[self._linked]

    def timescales(self, count: int) -> Estimate[Floats]:
        """In frames."""
        return self._positive(partial(self._timescales, count=min(count, len(self._linked) - 1)))

    def passage_times(self, pairs: Sequence[tuple[Bools, Bools]]) -> Estimate[Floats]:
        """In frames, from equilibrium within the first of each pair to the second. Both are marks on `states`."""
        from deeptime.markov.tools.analysis import mfpt

        def times(matrix: Floats, populations: Floats) -> Floats:
            numbered = (map(np.flatnonzero, pair) for pair in pairs)
            return np.array([mfpt(matrix, to, start, tau=self._lag, mu=populations) for start, to in numbered])

        return self._positive(times)

    def chances_to_stay(self, sets: Bools) -> Estimate[Floats]:
        """That a walker in each of the ``sets`` (sets, states) is there one lag later."""

        def odds(matrix: Floats, populations: Floats) -> Floats:
            flows = (sets * populations) @ matrix
            return np.asarray(np.maximum((flows * sets).sum(axis=1), 1e-300) / (flows * ~sets).sum(axis=1))

        values, ends = self._positive(odds)
        return Estimate(1 - 1 / (1 + values), 1 - 1 / (1 + ends))

    def _positive(self, quantity: Callable[[Floats, Floats], Floats]) -> Estimate[Floats]:
        """Of a matrix and its populations. A replicate has both its own counts and its own populations."""
        blocks, populations = self._fit.blocks, self._populations
        of_pair = blocks.of_frame[self._frames] if blocks else None
        columns = []
        for block, own in enumerate(populations.T, start=-1):
            counts = self._counts(1.0 if block < 0 else np.where(of_pair == block, REMAINDER, 1.0))
            columns.append(quantity(_reversible(counts, np.ascontiguousarray(own)), own))
        with np.errstate(over="ignore"):
            return Estimate(columns[0], np.exp(interval(np.log(np.column_stack(columns)), self._target.is_unknown)))

    def _linked_states(self, ends: Ints) -> Ints:
        """Positions in the fit's labels. With the populations known, a transition one way is enough."""
        fit, populations = self._fit, self._target.by_state[:, 0] / self._target.total[0]
        links = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(populations),) * 2)
        parts = csgraph.connected_components(links, directed=False)[1]
        linked = (parts == sums(parts, populations, 0).argmax()) & (populations > 0)
        if linked.sum() < 2 or populations[~linked].sum() > _NEGLIGIBLE:
            others = (
                fit.data.wording.states(fit.labels[~linked], fit.labels, self._macrostates)
                if not linked.all()
                else "any other state"
            )
            raise InputError(
                f"Between its swaps, {self._target.target_state.name} saw no crossing to {others}, so it has no rate "
                "for that. Run longer in that ensemble."
            )
        if linked.sum() > _MAX_STATES:
            raise InputError(f"A Markov model of {linked.sum():,} states is over the limit of {_MAX_STATES:,}.")
        return np.flatnonzero(linked)

    @cached_property
    def _populations(self) -> Floats:
        weights = self._target.by_state[self._linked]
        return np.asarray(weights / weights.sum(axis=0))

    def _counts(self, weights: Floats | float) -> Floats:
        size = len(self._linked)
        keys = self._ends[0] * size + self._ends[1]
        return sums(keys, np.broadcast_to(weights, keys.shape), size * size).reshape(size, size)

    def _timescales(self, matrix: Floats, populations: Floats, count: int) -> Floats:
        roots = np.sqrt(populations)
        values = np.linalg.eigvalsh(roots[:, None] * matrix / roots)
        slowest = np.sort(np.abs(values[:-1]))[::-1][:count]
        return np.asarray(-self._lag / np.log(np.clip(slowest, 1e-300, 1 - 1e-16)))


def _reversible(counts: Floats, populations: Floats) -> Floats:
    from deeptime.markov.tools.estimation import transition_matrix

    with warnings.catch_warnings(action="ignore"):  # about a last digit, where a state has no count on the diagonal
        return np.asarray(transition_matrix(counts, reversible=True, mu=populations, maxerr=1e-10, maxiter=20_000))
