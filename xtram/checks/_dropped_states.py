"""Whether the estimate covers all the states that were visited."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xtram.checks._case import FEW_STATES, Case
from xtram.checks._verdict import DOUBTFUL, UNRELIABLE, Finding

_NOTABLE, _GRAVE = 0.005, 0.05  # shares of the frames: a fine grid always loses a few cells at its edges


def check_dropped_states(case: Case) -> Iterator[Finding]:
    fit, wording = case.fit, case.wording
    frames = fit.data.state_frames
    share = frames[fit.dropped].sum() / frames.sum()
    visited = int(np.count_nonzero(frames))
    if wording.groups:
        is_reported = any(
            np.isin(one, fit.dropped).any() and not np.isin(one, fit.labels).any() for one in wording.groups.values()
        )
    else:
        is_reported = visited <= FEW_STATES
    if len(fit.dropped) and (is_reported or share > _NOTABLE):
        yield Finding(
            UNRELIABLE if share > _GRAVE or len(fit.labels) == 1 else DOUBTFUL,
            f"Dropped {wording.states(fit.dropped, among=np.flatnonzero(frames))}, with {share:.2%} of the frames: "
            "entered or left only one way, or "
            "not connected to the rest at all. The populations hold for the other states alone. Run longer, or add an "
            "ensemble that crosses the barrier.",
        )
    elif visited == 1 and max(len(frames), len(wording.state_names or ())) > 1:
        yield Finding(
            UNRELIABLE,
            f"Every frame lies in {case.named(fit.labels)}, so there are no transitions to tell how the others "
            "compare. Run longer, or add an ensemble that crosses the barrier.",
        )
