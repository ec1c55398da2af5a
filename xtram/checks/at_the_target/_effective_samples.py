"""Whether enough frames carry the weight at the target."""

from __future__ import annotations

from collections.abc import Iterator

from xtram.checks._context import AT_THE_TARGET, CheckContext, listed_in
from xtram.checks._verdict import Finding, status_if

_FEW, _TOO_FEW = 50, 10  # with fewer, the largest weights are themselves poorly sampled


@listed_in(AT_THE_TARGET)
def check_effective_samples(context: CheckContext) -> Iterator[Finding]:
    samples = context.target.effective_samples
    if samples < _FEW:
        yield Finding(
            "few-effective-samples",
            f"Only {samples:.3g} effective samples carry the weight in {context.target_state.name}.",
            "Simulate at or near it, or run longer.",
            status_if(samples < _TOO_FEW),
            samples,
            _FEW,
        )
    elif context.target.is_extrapolated:
        yield Finding(
            "extrapolated",
            f"The weight in {context.target_state.name} is on the most extreme frames, so it lies beyond what was "
            "sampled.",
            "Simulate at or near it.",
        )
