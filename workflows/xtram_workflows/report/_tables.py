"""The report's numbers as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from xtram import Estimate, Scan, Surface
from xtram.numerics import Floats
from xtram_workflows.analysis import Estimates, ReportData

_Table = tuple[Sequence[str], Iterable[Sequence[Any]]]
_ESTIMATE = ("population", "low", "high")
_FREE_ENERGY = ("free_energy (kT)", "low", "high")
_MOST_STATES = 10_000  # of more, only the visited ones get rows


def csv_files(found: ReportData) -> Iterator[tuple[str, bytes]]:
    for name, (header, rows) in _tables(found):
        yield f"{name}.csv", as_csv(header, rows)


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in chain([header], rows))
    return text.getvalue().encode(errors="replace")


def _inert(cell: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe stands before it."""
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n")) else cell
    return cell.item() if isinstance(cell, np.generic) else cell


def _tables(found: ReportData) -> Iterator[tuple[str, _Table]]:
    estimates = found.estimates
    result, printed = estimates.result, list(estimates.printed.groups)

    def by_state(lead: Sequence[Any], values: Floats, ends: Floats, names: list[str]) -> list[tuple[Any, ...]]:
        listed = range(len(names)) if len(names) <= _MOST_STATES else np.flatnonzero(estimates.visited)
        return [(*lead, names[k], values[k], *ends[k]) for k in listed]

    def along(lead: Sequence[Any], points: Any, values: Floats, ends: Floats) -> list[tuple[Any, ...]]:
        return [row for k, point in enumerate(points) for row in by_state((*lead, point), values[k], ends[k], printed)]

    def scanned(lead: Sequence[Any], scan: Scan) -> list[tuple[Any, ...]]:
        return along(lead, scan.frames, scan.populations, scan.intervals)

    rows = [
        row
        for method, estimate in estimates.populations.items()
        for row in by_state([method], *estimate, estimates.names)
    ]
    yield "populations", (("estimator", "state", *_ESTIMATE), rows)
    rows = [(k, value, *result.free_energy_intervals[k]) for k, value in enumerate(result.free_energies)]
    yield "free-energies", (("ensemble", *_FREE_ENERGY), rows)
    if found.surface:
        yield "surface", ((*(axis.name for axis in estimates.states.axes), *_FREE_ENERGY), _cells(found.surface))
    if found.profiles:
        rows = [(name, *cell) for name, profile in found.profiles.items() for cell in _cells(profile)]
        yield "torsion-profiles", (("angle", "degrees", *_FREE_ENERGY), rows)
    if found.estimates.metastable:
        yield (
            "metastable",
            (("state", *_ESTIMATE), _rows(found.estimates.metastable.groups, found.estimates.metastable.populations)),
        )
    if found.means:
        rows = [
            (one.name, one.residue or one.protons, one.unit, one.estimate.value, *one.estimate.interval)
            for one in found.means
        ]
        yield "observables", (("coordinate", "residue", "unit", "mean", "low", "high"), rows)
    if found.temperatures is not None and found.melting_curve and found.heat_capacity:
        rows = along([], found.temperatures, *found.melting_curve)
        if found.of_the_fold and (curve := found.of_the_fold.melting_curve):
            rows += [
                (one, "folded", curve.value[k, 0], *curve.interval[k, 0]) for k, one in enumerate(found.temperatures)
            ]
        yield "melting-curve", (("temperature", "state", *_ESTIMATE), rows)
        header = "temperature", f"heat_capacity ({heat_capacity_unit(estimates)})", "low", "high"
        yield "heat-capacity", (header, _rows(found.temperatures, found.heat_capacity))
    rows = [row for method in estimates.methods for row in scanned([method], found.convergence(method))]
    yield "convergence", (("estimator", "total_frames", "state", *_ESTIMATE), rows)
    if found.lag_scan:
        yield "lag-scan", (("lag_frames", "state", *_ESTIMATE), scanned([], found.lag_scan))
    if found.kinetics and found.kinetics.scan:
        rows = [
            (lag, *row) for lag, one in found.kinetics.scan.items() for row in _rows(range(1, 1 + len(one.value)), one)
        ]
        yield "timescales", (("lag_frames", "process", "timescale_frames", "low", "high"), rows)
    rows = [(*pair, share) for pair, share in np.ndenumerate(result.overlap)]
    yield "overlap", (("sampled_in", "reweighted_to", "share"), rows)
    if result.settling:
        yield "settling", (("frames_since_swap", "excess_energy (sd)"), list(enumerate(result.settling.curve, start=1)))


def heat_capacity_unit(estimates: Estimates) -> str:
    unit = estimates.whole.energies.unit
    return "k" if unit == "reduced" else f"{unit}/K"


def _rows(leads: Iterable[Any], estimate: Estimate[Floats]) -> list[tuple[Any, ...]]:
    return [(lead, value, *ends) for lead, value, ends in zip(leads, *estimate, strict=True)]


def _cells(surface: Surface) -> list[tuple[Any, ...]]:
    centers = [(edges[1:] + edges[:-1]) / 2 for edges in surface.edges]
    return [
        (*(axis[k] for axis, k in zip(centers, cell, strict=True)), value, *surface.intervals[cell])
        for cell, value in np.ndenumerate(surface.free_energies)
    ]
