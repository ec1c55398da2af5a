"""Whether the solver converged."""

from __future__ import annotations

from collections.abc import Iterator

from xtram.checks._case import Case
from xtram.checks._verdict import UNRELIABLE, Finding


def check_solver(case: Case) -> Iterator[Finding]:
    reported = case.evidence.reported
    if reported.converged:
        return
    if reported.settings.method == "tram":
        remedy = 'Use method="xtram".'
    else:
        remedy = "Check the energies and the overlap, or use fewer states."
    yield Finding(UNRELIABLE, f"The solver did not converge. {remedy}")
