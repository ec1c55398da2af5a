"""The reversible maximum-likelihood estimate, by Newton's method.

With S = Ñ + Ñᵀ and y_a = ln(row sum_a / π̃_a), minus the log-likelihood is
Σ_{a<b} S_ab ln(e^{y_a} + e^{y_b}) - Σ_{a≠b} Ñ_ab y_a, which is convex.
"""

from __future__ import annotations

import numpy as np

from xtram import _laplacian
from xtram._arrays import Floats, sums
from xtram._graph import Graph
from xtram._laplacian import Preconditioner

_MAX_STEPS = 200
_TRUST = 4.0  # the most that any y_a - y_b may change in one step
_SWEEPS = 3


class Likelihood:
    def __init__(self, graph: Graph, counts: Floats) -> None:
        self._graph, self._forward, self._both = graph, counts[0], counts[0] + counts[1]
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
        gradient, weights = self.derivatives(y)
        for _ in range(_SWEEPS):
            # Rarely visited pairs can be far off, and would hold back the whole Newton step. A sweep of the fixed-point
            # iteration settles those cheaply.
            ratios = np.maximum(self._outgoing, 1e-30) / np.maximum(self._outgoing + gradient, 1e-30)
            sweep = np.clip(np.log(ratios), -_TRUST, _TRUST)
            if np.abs(sweep).max() < 0.5:
                break
            y = y + sweep
            gradient, weights = self.derivatives(y)
        size = np.inf
        for _ in range(_MAX_STEPS):
            step = _laplacian.solve(graph, weights, -gradient, precondition, tolerance)
            size = float(np.abs(step.take(graph.tails) - step.take(graph.heads)).max())
            if size <= last_step:
                return y + step, float(np.ptp(step)) / 2  # along a chain of states, small differences add up
            if not np.isfinite(size):
                break
            # A step of ln(1 + size) / size is sure to descend on a sum of logistic terms. Try longer ones first.
            slope, fraction, safe = gradient @ step, min(1.0, _TRUST / size), np.log1p(size) / size
            while True:
                gradient, weights = self.derivatives(y + fraction * step)
                if size <= 1 or fraction <= safe or gradient @ step <= -0.3 * slope:
                    break
                fraction = max(fraction / 2, safe)
            y = y + fraction * step
        return y, size
