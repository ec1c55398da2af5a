"""An analysis in words and cells, shared by the terminal and the HTML page."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from xtram.numerics import Bools, Ints
from xtram_workflows.analysis import Estimates

METHOD_NAMES = {"xtram": "xTRAM", "mbar": "MBAR", "counting": "counting"}
_ROWS = 40  # of more states, the most populated are shown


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


def summarize(estimates: Estimates) -> Summary:
    visited = np.ones(len(estimates.names), bool) if estimates.states.groups else estimates.visited
    listed = _listed(estimates, visited)
    shown = np.sort(listed[np.argsort(-estimates.leading.value[listed], kind="stable")[:_ROWS]])

    def cells(state: int) -> list[tuple[str, str]]:
        if not visited[state]:
            return [("not visited", "")] * len(estimates.populations)
        return [_cell(values[state], *ends[state]) for values, ends in estimates.populations.values()]

    notes = _settling_notes(estimates)
    if len(listed) > _ROWS:
        notes.insert(0, f"The {_ROWS} most populated of {len(listed)} states. The JSON and CSV have all.")
    return Summary(
        title=f"Populations {estimates.aim.name}",
        subtitle=_subtitle(estimates),
        methods=[METHOD_NAMES[method] for method in estimates.targets],
        rows=[(estimates.names[state], cells(state)) for state in shown],
        notes=notes,
        status=estimates.verdict.status,
        reasons=estimates.verdict.reasons,
        warnings=estimates.warnings,
    )


def _listed(estimates: Estimates, visited: Bools) -> Ints:
    """States without frames are listed too, unless they are gaps in a numbering or cells of a large grid."""
    labels = estimates.states.simulation.coordinates.labels
    few = len(visited) <= _ROWS and estimates.states.kind != "labels"
    return np.arange(len(visited)) if few or (labels and labels.names) else np.flatnonzero(visited)


def _settling_notes(estimates: Estimates) -> list[str]:
    settling, time = estimates.results["xtram"].settling, estimates.wording.time
    if settling is None:
        return []
    takes = f"settles {time(settling.time)} after a swap" if settling.settled else "does not settle between swaps"
    left_out = f"the first {time(settling.discarded)} of each stay of {time(settling.stay)} were left out"
    return [
        f"The energy {takes}; {left_out}.",
        "MBAR and counting are not valid on random-swapping data.",
    ]


def _subtitle(estimates: Estimates) -> str:
    itinerary, run = estimates.whole.itinerary, estimates.whole.provenance.run
    source = estimates.whole.source
    if run:
        protocol = run.study["sampling"].get("protocol", "remd")
        source = {"remd": "REMD", "none": "No swaps"}.get(protocol) or protocol.replace("-", " ").capitalize()
    frames = sum(itinerary.lengths)
    ensembles = len(estimates.results["xtram"].free_energies)
    numbers = {"walker": len(itinerary.lengths), "ensemble": ensembles, "frame": frames}
    counts = [f"{count:,} {noun}{'' if count == 1 else 's'}" for noun, count in numbers.items()]
    if itinerary.frame_time and itinerary.frame_time.unit == "ps":
        counts.append(f"{frames * itinerary.frame_time.value / 1000:.3g} ns in all")
    return f"{source}: {', '.join(counts)}"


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
