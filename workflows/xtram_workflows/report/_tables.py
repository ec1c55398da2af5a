"""The report's numbers as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from xtram._arrays import Floats

if TYPE_CHECKING:
    from xtram_workflows.analysis._analysis import Analysis

_Table = tuple[Sequence[str], Iterable[Sequence[Any]]]
_ESTIMATE = ("population", "low", "high")


def csv_files(analysis: Analysis) -> Iterator[tuple[str, bytes]]:
    for name, (header, rows) in _tables(analysis):
        text = io.StringIO()
        csv.writer(text).writerows([_inert(cell) for cell in row] for row in (header, *rows))
        yield f"{name}.csv", text.getvalue().encode(errors="replace")


def _inert(cell: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe stands before it."""
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n")) else cell
    return cell.item() if isinstance(cell, np.generic) else cell


def _tables(analysis: Analysis) -> Iterator[tuple[str, _Table]]:
    found, result, names = analysis._diagnostics, analysis.results["xtram"], analysis.states
    listed = range(len(names)) if analysis.groups or len(names) <= 10_000 else np.flatnonzero(found.visited)

    def by_state(lead: Sequence[Any], values: Floats, ends: Floats) -> list[tuple[Any, ...]]:
        return [(*lead, names[k], values[k], *ends[k]) for k in listed]

    def along(lead: Sequence[Any], points: Any, values: Floats, ends: Floats) -> list[tuple[Any, ...]]:
        return [row for k, point in enumerate(points) for row in by_state((*lead, point), values[k], ends[k])]

    rows = [row for method, estimate in analysis._estimates.items() for row in by_state([method], *estimate)]
    yield "populations", (("estimator", "state", *_ESTIMATE), rows)
    rows = [(k, value, *result.free_energy_intervals[k]) for k, value in enumerate(result.free_energies)]
    yield "free-energies", (("ensemble", "free_energy (kT)", "low", "high"), rows)
    if surface := found.surface:
        centers = [(edges[1:] + edges[:-1]) / 2 for edges in surface.edges]
        rows = [
            (*(axis[k] for axis, k in zip(centers, cell, strict=True)), value, *surface.intervals[cell])
            for cell, value in np.ndenumerate(surface.free_energies)
        ]
        yield "surface", ((*(axis.name for axis in analysis._states.axes), "free_energy (kT)", "low", "high"), rows)
    if found.melting:
        yield "melting-curve", (("temperature", "state", *_ESTIMATE), along([], found.melting[0], *found.melting[1]))
    scans = {method: analysis.convergence(method) for method in analysis.results}
    rows = [
        row for method, scan in scans.items() for row in along([method], scan.frames, scan.populations, scan.intervals)
    ]
    yield "convergence", (("estimator", "total_frames", "state", *_ESTIMATE), rows)
    scan = found.lag_scan
    yield "lag-scan", (("lag_frames", "state", *_ESTIMATE), along([], scan.frames, scan.populations, scan.intervals))
    yield (
        "overlap",
        (("sampled_in", "reweighted_to", "share"), [(*pair, share) for pair, share in np.ndenumerate(result.overlap)]),
    )
    if result.settling:
        yield "settling", (("frames_since_swap", "excess_energy (sd)"), list(enumerate(result.settling.curve, start=1)))
