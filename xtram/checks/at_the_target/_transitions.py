"""Whether the walkers move between the states often enough."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xtram.checks._context import AT_THE_TARGET, CheckContext, listed_in
from xtram.checks._verdict import CROSS_MORE, Finding, status_if
from xtram.weights import Bipartition, least_variance

_FEW, _TOO_FEW = 10, 3  # crossings each way: n leave the log odds uncertain by √(2 / n)
_LEAST_BLOCKS = 0.25  # the share of the blocks that must have a crossing


@listed_in(AT_THE_TARGET)
def check_transitions(context: CheckContext) -> Iterator[Finding]:
    bipartitions = _bipartitions(context)
    counts = [_separate_crossings(context, bipartition) for bipartition in bipartitions]
    if counts and min(counts) < _FEW:
        # A cut round a macrostate comes first, and is named if it is as grave as any.
        limit, groups = (
            _TOO_FEW if min(counts) < _TOO_FEW else _FEW,
            len(context.fit.transitions.bipartitions_round(context.macrostates)),
        )
        fewest = int(np.argmin(counts[:groups] if min(counts[:groups], default=limit) < limit else counts))
        states = context.fit.labels[bipartitions[fewest].inside]
        yield Finding(
            "few-transitions",
            f"Too few transitions: {_at_most(counts[fewest])} each way between {context.named(states)} and the rest, "
            f"where {_FEW} are the least to trust.",
            CROSS_MORE,
            status_if(counts[fewest] < _TOO_FEW),
            counts[fewest],
            _FEW,
            tuple(states.tolist()),
        )


def fewest_crossings(context: CheckContext) -> int | None:
    """Each way, into and out of what is reported. None where there is only one state."""
    bipartitions = context.fit.transitions.bipartitions_round(context.macrostates) or _bipartitions(context)
    return min((_separate_crossings(context, bipartition) for bipartition in bipartitions), default=None)


def _bipartitions(context: CheckContext) -> list[Bipartition]:
    if len(context.fit.labels) < 2:
        return []
    return context.bipartitions if context.macrostates else [*_round_least_visited(context), *context.bipartitions]


def _at_most(count: int) -> str:
    return {0: "not even one", 1: "at most one"}.get(count, f"at most {count} separate ones")


def _round_least_visited(context: CheckContext) -> list[Bipartition]:
    transitions = context.fit.transitions
    matters = context.matter(transitions.shares, context.populations)
    visits = np.where(matters, np.minimum(transitions.moves.sum(axis=0), transitions.moves.sum(axis=1)), np.inf)
    return [transitions.bipartition(np.arange(len(visits)) == visits.argmin())] if matters.any() else []


def _separate_crossings(context: CheckContext, bipartition: Bipartition) -> int:
    """As many as would leave the same uncertainty.

    A burst at one time, or in one of many walkers, may be one event. So is one long visit among glancing ones.
    """
    fit, crossings, blocks = context.fit, bipartition.crossings, context.evidence.blocks
    variance = least_variance(fit, context.target.weights, crossings, with_starts=False)
    count = round(min((crossings.counts * crossings.real).min(), crossings.visits.min(), 2 / max(variance, 1e-9)))
    crossed = len(np.unique(blocks.of_frame[np.concatenate(crossings.departures)]))
    return int(min(count, _FEW - 1) if crossed < int(_LEAST_BLOCKS * blocks.count) else count)
