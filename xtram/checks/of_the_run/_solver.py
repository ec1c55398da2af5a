"""Whether the solver converged."""

from __future__ import annotations

from collections.abc import Iterator

from xtram.checks._context import OF_THE_RUN, CheckContext, listed_in
from xtram.checks._verdict import UNRELIABLE, Finding


@listed_in(OF_THE_RUN)
def check_solver(context: CheckContext) -> Iterator[Finding]:
    reported = context.evidence.reported
    if reported.converged:
        return
    if reported.settings.method == "tram":
        remedy = 'Use method="xtram".'
    else:
        remedy = "Check the energies and the overlap, or use fewer states."
    yield Finding("not-converged", "The solver did not converge.", remedy, UNRELIABLE)
