"""An analysis in words and cells, shared by the terminal and the HTML page."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from xtram.data import listed
from xtram.numerics import Bools, Floats, Ints
from xtram_workflows.analysis import Estimates, Mean, NamedPopulations, ReportData, flag_value
from xtram_workflows.coordinates import FRACTION
from xtram_workflows.files import roughly
from xtram_workflows.report.conformers import conformer_rows

METHOD_NAMES = {"xtram": "xTRAM", "tram": "TRAM", "mbar": "MBAR", "counting": "counting"}
OF_THE_MODEL = "The intervals are for the simulated model, not for nature: they leave out its own errors."
_OF_PROTONS = {"noe": "NOE distances in nm", "j_coupling": "³J(H,H) in Hz"}
_FOUND = "the structure that is most populated at the lowest temperature"
_ROWS = 40  # of more states, the most populated are shown
_MAJOR = 0.05  # a population. Of the many that can be smaller, some differ between estimators by chance
_FILE_LINES = 12  # which leave room for the results on a screen

Cell = tuple[str, str]
"""A value and its interval."""


@dataclass(frozen=True)
class ReportTable:
    """Each row has a name, and then a cell for each of the further ``headers``. A ``minor`` one may be folded away."""

    title: str
    headers: list[str]
    rows: list[tuple[str, list[Cell]]]
    minor: bool = False
    has_intervals: bool = True


@dataclass(frozen=True)
class Summary:
    """The first of ``tables`` has the populations that lead. ``statements`` are results in words."""

    subtitle: str
    tables: list[ReportTable]
    statements: list[str]
    notes: list[str]
    files: list[str]
    status: str
    reasons: list[str]
    outlook: str
    warnings: list[str]


def summarize(found: ReportData) -> Summary:
    estimates = found.estimates
    reported, notes = _reported(estimates)
    tables, where, method = [reported], estimates.chosen.name, method_name(estimates, estimates.best)
    if estimates.has_free_energies_only:
        tables = [_free_energies(estimates)]
    elif estimates.metastable and estimates.printed is estimates.metastable:
        tables = [
            _metastable(f"Populations {where}", estimates.printed, ["metastable state", method]),
            replace(reported, title=f"The clusters {where}", minor=True),
        ]
        notes = [
            "The states are the groups of conformations between which the molecule moves most slowly. For states of "
            "your own, use --reference or --define."
        ]
    elif estimates.metastable:
        tables.append(
            replace(_metastable(f"Metastable states {where}", estimates.metastable, ["state", method]), minor=True)
        )
    elif estimates.states.conformers:
        tables.append(conformer_table(estimates))
    return Summary(
        subtitle=_subtitle(estimates),
        tables=tables + _means(found.means, where) + _passage_times(found),
        statements=_the_fold(found.of_the_fold) + _melting(found.of_the_fold or found) + _timescales(found),
        notes=_definitions(estimates)
        + notes
        + medium_notes(estimates)
        + _settling_notes(estimates)
        + _timing_notes(estimates)
        + [OF_THE_MODEL],
        files=_files(estimates),
        status=estimates.verdict.status,
        reasons=estimates.verdict.reasons,
        outlook=_outlook(found),
        warnings=estimates.warnings,
    )


def method_name(estimates: Estimates, method: str) -> str:
    return "reweighted" if estimates.whole.ensemble_paths.moving_bias else METHOD_NAMES[method]


def conformer_table(estimates: Estimates) -> ReportTable:
    headers, rows = conformer_rows(estimates.states)
    cells = [(name, [(text, "") for text in row]) for name, row in rows.items()]
    return ReportTable("The conformers' angles", ["state", *headers], cells, has_intervals=False)


def medium_notes(estimates: Estimates) -> list[str]:
    built = run.built if (run := estimates.whole.provenance.run) else {}
    if built.get("solvent") != "implicit" or built.get("medium", "water") == "water":
        return []
    return [
        f"The solvent is only a dielectric of {built['dielectric']:g}, without hydrogen bonds or packing. Populations "
        'can be off severalfold, which the intervals do not include. Check with solvent = "explicit".'
    ]


def _free_energies(estimates: Estimates) -> ReportTable:
    result, temperatures = estimates.result, estimates.whole.energies.temperatures
    names = [str(k) for k in range(len(result.free_energies))]
    if temperatures is not None and np.ptp(temperatures):
        names = [f"{k} ({estimates.wording.temperature(one)})" for k, one in enumerate(temperatures)]
    cells = [("0", ""), *map(number_cell, result.free_energies[1:], result.free_energy_intervals[1:])]
    rows = [(name, [cell]) for name, cell in zip(names, cells, strict=True)]
    return ReportTable("Free energies in kT", ["ensemble", method_name(estimates, estimates.best)], rows)


def _timescales(found: ReportData) -> list[str]:
    kinetics, wording = found.kinetics, found.estimates.wording
    if kinetics is None or kinetics.timescales is None or kinetics.lag is None:
        return [kinetics.remark] if kinetics else []
    values, ends = (wording.frame_time * part for part in kinetics.timescales)
    texts = [f"{value:.3g} ({low:.3g} to {high:.3g})" for value, (low, high) in zip(values, ends, strict=True)]
    line = f"Timescales in {wording.time_unit}, at a lag of {wording.time(kinetics.lag)}: {', '.join(texts)}."
    return [f"{line} {kinetics.remark}".strip()]


def _passage_times(found: ReportData) -> list[ReportTable]:
    wording = found.estimates.wording
    rows = [
        (f"{start} to {end}", [number_cell(wording.frame_time * value, wording.frame_time * ends)])
        for (start, end), (value, ends) in found.passage_times.items()
    ]
    return [ReportTable(f"Mean first passage times in {wording.time_unit}", ["passage", "time"], rows)] * bool(rows)


def _outlook(found: ReportData) -> str:
    """Intervals shrink as 1 / √length. Empty where they are as narrow as wanted, or tell nothing."""
    estimates = found.estimates
    factor, time = found.factor_for_goal, estimates.whole.ensemble_paths.frame_time
    if not factor > 1:
        return ""
    amount = f"{roughly(factor)} times this much simulation"
    if time and time.unit == "ps":
        amount += f", or {roughly(factor * sum(estimates.whole.ensemble_paths.lengths) * time.value / 1000)} ns in all"
    hedge = "about" if estimates.verdict.status == "ok" else "at least"
    hedge = hedge if found.intervals_tell else "very roughly"
    return f"±{found.goal:g} in every population would take {hedge} {amount}."


def _timing_notes(estimates: Estimates) -> list[str]:
    """What was chosen for the user."""
    (skip, lag, _), settings, time = estimates.timing, estimates.settings, estimates.wording.time
    if estimates.whole.ensemble_paths.moving_bias:
        return [
            f"The bias changes with time, so each frame is weighted by its own. The first {time(skip)} were left out."
        ]
    if rounds := estimates.whole.ensemble_paths.rounds:
        restarted = np.mean([np.mean(one[1:, 0] != one[:-1, 1]) for one in rounds])
        return [
            f"{restarted:.0%} of the rounds ended in a restart. The first {time(skip)} were left out, as exploration.",
            "MBAR and counting are not valid on adaptive restarts.",
        ]
    chosen = [f"--lag {flag_value(time(lag))}"] * (lag > 1 and settings.lag is None)
    chosen += [f"--skip {flag_value(time(skip))}"] * (skip > 0 and settings.skip is None)
    return [f"Chosen from how fast the walkers relax: {' '.join(chosen)}."] * bool(chosen)


def _files(estimates: Estimates) -> list[str]:
    """Files that were treated alike share a line. Our own run folders need none."""
    provenance, lines = estimates.whole.provenance, []
    for verb, files in zip(("Used", "Passed over"), provenance.files.by_name(), strict=True):
        by_text = defaultdict(list)
        for name, text in files.items():
            by_text[text].append(name)
        for text, names in list(by_text.items())[:_FILE_LINES]:
            shown = ", ".join(names[:2]) + (f" and {len(names) - 2} more" if len(names) > 2 else "")
            lines.append(f"{verb} {shown}: {text}.")
        lines += [f"{verb} others too, which the JSON lists."] * (len(by_text) > _FILE_LINES)
    return [] if provenance.run else lines


def _reported(estimates: Estimates) -> tuple[ReportTable, list[str]]:
    groups = estimates.groups
    visited = np.array([estimates.visited[one].any() for one in groups.values()]) if groups else estimates.visited
    rows = _listed(estimates, visited)
    shown = rows[np.argsort(-estimates.leading.value[rows], kind="stable")[:_ROWS]]
    if groups or estimates.states.kind != "tica":  # whose numbers mean nothing
        shown = np.sort(shown)

    def cells(state: int) -> list[Cell]:
        if not visited[state]:
            return [("not visited", "")] * len(estimates.populations)
        return [population_cell(values[state], *ends[state]) for values, ends in estimates.populations.values()]

    table = ReportTable(
        f"Populations {estimates.chosen.name}",
        ["state", *(method_name(estimates, method) for method in estimates.methods)],
        [(estimates.names[state], cells(state)) for state in shown if estimates.names[state] != estimates.impossible],
    )
    shortened = [f"The {_ROWS} most populated of {len(rows)} states. The JSON and CSV have all."] * (len(rows) > _ROWS)
    return table, shortened + _disagreements(estimates)


def _disagreements(estimates: Estimates) -> list[str]:
    """The verdict is on the first column, and would otherwise seem to vouch for the others too."""
    values, leader = estimates.leading.value, method_name(estimates, estimates.best)
    major = (values > _MAJOR) & ~np.isclose(values, 1)
    differing = [
        METHOD_NAMES[method]
        for method, (_, ends) in estimates.populations.items()
        if method in ("mbar", "counting") and np.any(major & ((values < ends[:, 0]) | (values > ends[:, 1])))
    ]
    return [
        f"The intervals of {' and '.join(differing)} leave out {leader}'s values. The verdict is on {leader} alone, "
        "which does not need the walkers to be in equilibrium between the states."
    ] * bool(differing)


def _metastable(title: str, sums: NamedPopulations, headers: list[str]) -> ReportTable:
    rows = zip(sums.groups, *sums.populations, strict=True)
    return ReportTable(title, headers, [(name, [population_cell(value, *ends)]) for name, value, ends in rows])


def _means(means: list[Mean], where: str) -> list[ReportTable]:
    tables = []
    if single := [(with_unit(one.name, one.unit), [_mean_cell(one)]) for one in means if one.series is None]:
        tables.append(ReportTable(f"Means {where}", ["coordinate", "mean"], single))
    for name, title in _OF_PROTONS.items():
        if pairs := [(one.protons, [_mean_cell(one)]) for one in means if one.protons and one.series == name]:
            tables.append(ReportTable(f"{title} {where}", ["protons", "mean"], pairs))
    if series := {one.series: with_unit(one.series, one.unit) for one in means if one.series and one.residue}:
        cells = {(one.residue, one.series): _mean_cell(one) for one in means}
        longest_first = sorted(series, key=lambda name: -sum(one.series == name for one in means))
        residues = dict.fromkeys(str(one.residue) for name in longest_first for one in means if one.series == name)
        rows = [(residue, [cells.get((residue, name), ("", "")) for name in series]) for residue in residues]
        tables.append(ReportTable(f"Means by residue {where}", ["residue", *series.values()], rows))
    return tables


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit not in ("", FRACTION) else name


def _definitions(estimates: Estimates) -> list[str]:
    definitions, reference = estimates.states.definitions, estimates.catalog.reference
    notes = [f"{name}: {text}" for name, text in definitions.conditions.items()] if definitions else []
    if reference:
        name = _FOUND if reference.is_found else reference.name
        notes.append(f"The reference is {name}, and rmsd is over {len(reference.fitted)} of its atoms.")
    return notes


def _the_fold(found: ReportData | None) -> list[str]:
    if found is None:
        return []
    estimates = found.estimates
    assert estimates.states.definitions is not None
    value, ends = population_cell(estimates.leading.value[0], *estimates.leading.interval[0])
    return [
        f"Folded: {value} ({ends}) {estimates.chosen.name}, with the verdict {estimates.verdict.status}. That is "
        f"{estimates.states.definitions.conditions['folded']} from {_FOUND}. --reference auto reports on it in full."
    ]


def _melting(found: ReportData) -> list[str]:
    melting, temperatures, wording = found.melting, found.temperatures, found.estimates.wording
    run = found.estimates.whole.provenance.run
    if run and (effective := run.built.get("effective_temperatures")):
        return [
            "No melting curve: solute tempering scales the solute's energy at one real temperature. "
            f"Its {listed('effective temperature', [f'{one:.4g}' for one in effective], most=20)} K tell nothing "
            "about others."
        ]
    if melting is None or temperatures is None:
        return []
    low, high = (wording.temperature(one) for one in temperatures[[0, -1]])
    if melting.temperature is None:
        first, last = (f"{one:.2g}" if one < 0.9 else f"{one:.3f}" for one in melting.ends)
        return [
            f"Melting temperature: not within the ladder. The population of {melting.state} goes from {first} at "
            f"{low} to {last} at {high}."
        ]
    value, ends = melting.temperature
    shown = [
        f"{one:.3g}" if wording.reduced else f"{one:.0f}" if np.ptp(ends) > 10 else f"{one:.1f}"
        for one in (value, *ends)
    ]
    texts = [f"kT = {one}" if wording.reduced else f"{one} K" for one in shown]
    start = texts[1] if np.isfinite(ends[0]) else "below the ladder"
    stop = texts[2] if np.isfinite(ends[1]) else "above the ladder"
    caution = "" if found.estimates.verdict.status == "ok" else " Mind the verdict."
    return [
        f"Melting temperature: {texts[0]} (from {start} to {stop}), where {melting.state} has half of the "
        f"population.{caution}"
    ]


def _listed(estimates: Estimates, visited: Bools) -> Ints:
    """States without frames are listed too, unless they are gaps in a numbering or cells of a large grid."""
    labels = estimates.states.simulation.coordinates.labels
    few = len(visited) <= _ROWS and estimates.states.kind != "labels"
    return np.arange(len(visited)) if few or estimates.groups or (labels and labels.names) else np.flatnonzero(visited)


def _settling_notes(estimates: Estimates) -> list[str]:
    settling, time = estimates.result.settling, estimates.wording.time
    if settling is None:
        return []
    takes = f"settles {time(settling.time)} after a swap" if settling.settled else "does not settle between swaps"
    left_out = f"the first {time(settling.discarded)} of each {time(settling.stay)} between two swaps were left out"
    return [f"The energy {takes}; {left_out}.", "MBAR and counting are not valid on random-swapping data."]


def _subtitle(estimates: Estimates) -> str:
    ensemble_paths, run = estimates.whole.ensemble_paths, estimates.whole.provenance.run
    source = estimates.whole.source
    if run:
        source = run.protocol.title
        if run.flattening:
            source = "Flattened" if len(estimates.result.free_energies) == 1 else f"Flattened, with {source}"
    frames = sum(ensemble_paths.lengths)
    ensembles = len(estimates.result.free_energies)
    numbers = {"walker": len(ensemble_paths.lengths), "ensemble": ensembles, "frame": frames}
    counts = [f"{count:,} {noun}{'' if count == 1 else 's'}" for noun, count in numbers.items()]
    if ensemble_paths.frame_time and ensemble_paths.frame_time.unit == "ps":
        counts.append(f"{frames * ensemble_paths.frame_time.value / 1000:.3g} ns in all")
    return f"{source}: {', '.join(counts)}"


def population_cell(value: float, low: float, high: float) -> tuple[str, str]:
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


def _mean_cell(mean: Mean) -> Cell:
    value, ends = mean.estimate
    if mean.unit == FRACTION and ends.tolist() == [0, 1]:
        return f"{value:.3g}", "never changed" if value in (0, 1) else "unknown"
    return number_cell(value, ends)


def number_cell(value: float, ends: Floats) -> Cell:
    low, high = ends
    if not np.isfinite(ends).all():
        return f"{value:.4g}", "unknown"
    decimals = min(max(0, 1 - math.floor(math.log10(max(high - low, 1e-9)))), 6)
    return f"{value:z.{decimals}f}", f"{low:z.{decimals}f} to {high:z.{decimals}f}"
