"""All the checks behind a verdict, each made at most once for a result."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from xtram._consistency import consistency_findings
from xtram._dataset import RANDOM_SWAPPING
from xtram._distribution import Distribution
from xtram._errors import InputError
from xtram._fit import Aim, Fit, fit
from xtram._mixing import dropped_findings, transition_findings
from xtram._overlap import overlap_findings
from xtram._settling import Settling, settling_findings
from xtram._stability import Stability
from xtram._verdict import DOUBTFUL, UNRELIABLE, Finding, Verdict, verdict_of
from xtram._wording import Wording

_FEW_SAMPLES, _TOO_FEW_SAMPLES = 50, 10


class Checks:
    def __init__(self, checked: Fit, settling: Settling | None, wording: Wording) -> None:
        self._given, self._settling, self._wording = checked, settling, wording

    def verdict(self, aim: Aim | None) -> Verdict:
        return verdict_of([*self._general, *self._at(aim or self._usual_aim())])

    @cached_property
    def _fit(self) -> Fit:
        """With error bars, which the checks need. TRAM is too slow to repeat, so xTRAM stands in for it."""
        given = self._given
        if given.settings.method != "tram":
            return given.with_errors
        return fit(given.data, replace(given.settings, method="xtram"), errors=True, solution=given.solution)

    @cached_property
    def _stability(self) -> Stability:
        return Stability(self._fit, self._wording)

    @cached_property
    def _general(self) -> list[Finding]:
        checked, wording, findings = self._fit, self._wording, []
        data, method = checked.data, self._given.settings.method
        if data.protocol == RANDOM_SWAPPING and not checked.settings.counts_transitions:
            name = "MBAR" if method == "mbar" else "Direct counting"
            reason = f'{name} is not valid on random-swapping data, which are never in equilibrium. Use method="xtram".'
            findings.append(Finding(UNRELIABLE, reason))
        if not self._given.converged:
            remedy = (
                'Use method="xtram".'
                if method == "tram"
                else "Check the energies and the overlap, or use fewer states."
            )
            findings.append(Finding(UNRELIABLE, f"The solver did not converge. {remedy}"))
        if self._settling is not None:
            findings += settling_findings(self._settling, wording)
        findings += dropped_findings(checked, wording)
        if checked.solution is not None and checked.blocks is not None:
            findings += overlap_findings(data, checked.solution, wording)
            if data.protocol != RANDOM_SWAPPING or (self._settling and self._settling.settled):
                findings += consistency_findings(data, checked.solution, checked.blocks, wording)
        return findings

    def _usual_aim(self) -> Aim:
        data = self._fit.data
        sampled = np.unique(data.ensembles[data.states >= 0])
        ensemble = int(sampled[0 if data.temperatures is None else data.temperatures[sampled].argmin()])
        return Aim(self._wording.ensemble(ensemble), ensemble=ensemble)

    def _at(self, aim: Aim) -> Iterator[Finding]:
        try:
            target = Distribution(self._fit, aim)
        except InputError as error:
            yield Finding(UNRELIABLE, f"{error} Add ensembles that overlap with it.")
            return
        if target.effective_samples < _FEW_SAMPLES:
            yield Finding(
                UNRELIABLE if target.effective_samples < _TOO_FEW_SAMPLES else DOUBTFUL,
                f"Only {target.effective_samples:.3g} effective samples carry the weight in {aim.name}. "
                "Simulate at or near it, or run longer.",
            )
        yield from transition_findings(self._fit, target.by_state, self._wording)
        yield from self._stability.findings(target)
