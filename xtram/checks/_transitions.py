"""Whether the walkers move between the states often enough."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xtram.checks._case import Case
from xtram.checks._verdict import DOUBTFUL, UNRELIABLE, Finding
from xtram.weights import Cut, least_variance

_FEW, _TOO_FEW = 10, 3  # crossings each way: n leave the log odds uncertain by √(2 / n)
_LEAST_BLOCKS = 0.25  # the share of the blocks that must have a crossing


def check_transitions(case: Case) -> Iterator[Finding]:
    if len(case.fit.labels) < 2:
        return
    cuts = case.cuts if case.wording.groups else [*_round_least_visited(case), *case.cuts]
    counts = [_separate_crossings(case, cut) for cut in cuts]
    if counts and min(counts) < _FEW:
        # A cut round one of the caller's groups comes first, and is named if it is as grave as any.
        limit, groups = _TOO_FEW if min(counts) < _TOO_FEW else _FEW, len(case.fit.traffic.group_cuts)
        fewest = int(np.argmin(counts[:groups] if min(counts[:groups], default=limit) < limit else counts))
        name = case.named(case.fit.labels[cuts[fewest].inside])
        yield Finding(
            UNRELIABLE if counts[fewest] < _TOO_FEW else DOUBTFUL,
            f"Too few transitions: {_at_most(counts[fewest])} each way between {name} "
            f"and the rest, where {_FEW} are the least to trust. Run longer, or add an ensemble that crosses the "
            "barrier.",
        )


def _at_most(count: int) -> str:
    return {0: "not even one", 1: "at most one"}.get(count, f"at most {count} separate ones")


def _round_least_visited(case: Case) -> list[Cut]:
    traffic = case.fit.traffic
    matters = case.matter(traffic.shares, case.populations)
    visits = np.where(matters, np.minimum(traffic.moves.sum(axis=0), traffic.moves.sum(axis=1)), np.inf)
    return [traffic.cut(np.arange(len(visits)) == visits.argmin())] if matters.any() else []


def _separate_crossings(case: Case, cut: Cut) -> int:
    """As many as would leave the same uncertainty. A burst at one time, or in one of many walkers, may be one event."""
    fit, crossings, blocks = case.fit, cut.crossings, case.evidence.blocks
    variance = least_variance(fit, case.target.weights, crossings, with_starts=False)
    count = round(min((crossings.counts * crossings.real).min(), 2 / max(variance, 1e-9)))
    crossed = len(np.unique(blocks.of_frame[np.concatenate(crossings.departures)]))
    return int(min(count, _FEW - 1) if crossed < int(_LEAST_BLOCKS * blocks.count) else count)
