"""Whether the estimator suits the way in which the data were made."""

from __future__ import annotations

from collections.abc import Iterator

from xtram.checks._case import Case
from xtram.checks._verdict import UNRELIABLE, Finding
from xtram.data import RANDOM_SWAPPING


def check_method(case: Case) -> Iterator[Finding]:
    settings = case.fit.settings
    if case.data.protocol == RANDOM_SWAPPING and not settings.counts_transitions:
        name = "MBAR" if settings.method == "mbar" else "Direct counting"
        yield Finding(
            UNRELIABLE,
            f'{name} is not valid on random-swapping data, which are never in equilibrium. Use method="xtram".',
        )
