"""An analysis in words and cells, shared by the terminal and the HTML page."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from xtram_workflows.analysis._analysis import Analysis

METHOD_NAMES = {"xtram": "xTRAM", "mbar": "MBAR", "counting": "counting"}


@dataclass(frozen=True)
class Summary:
    """Each row has the state's name, then a (value, interval) for each of ``methods``."""

    title: str
    subtitle: str
    methods: list[str]
    rows: list[tuple[str, list[tuple[str, str]]]]
    notes: list[str]
    status: str
    reasons: list[str]
    warnings: list[str]


def summarize(analysis: Analysis, most: int) -> Summary:
    """Of more than ``most`` states, the most populated are shown."""
    whole, content, states = analysis._whole, analysis._states.content, analysis.states
    visited = np.ones(len(states), bool) if analysis.groups else analysis._diagnostics.visited
    listed = np.flatnonzero(
        visited | (len(states) <= most and analysis._states.kind != "labels") | bool(content.label_names)
    )
    shown = np.sort(listed[np.argsort(-analysis.populations[listed], kind="stable")[:most]])
    rows = [
        (
            states[k],
            [
                _cell(values[k], *ends[k]) if visited[k] else ("not visited", "")
                for values, ends in analysis._estimates.values()
            ],
        )
        for k in shown
    ]
    notes = [f"The {most} most populated of {len(listed)} states. The JSON and CSV have all."] * (len(listed) > most)
    if settling := analysis.results["xtram"].settling:
        time = analysis.results["xtram"]._wording.time
        takes = f"settles {time(settling.time)} after a swap" if settling.settled else "does not settle between swaps"
        notes.append(
            f"The energy {takes}; the first {time(settling.discarded)} of each stay of {time(settling.stay)} were "
            "left out."
        )
        notes.append("MBAR and counting are not valid on random-swapping data.")
    frames, ensembles = sum(map(len, whole.ensembles)), len(analysis.results["xtram"].free_energies)
    protocol = (
        whole.details.get("study", {}).get("sampling", {}).get("protocol", "remd" if "study" in whole.details else None)
    )
    source = {"remd": "REMD", "none": "No swaps", None: whole.source}.get(protocol) or str(protocol).replace("-", " ")
    counts = [
        f"{count:,} {noun}{'s' * (count != 1)}"
        for count, noun in ((len(whole.ensembles), "walker"), (ensembles, "ensemble"), (frames, "frame"))
    ]
    if whole.frame_time and whole.frame_time.unit == "ps":
        counts.append(f"{frames * whole.frame_time.value / 1000:.3g} ns in all")
    verdict, methods = analysis.verdict, [METHOD_NAMES[method] for method in analysis.targets]
    subtitle = f"{source[0].upper() + source[1:] if protocol else source}: {', '.join(counts)}"
    return Summary(
        f"Populations {analysis._aim.name}",
        subtitle,
        methods,
        rows,
        notes,
        verdict.status,
        verdict.reasons,
        content.warnings,
    )


def _cell(value: float, low: float, high: float) -> tuple[str, str]:
    if math.isnan(low):
        return f"{value:.3g}", ""
    if (low, high) == (0, 1):
        return f"{value:.3g}", "unknown"
    if 0 < value < 1e-4:
        return f"{value:.1e}", f"{low:.0e} to {high:.0e}"
    # Two digits of the interval's width, or of the distance to 0 or 1 if that is less.
    scale = min(part for part in (high - low, value, 1 - value, 0.99) if part > 0)
    decimals = min(max(3, 1 - math.floor(math.log10(scale))), 6)
    return f"{value:.{decimals}f}", f"{low:.{decimals}f} to {high:.{decimals}f}"
