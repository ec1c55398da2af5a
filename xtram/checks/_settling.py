"""Whether the frames that were kept after a forced swap had settled."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xtram.checks._case import Case
from xtram.checks._verdict import DOUBTFUL, UNRELIABLE, Finding
from xtram.data import SETTLED_EXCESS

_FEW_SWAPS = 20  # with fewer, the noise of the curve hides most of a standard deviation
_HARMFUL_PEAK = 2 * SETTLED_EXCESS  # in the frames that were kept
_HARMFUL_MEAN = SETTLED_EXCESS / 2


def check_settling(case: Case) -> Iterator[Finding]:
    settling, time = case.evidence.settling, case.wording.time
    if settling is None:
        return
    kept = settling.curve[settling.discarded :]
    if not settling.settled:
        yield Finding(
            UNRELIABLE,
            f"The energy has not settled halfway through a stay of {time(settling.stay)}, so the estimate is "
            f"biased whatever is discarded. Use a swap interval of {time(settling.advised_stay)} or more.",
        )
    elif settling.discarded < settling.time and np.abs(kept).max() > _HARMFUL_PEAK:
        yield Finding(
            UNRELIABLE if kept.mean() > _HARMFUL_MEAN else DOUBTFUL,
            f"The energy takes {time(settling.time)} to settle after a swap, but only "
            f"{time(settling.discarded)} were discarded, which biases the estimate. Leave discard unset, and "
            "keep the lag well below the swap interval.",
        )
    elif 0 < settling.swaps < _FEW_SWAPS:
        yield Finding(DOUBTFUL, f"Only {settling.swaps} swaps show how the energy settles after one. Run longer.")
