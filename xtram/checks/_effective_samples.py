"""Whether enough frames carry the weight at the target."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xtram.checks._case import Case
from xtram.checks._verdict import DOUBTFUL, UNRELIABLE, Finding
from xtram.data import listed
from xtram.weights import Fit, FreeEnergies

_FEW, _TOO_FEW = 50, 10  # with fewer, the largest weights are themselves poorly sampled


def check_effective_samples(case: Case) -> Iterator[Finding]:
    samples = case.target.effective_samples
    if samples < _FEW:
        yield Finding(
            UNRELIABLE if samples < _TOO_FEW else DOUBTFUL,
            f"Only {samples:.3g} effective samples carry the weight in {case.aim.name}. "
            "Simulate at or near it, or run longer.",
        )
    elif case.target.is_extrapolated:
        yield Finding(
            DOUBTFUL,
            f"The weight in {case.aim.name} is on the most extreme frames, so it lies beyond what was sampled. "
            "Simulate at or near it.",
        )


def check_unsampled(fit: Fit, free_energies: FreeEnergies) -> Iterator[Finding]:
    """The same for each ensemble without frames, whose free energy comes from the frames of the others."""
    if fit.solution is None:
        return
    unreached = np.flatnonzero((free_energies.islands < 0) & (fit.solution.samples.ensemble_sizes == 0)).tolist()
    if unreached:
        which = "every free energy, as all are relative to ensemble 0" if 0 in unreached else "the free energy there"
        yield Finding(
            UNRELIABLE if 0 in unreached else DOUBTFUL,
            f"Too few effective samples reach the unsampled {listed('ensemble', unreached)}, so nothing bounds "
            f"{which}. Simulate there, or leave that out of the data.",
        )
