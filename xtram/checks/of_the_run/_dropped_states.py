"""Whether the estimate covers all the states that were visited."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xtram.checks._context import FEW_STATES, OF_THE_RUN, CheckContext, listed_in
from xtram.checks._verdict import CROSS_MORE, UNRELIABLE, Finding, status_if

_NOTABLE, _GRAVE = 0.005, 0.05  # shares of the frames: a fine grid always loses a few cells at its edges


@listed_in(OF_THE_RUN)
def check_dropped_states(context: CheckContext) -> Iterator[Finding]:
    fit, wording = context.fit, context.wording
    frames = fit.data.state_frames
    share = frames[fit.dropped].sum() / frames.sum()
    visited = int(np.count_nonzero(frames))
    if macrostates := context.macrostates:
        is_reported = bool(
            (macrostates.marks(fit.dropped).any(axis=1) & ~macrostates.marks(fit.labels).any(axis=1)).any()
        )
    else:
        is_reported = visited <= FEW_STATES
    if len(fit.dropped) and (is_reported or share > _NOTABLE):
        yield Finding(
            "dropped-states",
            f"Dropped {context.named(fit.dropped)}, with {share:.2%} of the frames: entered or left only one way, or "
            "not connected to the rest at all. The populations hold for the other states alone.",
            CROSS_MORE,
            status_if(share > _GRAVE or len(fit.labels) == 1),
            share,
            0 if is_reported else _NOTABLE,
            tuple(fit.dropped.tolist()),
        )
    elif visited == 1 and max(len(frames), len(wording.state_names or ())) > 1:
        yield Finding(
            "one-state",
            f"Every frame lies in {context.named(fit.labels)}, so there are no transitions to tell how the others "
            "compare.",
            CROSS_MORE,
            UNRELIABLE,
            states=tuple(fit.labels.tolist()),
        )
