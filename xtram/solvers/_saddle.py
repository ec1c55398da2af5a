"""TRAM's equations on the graph of pairs.

With a pair's free energy f, its multiplier v and its modified count R, let y = f + ln v and g = f + ln R. The equations
of Wu and others (2016) become

    v = c_ii + Σ_j (c_ij + c_ji) σ(y_i - y_j)        the Markov model of each ensemble
    R = n(g)                                         MBAR within each state
    v + R = T                                        the pair's samples plus its row sum of c

where σ is the logistic function, and n(g) is the number of the state's samples that reweighting gives to the pair. Here
n(g) is continued from an anchor, where it and its slopes are known.

They make a saddle point. For given v and R, the right sides add up to T at the minimum of a convex function of f, which
is as easy to find as xTRAM's. Then v and R take the values of their right sides, with Nesterov's momentum. Newton's
method on all of them at once fails on real data, where v or R of many rarely visited pairs is zero.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xtram.numerics import Floats, Ints, sums
from xtram.solvers._graph import Graph
from xtram.solvers._laplacian import Preconditioner, solve_laplacian

_WHOLE_STEP = 0.5  # in the difference of two free energies. A longer one is shortened, and v and R wait for its end
_SMALL_GAIN = 0.01  # in the log-likelihood, for which they need not wait
_LINEAR_TOLERANCE = 0.05  # an inexact Newton step, which the next one corrects
_LEAST_SLOPE = 0.02  # of a count. Where v or R is zero a logistic term is flat, and the step would be endless
_FAR = 30.0  # where a logistic curve is flat
_LEAST_LEFT = 0.1  # of R after one step, since the continued n(g) can be negative
_LEAST = 1e-9  # of T, in v or R


class SaddlePoint(NamedTuple):
    """v = T sin²(angle) and R = T cos²(angle), which no momentum can make negative."""

    f: Floats
    angles: Floats


class _Sides(NamedTuple):
    """What v and R ought to be, and the slope that each edge adds to those."""

    v: Floats
    r: Floats
    slopes: Floats


@dataclass(frozen=True)
class Saddle:
    """``both`` is c_ij + c_ji and ``shared`` is Σ_x p^I(x) p^J(x), each on its own kind of edge and else zero.

    ``self_counts`` is c_ii and ``totals`` is T. ``given`` is n at the g of ``anchor``.
    """

    graph: Graph
    both: Floats
    self_counts: Floats
    totals: Floats
    shared: Floats
    given: Floats
    anchor: Floats

    def solve(
        self, point: SaddlePoint, precondition: Preconditioner | None, tolerance: float, most: int
    ) -> tuple[SaddlePoint, bool]:
        """Step until f and the counts move by less than ``tolerance`` of their noise, and say whether they did."""
        graph, ahead, run = self.graph, point, 0
        noise = np.sqrt(sums(graph.states, self.given, 0))[graph.states]
        sides = self.sides(ahead)
        for _ in range(most):
            lack = self.totals - sides.v - sides.r
            step = solve_laplacian(graph, sides.slopes, lack, precondition, _LINEAR_TOLERANCE)
            size = float(np.abs(step.take(graph.tails) - step.take(graph.heads)).max(initial=0.0))
            if not np.isfinite(size):
                break
            ahead = SaddlePoint(ahead.f + step * (np.log1p(size) / size if size > _WHOLE_STEP else 1.0), ahead.angles)
            sides = self.sides(ahead)
            if size > _WHOLE_STEP and step @ lack > _SMALL_GAIN:
                run = 0
                continue

            r = np.maximum(sides.r, self.totals * (_LEAST_LEFT * np.cos(ahead.angles) ** 2 + _LEAST))
            before, point = point, SaddlePoint(ahead.f, np.arctan(np.sqrt(sides.v / r)))
            moved = self.totals * (np.sin(point.angles) ** 2 - np.sin(ahead.angles) ** 2)
            if max(np.sqrt(abs(step @ lack)) / 100, np.abs(moved / noise).max()) < tolerance:
                return point, True
            run = run + 1 if moved @ (point.angles - before.angles) > 0 else 0  # uphill, the momentum starts afresh
            momentum = max(run - 1, 0) / (run + 2)
            ahead = SaddlePoint(*(now + momentum * (now - then) for now, then in zip(point, before, strict=True)))
            sides = self.sides(ahead)
        return point, False

    def g(self, point: SaddlePoint) -> Floats:
        return np.asarray(point.f + np.log(self.totals * np.maximum(np.cos(point.angles) ** 2, _LEAST)))

    def sides(self, point: SaddlePoint) -> _Sides:
        y = point.f + np.log(self.totals * np.maximum(np.sin(point.angles) ** 2, _LEAST))
        slopes, within = np.empty(len(self.both)), self.graph.within
        v, slopes[~within] = self._of_model(np.exp(np.clip(y - y.mean(), -300, 300)))
        r, slopes[within] = self._of_mbar(self.g(point) - self.anchor)
        return _Sides(v, r, slopes)

    def _of_model(self, scaled: Floats) -> tuple[Floats, Floats]:
        tails, heads, both = self._jumps
        at_tail, at_head = scaled.take(tails), scaled.take(heads)
        total = at_tail + at_head
        at_tail /= total
        at_head /= total
        v = self.self_counts + sums(tails, both * at_tail, len(scaled)) + sums(heads, both * at_head, len(scaled))
        return v, both * np.maximum(at_tail * at_head, _LEAST_SLOPE)

    def _of_mbar(self, moves: Floats) -> tuple[Floats, Floats]:
        """The two ends of an edge trade samples along a logistic curve, which has the right slope at the anchor."""
        tails, heads, shared, from_tail, from_head = self._overlaps
        rates = shared * (1 / from_tail + 1 / from_head)
        growths = np.exp(np.clip(rates * (moves.take(tails) - moves.take(heads)), -_FAR, _FAR))
        spreads = (from_tail + from_head) / (from_tail * growths + from_head)
        traded = shared / rates * (growths - 1) * spreads
        r = self.given + sums(tails, traded, len(moves)) - sums(heads, traded, len(moves))
        return r, shared * np.maximum(growths * spreads**2, _LEAST_SLOPE)

    @cached_property
    def _jumps(self) -> tuple[Ints, Ints, Floats]:
        edges = np.flatnonzero(~self.graph.within)
        return self.graph.tails[edges], self.graph.heads[edges], self.both[edges]

    @cached_property
    def _overlaps(self) -> tuple[Ints, Ints, Floats, Floats, Floats]:
        """Last come what each end can give: as much as in a pair of ensembles, and over its edges all that it has."""
        edges, count = np.flatnonzero(self.graph.within), len(self.given)
        tails, heads, shared = self.graph.tails[edges], self.graph.heads[edges], np.maximum(self.shared[edges], 1e-100)
        spare = self.given / np.maximum(sums(tails, shared, count) + sums(heads, shared, count), 1e-100)
        ratios = self.given[tails] / self.given[heads]
        from_tail, from_head = np.maximum(1 + ratios, spare[tails]), np.maximum(1 + 1 / ratios, spare[heads])
        return tails, heads, shared, shared * from_tail, shared * from_head
