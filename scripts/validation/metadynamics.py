"""Metadynamics on a double well: which estimator holds, how much to leave out, and the coverage."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import special

import xtram
import xtram_workflows

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the folder support

from support.metadynamics import Runs, exact_right, simulate
from support.output import print_table

CASES = {
    "Well-tempered, 8000 frames": {"frames": 8000},
    "Well-tempered, 2000 frames": {"frames": 2000},
    "Well-tempered, 300 frames": {"frames": 300},
    "Large hills in quick succession": {"frames": 2000, "pace": 1, "height": 5.0, "factor": 30.0},
    "Not tempered": {"frames": 4000, "factor": 1.0, "height": 0.3},
    "Four walkers": {"frames": 2000, "walkers": 4},
    "Parallel bias": {"frames": 6000, "axes": 2},
}


def analysed(runs: Runs, run: int, **options: object) -> xtram_workflows.Analysis:
    with tempfile.TemporaryDirectory() as folder:
        runs.write(run, Path(folder), names="xy"[: runs.positions.shape[3]])
        return xtram_workflows.analyze(folder, temperature="300 K", define="right: x > 0", **options)


def outcome(analysis: xtram_workflows.Analysis) -> tuple[float, bool, bool]:
    """The error of the log odds, whether the interval covers, and whether the verdict is "ok"."""
    low, high = analysis.intervals[0]
    return _error(analysis.populations[0]), bool(low <= exact_right() <= high), analysis.verdict.status == "ok"


def _error(population: float) -> float:
    return float(special.logit(np.clip(population, 1e-9, 1 - 1e-9)) - special.logit(exact_right()))


def _by_transitions(analysis: xtram_workflows.Analysis) -> float:
    """xTRAM's, on the same frames with the same weights within each state."""
    zeros = [np.zeros(len(one)) for one in analysis.assignments]
    return _error(
        xtram.estimate(analysis.dataset, errors=False).at(reduced_energies=zeros).grouped(analysis.groups).value[0]
    )


def _spread(errors: object) -> str:
    return f"{np.mean(errors):+.2f} ± {np.std(errors):.2f}"


def main(count: int = 100) -> None:
    rows = []
    for name, settings in CASES.items():
        runs = simulate(count, **settings)
        analyses = [analysed(runs, run) for run in range(count)]
        errors, covers, oks = map(np.array, zip(*map(outcome, analyses), strict=True))
        whole = [_error(analysed(runs, run, skip="0 ps").populations[0]) for run in range(count)]
        others = _spread(whole), _spread([_by_transitions(one) for one in analyses])
        rows.append((name, _spread(errors), *others, covers.sum(), oks.sum(), (oks & ~covers).sum()))
        print(rows[-1], file=sys.stderr)
    print_table(("Of 100 runs", "Error", "With the start", "By xTRAM", "Covered", "Ok", "Ok and missed"), rows)


if __name__ == "__main__":
    main()
