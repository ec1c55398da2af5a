"""The list of checks, and the verdict that they add up to."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from xtram.checks._block_memory import check_block_memory
from xtram.checks._case import Case, Evidence
from xtram.checks._consistency import check_energies
from xtram.checks._drift import check_drift
from xtram.checks._dropped_states import check_dropped_states
from xtram.checks._effective_samples import check_effective_samples, check_unsampled
from xtram.checks._global_equilibrium import check_global_equilibrium
from xtram.checks._lag import check_lag
from xtram.checks._method import check_method
from xtram.checks._overlap import check_overlap
from xtram.checks._settling import check_settling
from xtram.checks._solver import check_solver
from xtram.checks._start import check_start
from xtram.checks._transitions import check_transitions
from xtram.checks._traps import check_traps
from xtram.checks._verdict import UNRELIABLE, Finding, Verdict, verdict_of
from xtram.data import Settling
from xtram.errors import InputError
from xtram.numerics import at_once, single_blas_thread
from xtram.weights import Aim, Fit, FreeEnergies

Check = Callable[[Case], Iterator[Finding]]
_THREADED_FRAMES = 50_000  # with fewer, threads cost more than they save

_OF_THE_RUN: tuple[Check, ...] = (
    check_method,
    check_solver,
    check_settling,
    check_dropped_states,
    check_traps,
    check_overlap,
    check_energies,
)
"""These never look at the target, so each is made once."""

_OF_A_TARGET: tuple[Check, ...] = (
    check_effective_samples,
    check_transitions,
    check_start,
    check_drift,
    check_global_equilibrium,
    check_block_memory,
)


class Judge:
    def __init__(self, reported: Fit, settling: Settling | None) -> None:
        self._evidence = Evidence(reported, settling)

    def verdict(self, aim: Aim) -> Verdict:
        return self._beside_the_longer_lag(aim, lambda: ())

    def verdict_on_all(self, free_energies: Callable[[], FreeEnergies]) -> Verdict:
        """In the coldest or first ensemble that has frames, and on the free energies of those that have none."""
        reported = self._evidence.reported
        return self._beside_the_longer_lag(self._usual_aim, lambda: check_unsampled(reported, free_energies()))

    def _beside_the_longer_lag(self, aim: Aim, more: Callable[[], Iterable[Finding]]) -> Verdict:
        """The estimate at a longer lag takes as long as all other checks together."""
        case = Case(self._evidence, aim)
        try:
            case.target  # noqa: B018
        except InputError as error:
            beyond = Finding(UNRELIABLE, f"{error} Add ensembles that overlap with it.")
            return verdict_of([*self._of_the_run, beyond, *more()])
        jobs = [lambda: [*self._of_the_run, *_findings(_OF_A_TARGET, case), *more()], lambda: list(check_lag(case))]
        with single_blas_thread():
            most, of_the_lag = at_once(jobs, threads=len(case.data.states) > _THREADED_FRAMES)
        return verdict_of(most + of_the_lag)

    @cached_property
    def _of_the_run(self) -> list[Finding]:
        return _findings(_OF_THE_RUN, Case(self._evidence, self._usual_aim))

    @cached_property
    def _usual_aim(self) -> Aim:
        data = self._evidence.reported.data
        sampled = np.flatnonzero(np.bincount(data.ensembles[data.states >= 0]))
        ensemble = int(sampled[0 if data.temperatures is None else data.temperatures[sampled].argmin()])
        return Aim(data.wording.ensemble(ensemble), ensemble=ensemble)


def _findings(checks: Iterable[Check], case: Case) -> list[Finding]:
    return [finding for check in checks for finding in check(case)]
