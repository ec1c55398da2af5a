"""Whether the frames that were kept after a forced swap had settled."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xtram.checks._context import OF_THE_RUN, CheckContext, listed_in
from xtram.checks._verdict import UNRELIABLE, Finding, status_if
from xtram.data import SETTLED_EXCESS

_FEW_SWAPS = 20  # with fewer, the noise of the curve hides most of a standard deviation
_HARMFUL_PEAK = 2 * SETTLED_EXCESS  # in the frames that were kept
_HARMFUL_MEAN = SETTLED_EXCESS / 2


@listed_in(OF_THE_RUN)
def check_settling(context: CheckContext) -> Iterator[Finding]:
    settling, time = context.evidence.settling, context.wording.time
    if settling is None:
        return
    kept = settling.curve[settling.discarded :]
    if not settling.settled:
        yield Finding(
            "unsettled",
            f"The energy has not settled halfway through the {time(settling.stay)} between two swaps, so the estimate "
            "is biased whatever is discarded.",
            f"Use a swap interval of {time(settling.advised_stay)} or more.",
            UNRELIABLE,
            needed=settling.advised_stay,
        )
    elif settling.discarded < settling.time and np.abs(kept).max() > _HARMFUL_PEAK:
        yield Finding(
            "short-discard",
            f"The energy takes {time(settling.time)} to settle after a swap, but only {time(settling.discarded)} were "
            "discarded, which biases the estimate.",
            "Leave discard unset, and keep the lag well below the swap interval.",
            status_if(kept.mean() > _HARMFUL_MEAN),
            np.abs(kept).max(),
            _HARMFUL_PEAK,
            needed=settling.time,
        )
    elif 0 < settling.swaps < _FEW_SWAPS:
        yield Finding(
            "few-swaps",
            f"Only {settling.swaps} swaps show how the energy settles after one.",
            "Run longer.",
            value=settling.swaps,
            threshold=_FEW_SWAPS,
        )
