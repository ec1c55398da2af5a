"""Whether the walkers move between the states often enough."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import linalg as sparse_linalg

from xtram._arrays import Bools, Floats, Ints
from xtram._fit import Fit
from xtram._jackknife import log_odds, standard_error
from xtram._verdict import DOUBTFUL, UNRELIABLE, Finding
from xtram._wording import Wording

_FEW, _TOO_FEW = 10, 3  # crossings each way
_MANY, _LUCK = 100, 0.6
_FEW_STATES = 20  # up to here each state is taken to matter, however rare
_MATTERS = 0.02
_DENSE_STATES = 400
_SLOW_MODES = 4


def dropped_findings(fit: Fit, wording: Wording) -> Iterator[Finding]:
    frames = fit.data.state_frames
    share, visited = frames[fit.dropped].sum() / frames.sum(), np.count_nonzero(frames)
    if len(fit.dropped) and (visited <= _FEW_STATES or share > 0.005):
        yield Finding(
            UNRELIABLE if share > 0.05 or len(fit.labels) == 1 else DOUBTFUL,
            f"Dropped {wording.states(fit.dropped)}, with {share:.2%} of the frames: entered or left only one way, or "
            "not connected to the rest at all. The populations hold for the other states alone. Run longer, or add an "
            "ensemble that crosses the barrier.",
        )
    elif visited == 1 and max(len(frames), len(wording.state_names or ())) > 1:
        yield Finding(
            UNRELIABLE,
            f"Every frame lies in {wording.states(fit.labels)}, so there are no transitions to tell how the others "
            "compare. Run longer, or add an ensemble that crosses the barrier.",
        )


def transition_findings(fit: Fit, by_state: Floats, wording: Wording) -> Iterator[Finding]:
    """``by_state`` is the weight of each of ``fit.labels`` at the target, (labels, 1 + blocks)."""
    count, populations = len(fit.labels), by_state[:, 0] / by_state[:, 0].sum()
    if count < 2:
        return
    frames, tails, heads = _crossings(fit)
    shares = fit.data.state_frames[fit.labels] / fit.data.state_frames[fit.labels].sum()
    counts = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    # Single states, and the cuts along the slowest modes, which find basins that a fine grid splits into many states.
    least = 0.0 if count <= _FEW_STATES else _MATTERS
    alone = np.minimum(counts.sum(axis=0), counts.sum(axis=1)) + np.where(
        np.maximum(shares, populations) >= least, 0, np.inf
    )
    sides = [np.arange(count) == alone.argmin()] * bool(np.isfinite(alone.min()))
    sides += [
        side for mode in _slow_modes(counts, shares) if (side := _narrowest(mode, counts, shares, least)) is not None
    ]
    # A sliding window counts one event once for each frame of the lag.
    worst, repeats = None, fit.settings.lag if fit.settings.counts_transitions else 1
    for side in sides:
        leaving, entering = side[tails] & ~side[heads], ~side[tails] & side[heads]
        crossings = -(-min(int(leaving.sum()), int(entering.sum())) // repeats)
        # Quick recrossings of one barrier top are many transitions but one event.
        if fit.blocks and fit.blocks.in_time:
            periods = len(np.unique(fit.blocks.of_frame[frames[leaving | entering]]))
            crossings = min(crossings, _FEW - 1) if periods < fit.blocks.count // 4 else crossings
        if worst is None or crossings < worst[0]:
            worst = crossings, side if side.sum() <= count / 2 else ~side
    if worst is not None and worst[0] < _FEW:
        yield Finding(
            UNRELIABLE if worst[0] < _TOO_FEW else DOUBTFUL,
            f"Too few transitions: at most {worst[0]} separate ones each way between "
            f"{wording.states(fit.labels[worst[1]])} and the rest, where {_FEW} are the least to trust. Run longer, or "
            "add an ensemble that crosses the barrier.",
        )
    elif worst is not None and worst[0] < _MANY and fit.settings.counts_transitions:
        # n crossings each way leave the log odds uncertain by √(2 / n). So few can make the blocks agree by luck.
        crossings, side = worst
        error = float(standard_error(log_odds(by_state[side].sum(axis=0), by_state[~side].sum(axis=0))))
        if error < _LUCK * np.sqrt(2 / crossings):
            yield Finding(
                DOUBTFUL,
                f"The intervals are narrower than the {crossings} transitions each way between "
                f"{wording.states(fit.labels[side])} and the rest can support. Run longer.",
            )


def _crossings(fit: Fit) -> tuple[Ints, Ints, Ints]:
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
