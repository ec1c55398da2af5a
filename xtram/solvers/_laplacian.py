"""Linear systems in a weighted Laplacian of the graph, which is the likelihood's Hessian."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from xtram.numerics import Floats, Ints, sums
from xtram.solvers._graph import Graph

_DIRECT_NODES = 250  # up to here a dense solve is quicker than iterating
_COARSE_GROUPS = 2000  # the largest coarse graph that is inverted outright
_BAND_ENTRIES = 20_000_000  # 160 MB
_BAND_SHARE = 0.999  # of the weight within states, which the preconditioner's band holds
_LADDER_SHARE = 0.99  # of all weight, with which two iterations are enough
_BAND_FOR_AN_EDGE, _WIDEST_BAND = 20, 500  # entries, beyond which the iterations that are saved cost less
_RIDGE = 1e-12  # keeps a Laplacian, which is singular, factorisable
_MAX_ITERATIONS = 1000  # a guard against no convergence, which the caller then sees

Preconditioner = Callable[[Floats], Floats]


def solve_laplacian(
    graph: Graph, weights: Floats, right: Floats, precondition: Preconditioner | None, tolerance: float
) -> Floats:
    """x with L x = right, directly where there is no preconditioner, and else by conjugate gradients.

    A sparse factorisation is no option: it fills in completely at a few hundred states.
    """
    size = len(right)
    if precondition is None:
        return np.asarray(np.linalg.solve(_dense(graph.tails, graph.heads, weights, size), right))
    (upper, lower), ones = graph.triangles(weights), np.ones(size)
    degrees = upper @ ones + lower @ ones
    solution, residual = np.zeros(size), right - right.mean()
    direction = precondition(residual)
    product = residual @ direction
    goal = max(tolerance**2 * product, 1e-26)
    for _ in range(_MAX_ITERATIONS):
        if not product > goal:
            break
        image = degrees * direction - upper @ direction - lower @ direction
        curvature = direction @ image
        if not curvature > 0:
            break
        solution += product / curvature * direction
        residual -= product / curvature * image
        smoothed = precondition(residual)
        before = product
        product = residual @ smoothed
        direction = smoothed + product / before * direction
    return solution


def preconditioner(graph: Graph, weights: Floats) -> Preconditioner | None:
    """An approximate inverse, or None where a direct solve is better. It stays useful as the weights change."""
    if len(graph.pairs) <= _DIRECT_NODES or graph.within.all():
        return None
    return _along_the_ladder(graph, weights) or _by_states(graph, weights)


def _along_the_ladder(graph: Graph, weights: Floats) -> Preconditioner | None:
    """With few states and the nodes in the order of their ensembles, nearly all weight lies in a narrow band."""
    size, order = len(graph.pairs), np.argsort(graph.ensembles, kind="stable")
    rank = np.argsort(order)
    ends = rank.take(graph.tails), rank.take(graph.heads)
    offsets = np.abs(ends[0] - ends[1])
    reach = np.cumsum(np.bincount(offsets, weights))
    width = max(int(np.searchsorted(reach, _LADDER_SHARE * reach[-1])), int(offsets[~graph.within].max()))
    if size * width > _BAND_FOR_AN_EDGE * len(weights) or width > _WIDEST_BAND:
        return None
    banded, band = offsets <= width, np.zeros((width + 1, size), order="F")
    band[0] = (sums(ends[0], weights, size) + sums(ends[1], weights, size)) * (1 + 1e-9) + _RIDGE
    band[0, band[0].argmax()] *= 2  # pins the shift that changes nothing
    band[offsets[banded], np.minimum(*ends)[banded]] = -weights[banded]
    factor = linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
    return lambda residual: linalg.lapack.dpbtrs(factor, residual.take(order), lower=1)[0].take(rank)


def _by_states(graph: Graph, weights: Floats) -> Preconditioner:
    """Each state's block of ensembles is solved exactly.

    What that misses are whole states, or whole ensembles, moving together: those are solved on two small graphs of
    their own, and the three answers are added.
    """
    size, tails, heads = len(graph.pairs), graph.tails, graph.heads
    # Most of a block is negligible: on a ladder only the ensembles nearby matter.
    offsets = np.where(graph.within, heads - tails, 0)
    reach = np.cumsum(np.bincount(offsets, weights * graph.within))
    width = int(np.searchsorted(reach, _BAND_SHARE * reach[-1]))
    banded = graph.within & (offsets <= width)
    band = np.zeros((width + 1, size), order="F")
    band[0] = (sums(tails, weights, size) + sums(heads, weights, size)) * (1 + 1e-9) + _RIDGE
    band[offsets[banded], tails[banded]] = -weights[banded]
    factor = linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
    coarse = []
    for groups, across in ((graph.states, ~graph.within), (graph.ensembles.astype(np.intp), graph.within)):
        groups = np.unique(groups, return_inverse=True)[1]
        inverse = _inverse(groups[tails[across]], groups[heads[across]], weights[across], int(groups.max()) + 1)
        if inverse is not None:
            coarse.append((groups, inverse))

    def apply(residual: Floats) -> Floats:
        result: Floats = linalg.lapack.dpbtrs(factor, residual, lower=1)[0]
        for groups, inverse in coarse:
            result += inverse(sums(groups, residual, 0))[groups]
        return result

    return apply


def _inverse(tails: Ints, heads: Ints, weights: Floats, size: int) -> Preconditioner | None:
    """Of a coarse graph's Laplacian. A large graph is factorised only if it is long and thin, like a fine grid.

    Any other mixes quickly, and conjugate gradients do well without it.
    """
    if size == 1:
        return None
    if size <= _COARSE_GROUPS:
        inverse = np.linalg.inv(_dense(tails, heads, weights, size)).astype(np.float32)
        return lambda right: np.asarray(inverse @ right.astype(np.float32), dtype=float)
    order = csgraph.reverse_cuthill_mckee(sparse.csr_array((weights, (tails, heads)), shape=(size, size)))
    rank = np.argsort(order)
    first, offsets = np.minimum(rank[tails], rank[heads]), np.abs(rank[tails] - rank[heads])
    rows = int(offsets.max()) + 1
    if size * rows > _BAND_ENTRIES:
        return None
    band = -sums(offsets * size + first, weights, rows * size).reshape(rows, size)
    band[0] = ((sums(tails, weights, size) + sums(heads, weights, size)) * (1 + _RIDGE) + _RIDGE)[order]
    band[0, 0] *= 2  # pins the shift that changes nothing
    factor = np.asfortranarray(linalg.cholesky_banded(band, lower=True, check_finite=False))
    return lambda right: linalg.lapack.dpbtrs(factor, right[order], lower=1)[0][rank]


def _dense(tails: Ints, heads: Ints, weights: Floats, size: int) -> Floats:
    """The Laplacian, made regular: the constant added to every entry acts only on the shift that changes nothing."""
    links = sums(tails * size + heads, weights, size * size).reshape(size, size)
    links = links + links.T
    degrees = links.sum(axis=1)
    return np.asarray(np.diag(degrees + _RIDGE * (degrees + 1)) - links + (degrees.mean() + 1) / size)
