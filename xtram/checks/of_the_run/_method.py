"""Whether the estimator suits the way in which the data were made."""

from __future__ import annotations

from collections.abc import Iterator

from xtram.checks._context import OF_THE_RUN, CheckContext, listed_in
from xtram.checks._verdict import UNRELIABLE, Finding
from xtram.data import RANDOM_SWAPPING


@listed_in(OF_THE_RUN)
def check_method(context: CheckContext) -> Iterator[Finding]:
    settings = context.fit.settings
    if context.data.protocol == RANDOM_SWAPPING and not settings.counts_transitions:
        name = "MBAR" if settings.method == "mbar" else "Direct counting"
        yield Finding(
            "invalid-method",
            f"{name} is not valid on random-swapping data, which are never in equilibrium.",
            'Use method="xtram".',
            UNRELIABLE,
        )
