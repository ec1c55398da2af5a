"""Whether the ensembles overlap well enough to be compared."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from xtram.checks._context import OF_THE_RUN, CheckContext, listed_in
from xtram.checks._verdict import Finding, status_if
from xtram.data import RANDOM_SWAPPING, Frames, listed
from xtram.solvers import Solution, gap_for_overlap

_POOR = 0.01  # of the smaller neighbour's samples
_POOR_WHEN_FORCED = 0.03  # far tails settle last, so random swapping needs more
_FEW_SHARED = 20  # samples, which leave a free energy uncertain by 1 / √20 = 0.2 kT
_UNUSED = 0.01  # of all samples, in ensembles that nothing links
_ADVISED = 0.15  # the overlap of a proposed ladder
_MEDIAN_SAMPLES = 2000  # give a median to 3 % of the energy's spread


@listed_in(OF_THE_RUN)
def check_overlap(context: CheckContext) -> Iterator[Finding]:
    solution, wording = context.fit.solution, context.wording
    if solution is None or np.count_nonzero(solution.samples.ensemble_sizes) < 2:
        return
    forced = context.data.protocol == RANDOM_SWAPPING
    poor = _POOR_WHEN_FORCED if forced else _POOR
    weak = [gap for gap in context.fit.gaps if gap.share < poor or gap.has_fewer_than(_FEW_SHARED)]
    sizes = solution.samples.ensemble_sizes
    outside = np.setdiff1d(np.flatnonzero(sizes), solution.graph.ensembles)
    if weak:
        gap = min(weak, key=lambda gap: gap.share)
        others = f", and {len(weak) - 1} other neighbours little more" if len(weak) > 1 else ""
        remedy, count = _remedy(context.data, solution) if gap.share < poor else ("Run longer.", None)
        yield Finding(
            "poor-overlap",
            f"Too little overlap: {wording.ensemble(gap.first)} and {wording.ensemble(gap.second)} share "
            f"{gap.samples:.3g} samples ({gap.share:.2%}){others}.",
            remedy,
            status_if(gap.is_open or (forced and gap.share < poor)),
            gap.share,
            poor,
            needed=count,
        )
    elif len(outside):
        yield Finding(
            "unlinked-ensembles",
            f"No state links {listed('ensemble', outside.tolist())} to the others, so those frames were not used.",
            "Run longer, or add ensembles in between for more overlap.",
            status_if(sizes[outside].sum() > _UNUSED * sizes.sum()),
        )


def _remedy(data: Frames, solution: Solution) -> tuple[str, int | None]:
    """With the number of temperatures that it asks for."""
    samples = solution.samples
    if data.temperatures is None:
        return "Add ensembles between them.", None
    order = [i for i in np.argsort(data.temperatures) if samples.ensemble_sizes[i]]
    means = [np.median(data.ladder.values[samples.frames_from(i, _MEDIAN_SAMPLES)]) for i in order]
    gaps = np.sqrt(np.abs(np.diff(data.ladder.betas[order]) * np.diff(means)))
    count = 1 + math.ceil(gaps.sum() / gap_for_overlap(_ADVISED))
    if count <= len(order):
        return "Space the temperatures more evenly.", len(order)
    low, high = (data.wording.temperature(data.temperatures[order[end]]) for end in (0, -1))
    return f"Use a ladder of {count} temperatures, spaced geometrically from {low} to {high}.", count
