"""Where the states split into two sides with few transitions between them."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import linalg as sparse_linalg

from xtram.numerics import Bools, Floats, Ints
from xtram.weights import Fit

FEW_STATES = 20
"""Up to here each state is taken to matter, however rare."""
_MATTERS = 0.02  # among more states, the share of the frames or of the population that does
_DENSE_STATES = 400  # up to here a dense eigensolver is the quicker
_SLOW_MODES = 4


def narrow_cuts(fit: Fit, tails: Ints, heads: Ints, populations: Floats) -> list[Bools]:
    """One side of each cut, over ``fit.labels``.

    The cuts are round the least visited single state, and along the slowest modes, which find the basins that a fine
    grid splits into many states.
    """
    count = len(fit.labels)
    frames = fit.data.state_frames[fit.labels]
    shares = frames / frames.sum()
    counts = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    least = 0.0 if count <= FEW_STATES else _MATTERS
    matters = np.maximum(shares, populations) >= least
    visits = np.where(matters, np.minimum(counts.sum(axis=0), counts.sum(axis=1)), np.inf)
    sides = [np.arange(count) == visits.argmin()] if matters.any() else []
    along_modes = (_narrowest(mode, counts, shares, least) for mode in _slow_modes(counts, shares))
    return sides + [side for side in along_modes if side is not None]


def state_changes(fit: Fit) -> tuple[Ints, Ints, Ints]:
    """The frame, and the positions in ``fit.labels``, of each change of state that the estimate rests on."""
    data = fit.data
    position = np.full(data.state_count + 1, -1)  # the last entry is state -1
    position[fit.labels] = np.arange(len(fit.labels))
    if fit.solution is not None and fit.settings.counts_transitions:
        samples = fit.solution.samples
        frames, ends = samples.jump_frames, np.append(samples.labels, -1)[samples.jump_states]
    else:
        frames = np.setdiff1d(np.flatnonzero(np.diff(data.states)), data.starts - 1)
        ends = data.states[frames + 1]
    tails, heads = position[data.states[frames]], position[ends]
    known = (tails >= 0) & (heads >= 0)
    return frames[known], tails[known], heads[known]


def _slow_modes(counts: sparse.csr_array, shares: Floats) -> Floats:
    """(modes, states): the eigenvectors of the symmetrised rate matrix that relax most slowly."""
    links = counts + counts.T
    scale = sparse.diags_array(1 / np.sqrt(shares))
    rates = scale @ (sparse.diags_array(links.sum(axis=1)) - links) @ scale
    wanted = min(_SLOW_MODES + 1, len(shares))
    if len(shares) <= _DENSE_STATES:
        vectors = linalg.eigh(rates.toarray(), subset_by_index=(0, wanted - 1))[1]
    else:
        start = np.cos(np.arange(len(shares)))
        try:
            vectors = sparse_linalg.eigsh(rates, wanted, which="SA", v0=start, tol=1e-4, maxiter=300, ncv=60)[1]
        except sparse_linalg.ArpackNoConvergence as partial:
            vectors = partial.eigenvectors
    return np.asarray((scale @ vectors).T)


def _narrowest(mode: Floats, counts: sparse.csr_array, shares: Floats, least: float) -> Bools | None:
    """The cut along ``mode`` with the fewest transitions, among those with a share of ``least`` on both sides."""
    order = np.argsort(mode)
    rank, links = np.argsort(order), counts.tocoo()
    low, high = np.minimum(rank[links.row], rank[links.col]), np.maximum(rank[links.row], rank[links.col])
    crossing = np.cumsum(np.bincount(low, links.data, len(mode)) - np.bincount(high, links.data, len(mode)))[:-1]
    below = np.cumsum(shares[order])[:-1]
    allowed = np.minimum(below, 1 - below) >= least
    return rank <= np.where(allowed, crossing, np.inf).argmin() if allowed.any() else None
