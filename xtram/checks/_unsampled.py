"""Whether the ensembles without frames are reached by the frames of the others."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xtram.checks._verdict import Finding, status_if
from xtram.data import listed
from xtram.weights import Fit, FreeEnergies


def check_unsampled(fit: Fit, free_energies: FreeEnergies) -> Iterator[Finding]:
    if fit.solution is None:
        return
    unreached = np.flatnonzero((free_energies.islands < 0) & (fit.solution.samples.ensemble_sizes == 0)).tolist()
    if unreached:
        which = "every free energy, as all are relative to ensemble 0" if 0 in unreached else "the free energy there"
        yield Finding(
            "unsampled-ensemble",
            f"Too few effective samples reach the unsampled {listed('ensemble', unreached)}, so nothing bounds "
            f"{which}.",
            "Simulate there, or leave that out of the data.",
            status_if(0 in unreached),
        )
