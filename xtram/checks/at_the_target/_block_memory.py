"""Whether the blocks behind the error bars are independent, as those assume."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from xtram.checks._context import AT_THE_TARGET, CheckContext, listed_in
from xtram.checks._quantities import groups_of, log_odds_of, mean_energy_of
from xtram.checks._verdict import FALSE_ALARM, Finding
from xtram.numerics import Floats, Ints
from xtram.weights import influences

_LEAST_PAIRS = 14  # of successive blocks: fewer cannot tell
_CORRELATION = 0.6  # about three standard errors at 20 blocks
_GROUPS = 5  # the slowest and most populated. Each further one adds a chance of a false alarm


@listed_in(AT_THE_TARGET)
def check_block_memory(context: CheckContext) -> Iterator[Finding]:
    continues = context.evidence.blocks.continues
    if not continues.any():
        return
    populations = influences(log_odds_of(context.target, groups_of(context)[:_GROUPS]))
    populations = populations[np.isfinite(populations).all(axis=1)]
    repeats = np.concatenate([[0], np.cumsum(~continues)])
    if repeats[-1] and _repeats_differ(np.vstack([populations, influences(mean_energy_of(context.target))]), repeats):
        yield Finding(
            "runs-differ",
            "The independent runs differ from one another by more than each varies in time, so the intervals are too "
            "narrow.",
            "Run longer, or combine ten runs or more.",
        )
    elif continues.sum() >= _LEAST_PAIRS:
        successive = (populations[:, 1:] * populations[:, :-1])[:, continues].mean(axis=1)
        if (successive > _CORRELATION * populations.var(axis=1, ddof=1) + 1e-12).any():
            yield Finding(
                "correlated-blocks",
                "The populations change more slowly than the error bars assume, so the intervals are too narrow.",
                "Run longer, or combine independent runs.",
                threshold=_CORRELATION,
            )


def _repeats_differ(shares: Floats, repeats: Ints) -> bool:
    """An analysis of variance of each row, whose blocks belong to ``repeats``."""
    same = repeats[:, None] == repeats
    means = shares @ (same / same.sum(axis=0))
    freedom = repeats[-1], len(repeats) - repeats[-1] - 1
    between, within = np.square(means).sum(axis=1) / freedom[0], np.square(shares - means).sum(axis=1) / freedom[1]
    return bool((between > special.fdtri(*freedom, 1 - FALSE_ALARM / len(shares)) * within + 1e-12).any())
