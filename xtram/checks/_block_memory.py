"""Whether successive blocks of time are independent, as the error bars assume."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xtram.checks._case import Case
from xtram.checks._verdict import DOUBTFUL, Finding

_LEAST_BLOCKS = 15  # fewer cannot tell
_CORRELATION = 0.6  # about three standard errors at 20 blocks
_STATES = 5


def check_block_memory(case: Case) -> Iterator[Finding]:
    blocks = case.fit.blocks
    if blocks is None or not blocks.in_time or blocks.count < _LEAST_BLOCKS:
        return
    replicates = case.target.log_odds_of(case.leading_states[:_STATES])[:, 1:]
    replicates = replicates[np.isfinite(replicates).all(axis=1)]
    deviations = replicates - replicates.mean(axis=1, keepdims=True)
    successive = (deviations[:, 1:] * deviations[:, :-1]).sum(axis=1)
    if (successive > _CORRELATION * np.square(deviations).sum(axis=1) + 1e-12).any():
        yield Finding(
            DOUBTFUL,
            "The populations drift more slowly than the blocks of time behind the error bars, so the intervals are "
            "too narrow. Run longer, or combine independent runs.",
        )
