"""How the free energies of common states differ between independent runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from xtram import Estimate, Finding, Verdict
from xtram.checks import verdict_of
from xtram.numerics import Floats
from xtram_workflows.analysis._report_data import ReportData


class Difference(NamedTuple):
    """A ``state``'s free energy relative to all the others, in a ``run`` less that in the first, in kT."""

    run: str
    state: str
    estimate: Estimate[float]


@dataclass(frozen=True)
class ComparedRuns:
    """``runs`` are by name, and have the same states."""

    runs: Mapping[str, ReportData]

    @property
    def reference(self) -> str:
        return next(iter(self.runs))

    @cached_property
    def states(self) -> list[str]:
        estimates = self.runs[self.reference].estimates
        return [name for name in estimates.names if name != estimates.impossible]

    def populations(self, run: str) -> Estimate[Floats]:
        estimates = self.runs[run].estimates
        rows = [estimates.names.index(name) for name in self.states]
        return Estimate(estimates.leading.value[rows], estimates.leading.interval[rows])

    @cached_property
    def differences(self) -> list[Difference]:
        first, *others = self.runs
        return [
            Difference(run, state, Estimate(float(value), ends))
            for run in others
            for state, value, ends in zip(
                self.states, *_difference(self.populations(run), self.populations(first)), strict=True
            )
        ]

    @cached_property
    def verdict(self) -> Verdict:
        findings = [
            replace(finding, message=f"In {name}: {finding.message}", states=())
            for name, found in self.runs.items()
            for finding in found.estimates.verdict.findings
        ]
        return verdict_of([*findings, *self._dependence()])

    @property
    def warnings(self) -> list[str]:
        """What else changed, beside the molecule or the solvent that the user may have meant to."""
        runs = [found.estimates.whole.provenance.run for found in self.runs.values()]
        kinds = {"force_field" in run.built and "polymer" in run.built["composition"] for run in runs if run}
        molecules = {str((run.built.get("sequence"), run.built.get("molecules"))) for run in runs if run}
        if len(kinds) > 1 and len(molecules) > 1:
            return [
                "These analogues have different force fields, which may cause more of the differences than their "
                "chemistry does."
            ]
        return []

    def _dependence(self) -> Iterator[Finding]:
        for (one, first), (other, second) in combinations(self.runs.items(), 2):
            runs = [found.estimates.whole.provenance.run for found in (first, second)]
            if runs[0] and runs[1] and (runs[0].fingerprint, runs[0].seed) == (runs[1].fingerprint, runs[1].seed):
                yield Finding(
                    "not-independent",
                    f"{one} and {other} are the same study with the same seed, so they may share their random numbers.",
                    "Give one of them another seed.",
                )


def _difference(one: Estimate[Floats], other: Estimate[Floats]) -> Estimate[Floats]:
    """Of -ln(p / (1 - p)). Each end of the interval adds in quadrature the two errors that push that way."""
    with np.errstate(invalid="ignore"):
        (first, first_ends), (second, second_ends) = (
            (-special.logit(values), -special.logit(ends[:, ::-1])) for values, ends in (one, other)
        )
        values = first - second
        reaches = np.hypot(first_ends - first[:, None], second_ends[:, ::-1] - second[:, None])
        ends = values[:, None] + reaches * [-1, 1]
    return Estimate(values, np.where(np.isfinite(ends), ends, [-np.inf, np.inf]))
