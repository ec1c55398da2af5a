"""Making all checks, and the verdict that they add up to."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

import xtram.checks.of_the_run  # noqa: F401
from xtram.checks._context import AT_THE_TARGET, OF_THE_RUN, Check, CheckContext, Evidence
from xtram.checks._lag import check_lag
from xtram.checks._unsampled import check_unsampled
from xtram.checks._verdict import UNRELIABLE, Finding, Verdict, verdict_of
from xtram.checks.at_the_target import fewest_crossings
from xtram.data import Macrostates
from xtram.errors import InputError
from xtram.numerics import MANY_FRAMES, at_once, single_blas_thread
from xtram.weights import FreeEnergies, TargetState

_THREADED_FRAMES = 50_000  # with fewer, threads cost more than they save


class Diagnostics:
    def __init__(self, evidence: Evidence, macrostates: Macrostates | None) -> None:
        self._evidence, self._macrostates = evidence, macrostates

    def verdict(self, target_state: TargetState) -> Verdict:
        return self._beside_the_longer_lag(target_state, lambda: ())

    def verdict_on_all(self, free_energies: Callable[[], FreeEnergies]) -> Verdict:
        """In the coldest or first ensemble that has frames, and on the free energies of those that have none."""
        reported = self._evidence.reported
        return self._beside_the_longer_lag(self._usual_target_state, lambda: check_unsampled(reported, free_energies()))

    def crossings(self, target_state: TargetState) -> int | None:
        return fewest_crossings(self.context(target_state))

    def context(self, target_state: TargetState) -> CheckContext:
        return CheckContext(self._evidence, target_state, self._macrostates)

    def _beside_the_longer_lag(self, target_state: TargetState, more: Callable[[], Iterable[Finding]]) -> Verdict:
        """The estimate at a longer lag takes as long as all other checks together."""
        context = self.context(target_state)
        try:
            context.target  # noqa: B018
        except InputError as error:
            beyond = Finding("no-weight", str(error), "Add ensembles that overlap with it.", UNRELIABLE)
            return verdict_of([*self._of_the_run, beyond, *more()])
        jobs = [
            lambda: [*self._of_the_run, *_findings(AT_THE_TARGET, context), *more()],
            lambda: list(check_lag(context)),
        ]
        frames = len(context.data.states)
        with single_blas_thread():
            if frames <= MANY_FRAMES:
                most, of_the_lag = at_once(jobs, threads=frames > _THREADED_FRAMES)
            else:  # whose passes have threads of their own
                most, of_the_lag = map(self._and_forget, jobs)
        return verdict_of(most + of_the_lag)

    def _and_forget(self, job: Callable[[], list[Finding]]) -> list[Finding]:
        findings = job()
        self._evidence.forget()
        return findings

    @cached_property
    def _of_the_run(self) -> list[Finding]:
        return _findings(OF_THE_RUN, self.context(self._usual_target_state))

    @cached_property
    def _usual_target_state(self) -> TargetState:
        data = self._evidence.reported.data
        sampled = np.flatnonzero(np.bincount(data.ensembles[data.states >= 0]))
        ensemble = int(sampled[0 if data.temperatures is None else data.temperatures[sampled].argmin()])
        return TargetState(data.wording.ensemble(ensemble), ensemble=ensemble)


def _findings(checks: Iterable[Check], context: CheckContext) -> list[Finding]:
    return [finding for check in checks for finding in check(context)]
