"""TRAM's equations on the graph of pairs, solved by Newton's method.

With a pair's free energy f, its multiplier v and its modified count R, let y = f + ln v and g = f + ln R. Since
v + R = T, the pair's samples plus its row sum of c, the equations of Wu and others (2016) become

    c_ii + Σ_j (c_ij + c_ji) σ(y_i - y_j) = T σ(y - g)        the Markov model of each ensemble
    n(g) = T σ(g - y)                                          MBAR within each state

where σ is the logistic function, and n(g) is the number of the state's samples that reweighting gives to the pair. They
make a saddle point. Here n(g) is continued from where it is known, by a logistic term of the right slope on each edge.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse import linalg

from xtram.numerics import Floats, sums
from xtram.solvers._graph import Graph
from xtram.solvers._laplacian import Preconditioner, dense_laplacian

_MAX_STEPS = 100
_TRUST = 2.0  # the most that any difference of two unknowns may change in one step
_HALVINGS = 6


class Point(NamedTuple):
    y: Floats
    g: Floats


class _Slopes(NamedTuple):
    """The residuals of the two equations, and the weights of their Jacobian: on the edges, and between y and g."""

    of_model: Floats
    of_mbar: Floats
    edges: Floats
    links: Floats


@dataclass(frozen=True)
class Saddle:
    """``both`` is c_ij + c_ji and ``shared`` is Σ_x p^I(x) p^J(x), each on its own kind of edge and else zero.

    ``stays`` is c_ii and ``totals`` is T. ``given`` is n at the g of ``anchor``.
    """

    graph: Graph
    both: Floats
    stays: Floats
    totals: Floats
    shared: Floats
    given: Floats
    anchor: Floats

    def solve(
        self, point: Point, precondition: Preconditioner | None, last_step: float, tolerance: float
    ) -> tuple[Point, bool]:
        """Step until a step is below ``last_step``, and say whether one was. ``tolerance`` is the linear solves'."""
        slopes = self.slopes(point)
        for _ in range(_MAX_STEPS):
            step = self._newton_step(slopes, precondition, tolerance)
            size = self._size(step)
            if size <= last_step:
                return Point(point.y + step.y, point.g + step.g), True
            if not np.isfinite(size):
                break
            point, slopes = self._along(point, slopes, step, size)
        return point, False

    def slopes(self, point: Point) -> _Slopes:
        graph, count = self.graph, len(point.y)
        z = point.g - self.anchor + np.log(self.given)
        gaps = np.where(graph.within, z[graph.tails] - z[graph.heads], point.y[graph.tails] - point.y[graph.heads])
        shares, at_anchor, pools = special.expit(gaps), *self._pools
        moved = pools * (shares - at_anchor)
        counted = self.both * shares
        multipliers = self.totals * special.expit(point.y - point.g)
        modified = self.totals * special.expit(point.g - point.y)
        return _Slopes(
            self.stays
            + sums(graph.tails, counted, count)
            + sums(graph.heads, self.both - counted, count)
            - multipliers,
            self.given + sums(graph.tails, moved, count) - sums(graph.heads, moved, count) - modified,
            (self.both + pools) * shares * special.expit(-gaps),
            multipliers * modified / self.totals,
        )

    @cached_property
    def _pools(self) -> tuple[Floats, Floats]:
        """The tail's share of each edge at the anchor, and the samples that its two ends can trade."""
        tails, heads = self.given[self.graph.tails], self.given[self.graph.heads]
        return tails / (tails + heads), self.shared * (tails + heads) ** 2 / (tails * heads)

    def _newton_step(self, slopes: _Slopes, precondition: Preconditioner | None, tolerance: float) -> Point:
        """In the mean of y and g the Jacobian is like xTRAM's Laplacian, and in their difference nearly diagonal."""
        graph, count = self.graph, len(slopes.links)
        right = -np.concatenate([slopes.of_model + slopes.of_mbar, (slopes.of_model - slopes.of_mbar) / 2])
        signed = np.where(graph.within, -slopes.edges, slopes.edges)
        if precondition is None:
            whole, odd = (dense_laplacian(graph.tails, graph.heads, one, count) for one in (slopes.edges, signed))
            gauge = (whole.trace() / count + 1) / count  # acts only on the shift that changes nothing
            matrix = np.block([[whole + gauge, odd / 2], [odd / 2, whole / 4 - np.diag(slopes.links)]])
            step = np.linalg.solve(matrix + np.diag(np.repeat([1e-12, -1e-12], count)), right)
        else:
            whole, odd = (self._laplacian(one) for one in (slopes.edges, signed))
            matrix = sparse.block_array(
                [[whole, odd / 2], [odd / 2, whole / 4 - sparse.diags_array(slopes.links)]], format="csr"
            )
            scales = 1 / np.maximum(slopes.links - whole.diagonal() / 4, slopes.links / 4 + 1e-12)

            def inverse(residual: Floats) -> Floats:
                return np.concatenate([precondition(residual[:count]), scales * residual[count:]])

            step = _minres(matrix, right, inverse, tolerance)
        return Point(step[:count] + step[count:] / 2, step[:count] - step[count:] / 2)

    def _laplacian(self, weights: Floats) -> sparse.csr_array:
        count = len(self.totals)
        links = sparse.csr_array((weights, *self.graph.layout), shape=(count, count))
        links = links + links.T
        return sparse.diags_array(links.sum(axis=1)) - links

    def _size(self, step: Point) -> float:
        graph = self.graph
        ends = np.where(
            graph.within, step.g[graph.tails] - step.g[graph.heads], step.y[graph.tails] - step.y[graph.heads]
        )
        return float(max(np.abs(ends).max(initial=0.0), np.abs(step.y - step.g).max()))

    def _along(self, start: Point, slopes: _Slopes, step: Point, size: float) -> tuple[Point, _Slopes]:
        """A saddle has no height to descend, so the step is shortened until the residuals fall."""
        fraction, before = min(1.0, _TRUST / size), self._misfit(slopes)
        for _ in range(_HALVINGS):
            end = Point(start.y + fraction * step.y, start.g + fraction * step.g)
            there = self.slopes(end)
            if fraction * size < 0.5 or self._misfit(there) < before:
                break
            fraction /= 2
        return end, there

    def _misfit(self, slopes: _Slopes) -> float:
        return float(((slopes.of_model**2 + slopes.of_mbar**2) / self.totals).sum())


def _minres(matrix: sparse.csr_array, right: Floats, inverse: Preconditioner, tolerance: float) -> Floats:
    """SciPy's own measure of the residual is relative to the solution too, and would stop far too early."""
    preconditioner = linalg.LinearOperator(matrix.shape, inverse, dtype=float)
    solution, residual = np.zeros(len(right)), right
    goal = tolerance**2 * (right @ inverse(right))
    for _ in range(5):
        solution += linalg.minres(matrix, residual, M=preconditioner, rtol=tolerance**2, maxiter=300)[0]
        residual = right - matrix @ solution
        if residual @ inverse(residual) <= goal:
            break
    return solution
