"""How well the ensembles overlap."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from xtram._arrays import Floats
from xtram._dataset import RANDOM_SWAPPING, Frames
from xtram._solve import Solution
from xtram._start import spanning_tree, thinned
from xtram._verdict import DOUBTFUL, UNRELIABLE, Finding, listed
from xtram._wording import Wording

_POOR = 0.01
_POOR_WHEN_FORCED = 0.03  # far tails settle last, so random swapping needs more
_FEW_SHARED, _TOO_FEW_SHARED = 20, 5
_ADVISED = 0.15


def overlap_matrix(solution: Solution) -> Floats:
    samples = solution.samples
    shared = np.zeros((solution.exchanges.shape[1],) * 2)
    np.add.at(shared, samples.pair_ensembles, solution.exchanges)
    return shared / np.maximum(samples.ensemble_sizes, 1)[:, None]


def gap_for_overlap(overlap: float) -> float:
    """How many standard deviations apart two Gaussians are that share this much: 0.5 if they coincide."""
    gaps, (nodes, weights) = np.linspace(12, 0, 601)[:, None], special.roots_hermitenorm(150)
    overlaps = special.expit(gaps * nodes - gaps**2 / 2) @ weights / weights.sum()
    return float(np.interp(overlap, overlaps, gaps[:, 0]))


def overlap_findings(data: Frames, solution: Solution, wording: Wording) -> Iterator[Finding]:
    sizes = solution.samples.ensemble_sizes
    active = np.flatnonzero(sizes)
    if len(active) < 2:
        return
    shared = (overlap_matrix(solution) * sizes[:, None])[np.ix_(active, active)]
    if solution.rule == "metropolis":  # undo the proposal's 1/m; acceptance is about twice the optimal rule's share
        shared *= len(active) / 2
    shared = np.minimum(shared, shared.T)
    # Cut each edge of the best-connected tree, and count all that crosses the cut.
    tree, cuts = spanning_tree(-shared), []
    beyond = np.eye(len(active), dtype=bool)
    for parent, child in reversed(tree):
        crossing = float(shared[np.ix_(beyond[child], ~beyond[child])].sum())
        fewer = min(sizes[active[parent]], sizes[active[child]])
        first, second = sorted((int(active[parent]), int(active[child])))
        cuts.append((float(crossing / fewer), crossing, first, second))
        beyond[parent] |= beyond[child]
    forced = data.protocol == RANDOM_SWAPPING
    poor = _POOR_WHEN_FORCED if forced else _POOR
    # An ensemble with a handful of frames shares few, and matters as little.
    weak = [cut for cut in cuts if cut[0] < poor or (cut[1] < _FEW_SHARED and cut[0] < 0.1)]
    outside = np.setdiff1d(active, solution.graph.ensembles)
    if weak:
        share, crossing, first, second = min(weak)
        others = f", and {len(weak) - 1} other neighbours little more" if len(weak) > 1 else ""
        yield Finding(
            UNRELIABLE if crossing < _TOO_FEW_SHARED or (forced and share < poor) else DOUBTFUL,
            f"Too little overlap: {wording.ensemble(first)} and {wording.ensemble(second)} share {crossing:.3g} "
            f"samples ({share:.2%}){others}. {_remedy(data, solution, wording) if share < poor else 'Run longer.'}",
        )
    elif len(outside):
        yield Finding(
            UNRELIABLE if sizes[outside].sum() > 0.01 * sizes.sum() else DOUBTFUL,
            f"No state links {listed('ensemble', outside.tolist())} to the others, so those frames were not used. "
            "Run longer, or add ensembles in between for more overlap.",
        )


def _remedy(data: Frames, solution: Solution, wording: Wording) -> str:
    samples = solution.samples
    if data.temperatures is None:
        return "Add ensembles between them."
    order = [i for i in np.argsort(data.temperatures) if samples.ensemble_sizes[i]]
    means = [np.median(data.ladder.values[samples.frames[thinned(samples.by_ensemble[i], 2000)]]) for i in order]
    gaps = np.sqrt(np.abs(np.diff(data.ladder.betas[order]) * np.diff(means)))
    count = 1 + math.ceil(gaps.sum() / gap_for_overlap(_ADVISED))
    if count <= len(order):
        return "Space the temperatures more evenly, or run longer."
    low, high = (wording.temperature(data.temperatures[order[end]]) for end in (0, -1))
    return f"Use a ladder of {count} temperatures, spaced geometrically from {low} to {high}."
