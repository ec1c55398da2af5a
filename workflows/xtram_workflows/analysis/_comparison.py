"""How the free energies of common states differ between independent runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import mdtraj
import numpy as np
from scipy import special

from xtram import Estimate, Finding, Verdict
from xtram.checks import verdict_of
from xtram.numerics import Floats
from xtram_workflows.analysis._report_data import ReportData
from xtram_workflows.coordinates import Reference

_SAME_FOLD = 0.2  # nm of Cα RMSD between two folded structures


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
    def melting_differences(self) -> dict[str, Estimate[float]]:
        """Of each further run's melting temperature from the first one's, where both are within their ladders."""
        known = {name: one.melting.temperature for name, one in self.runs.items() if one.melting}
        first = known.pop(self.reference, None)
        return {name: _less(one, first) for name, one in known.items() if one and first}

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
        return [*self._other_force_fields(), *self._other_folds()]

    def _other_force_fields(self) -> Iterator[str]:
        runs = [found.estimates.whole.provenance.run for found in self.runs.values()]
        kinds = {"force_field" in run.built and "polymer" in run.built["composition"] for run in runs if run}
        molecules = {str((run.built.get("sequence"), run.built.get("molecules"))) for run in runs if run}
        if len(kinds) > 1 and len(molecules) > 1:
            yield (
                "These analogues have different force fields, which may cause more of the differences than their "
                "chemistry does."
            )

    def _other_folds(self) -> Iterator[str]:
        """Each run finds its own folded structure."""
        first, *others = (found.estimates.catalog.reference for found in self.runs.values())
        for name, other in zip(list(self.runs)[1:], others, strict=True):
            if first and other and first.is_found and (apart := _rmsd_where_they_fit(first, other)) > _SAME_FOLD:
                yield (
                    f"The folded structures of {self.reference} and {name} are {apart:.2f} nm apart, so folded means "
                    "another shape in each. For one shape, name it with --reference."
                )

    def _dependence(self) -> Iterator[Finding]:
        for (one, first), (other, second) in combinations(self.runs.items(), 2):
            runs = [found.estimates.whole.provenance.run for found in (first, second)]
            if runs[0] and runs[1] and (runs[0].fingerprint, runs[0].seed) == (runs[1].fingerprint, runs[1].seed):
                yield Finding(
                    "not-independent",
                    f"{one} and {other} are the same study with the same seed, so they may share their random numbers.",
                    f"Give {other} another seed: `seed = {runs[1].seed + 1}`. That needs a new run.",
                )


def _rmsd_where_they_fit(one: Reference, other: Reference) -> float:
    """With the shorter chain at its best place along the longer."""
    short, long = sorted((each.positions[each.fitted] for each in (one, other)), key=len)
    windows = np.array([long[start : start + len(short)] for start in range(len(long) - len(short) + 1)])
    return float(mdtraj.rmsd(mdtraj.Trajectory(windows, None), mdtraj.Trajectory(short[None], None)).min())


def _difference(one: Estimate[Floats], other: Estimate[Floats]) -> Estimate[Floats]:
    """Of -ln(p / (1 - p))."""
    return _less(*(Estimate(-special.logit(values), -special.logit(ends[:, ::-1])) for values, ends in (one, other)))


def _less(one: Estimate[Any], other: Estimate[Any]) -> Estimate[Any]:
    """Each end of the interval adds in quadrature the two errors that push that way."""
    with np.errstate(invalid="ignore"):
        first, second = (np.asarray(each.value)[..., None] for each in (one, other))
        ends = first - second + np.hypot(one.interval - first, other.interval[..., ::-1] - second) * [-1, 1]
        return Estimate(one.value - other.value, np.where(np.isfinite(ends), ends, [-np.inf, np.inf]))
