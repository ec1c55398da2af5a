"""Whether enough frames carry the weight at the target."""

from __future__ import annotations

from collections.abc import Iterator

from xtram.checks._case import Case
from xtram.checks._verdict import DOUBTFUL, UNRELIABLE, Finding

_FEW, _TOO_FEW = 50, 10  # with fewer, the largest weights are themselves poorly sampled


def check_effective_samples(case: Case) -> Iterator[Finding]:
    samples = case.target.effective_samples
    if samples < _FEW:
        yield Finding(
            UNRELIABLE if samples < _TOO_FEW else DOUBTFUL,
            f"Only {samples:.3g} effective samples carry the weight in {case.aim.name}. "
            "Simulate at or near it, or run longer.",
        )
