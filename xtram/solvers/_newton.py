"""The reversible maximum-likelihood estimate, by Newton's method.

With S = Ñ + Ñᵀ and y_a = ln(row sum_a / π̃_a), minus the log-likelihood is
Σ_{a<b} S_ab ln(e^{y_a} + e^{y_b}) - Σ_{a≠b} Ñ_ab y_a, which is convex.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xtram.numerics import Floats, sums
from xtram.solvers._graph import Graph
from xtram.solvers._laplacian import Preconditioner, solve_laplacian

_MAX_STEPS = 200  # a guard: Newton's method takes a handful where it converges
_TRUST = 4.0  # the most that any y_a - y_b may change in one step
_SWEEPS = 3
_FAR_OFF = 0.5  # a sweep that moves no y by this much gains nothing over Newton's step
_OVERSHOOT = 0.3  # a step may end on an uphill slope up to this share of the downhill one that it began on


class _Iterate(NamedTuple):
    y: Floats
    gradient: Floats
    curvatures: Floats


class Likelihood:
    """Of ``counts`` (2, edges): Ñ along each edge of the graph, and against it."""

    def __init__(self, graph: Graph, counts: Floats) -> None:
        self._graph = graph
        self._forward = counts[0]
        self._both = counts[0] + counts[1]
        size = len(graph.pairs)
        self._outgoing = sums(graph.tails, counts[0], size) + sums(graph.heads, counts[1], size)

    def derivatives(self, y: Floats) -> tuple[Floats, Floats]:
        """The gradient, and the edge weights of the Hessian."""
        tails, heads = self._graph.tails, self._graph.heads
        scaled = np.exp(np.clip(y - y.mean(), -300, 300))
        at_tail, at_head = scaled.take(tails), scaled.take(heads)
        total = at_tail + at_head
        at_tail /= total
        at_head /= total
        at_tail *= self._both  # the count from tail to head that y expects
        excess = at_tail - self._forward
        return sums(tails, excess, len(y)) - sums(heads, excess, len(y)), at_tail * at_head

    def maximise(
        self, y: Floats, precondition: Preconditioner | None, last_step: float, tolerance: float
    ) -> tuple[Floats, float]:
        """Step from ``y`` until a step is below ``last_step``, which leaves an error of about its square.

        ``tolerance`` is that of the linear solves. Returns y and how far the last step moved it.
        """
        graph = self._graph
        if not len(graph.tails):
            return y, 0.0
        point = self._swept(self._at(y))
        size = np.inf
        for _ in range(_MAX_STEPS):
            step = solve_laplacian(graph, point.curvatures, -point.gradient, precondition, tolerance)
            size = float(np.abs(step.take(graph.tails) - step.take(graph.heads)).max())
            if size <= last_step:
                return point.y + step, float(np.ptp(step)) / 2  # along a chain of states, small differences add up
            if not np.isfinite(size):
                break
            point = self._along(point, step, size)
        return point.y, size

    def _at(self, y: Floats) -> _Iterate:
        return _Iterate(y, *self.derivatives(y))

    def _swept(self, point: _Iterate) -> _Iterate:
        """Rarely visited pairs can be far off, and would hold back the whole Newton step.

        A few sweeps of the paper's fixed-point iteration settle those cheaply.
        """
        for _ in range(_SWEEPS):
            ratios = np.maximum(self._outgoing, 1e-30) / np.maximum(self._outgoing + point.gradient, 1e-30)
            sweep = np.clip(np.log(ratios), -_TRUST, _TRUST)
            if np.abs(sweep).max() < _FAR_OFF:
                break
            point = self._at(point.y + sweep)
        return point

    def _along(self, start: _Iterate, step: Floats, size: float) -> _Iterate:
        """A fraction ln(1 + size) / size of the step is sure to descend on a sum of logistic terms. Try more first."""
        slope = start.gradient @ step
        safe = np.log1p(size) / size
        fraction = min(1.0, _TRUST / size)
        while True:
            end = self._at(start.y + fraction * step)
            if size <= 1 or fraction <= safe or end.gradient @ step <= -_OVERSHOOT * slope:
                return end
            fraction = max(fraction / 2, safe)
