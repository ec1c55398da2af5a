"""A comparison of runs: as text, as JSON, and as a report that opens with it."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Console
from rich.text import Text

from xtram_workflows.analysis import ComparedRuns
from xtram_workflows.files import printable
from xtram_workflows.report._drawing import COLOURS, labelled, literal
from xtram_workflows.report._folder import NUMBERS, TABLES
from xtram_workflows.report._html import Opening, ReportFigure, png_of, write_report
from xtram_workflows.report._json import as_dict, scalar_as_dict, verdict_as_dict
from xtram_workflows.report._summary import (
    OF_THE_MODEL,
    ReportTable,
    Summary,
    conformer_table,
    medium_notes,
    number_cell,
    population_cell,
)
from xtram_workflows.report._tables import as_csv
from xtram_workflows.report._terminal import captured, print_tables, print_verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEANING = (
    "A state's free energy is -ln(p / (1 - p)), so it is measured against all other states. A negative difference "
    "means that the state has gained."
)


def comparison_as_dict(compared: ComparedRuns) -> dict[str, Any]:
    return {
        "states": compared.states,
        "runs": [{"name": name} | as_dict(found) for name, found in compared.runs.items()],
        "differences": [
            {"run": run, "reference": compared.reference, "state": state} | scalar_as_dict(estimate)
            for run, state, estimate in compared.differences
        ],
        "melting_differences": [
            {"run": run, "reference": compared.reference} | scalar_as_dict(estimate)
            for run, estimate in compared.melting_differences.items()
        ],
        "verdict": verdict_as_dict(compared.verdict, compared.runs[compared.reference].estimates.printed),
        "warnings": compared.warnings,
    }


def comparison_as_text(compared: ComparedRuns) -> str:
    def show(console: Console) -> None:
        summary = _summary_of(compared)
        print_tables(summary.tables, console)
        for note in summary.notes + [f"Warning: {one}" for one in summary.warnings]:
            console.print(Text(printable(note)))
        print_verdict(summary.status, summary.reasons, console)

    return captured(show, 120)


def write_comparison(compared: ComparedRuns, folder: Path) -> Path:
    rows = [(run, compared.reference, state, value, *ends) for run, state, (value, ends) in compared.differences]
    files = {
        f"{TABLES}/differences.csv": as_csv(("run", "reference", "state", "difference (kT)", "low", "high"), rows),
        NUMBERS: json.dumps(comparison_as_dict(compared), indent=1).encode(),
    }
    png = png_of(partial(_draw_populations, compared), (6.4, 4.0))
    figure = ReportFigure("comparison", "The runs side by side", "Bars are populations, and lines 95 % intervals.", png)
    return write_report(compared.runs, folder, Opening(_summary_of(compared), figure, files))


def _summary_of(compared: ComparedRuns) -> Summary:
    names, first = list(compared.runs), compared.runs[compared.reference].estimates
    populations = [compared.populations(name) for name in names]
    cells = {(run, state): number_cell(*estimate) for run, state, estimate in compared.differences}
    tables = [
        ReportTable(
            "Populations",
            ["state", *(f"{name} {found.estimates.chosen.name}" for name, found in compared.runs.items())],
            [
                (state, [population_cell(values[k], *ends[k]) for values, ends in populations])
                for k, state in enumerate(compared.states)
            ],
        ),
        ReportTable(
            f"Free energies in kT, less those in {compared.reference}",
            ["state", *names[1:]],
            [(state, [cells[run, state] for run in names[1:]]) for state in compared.states],
        ),
        *_melting_table(compared),
        *([conformer_table(first)] if first.states.conformers else []),
    ]
    conditions = first.states.definitions.conditions if first.states.definitions else {}
    notes = [f"{name}: {text}" for name, text in conditions.items()] + [_MEANING]
    notes += [f"In {name}: {note}" for name, found in compared.runs.items() for note in medium_notes(found.estimates)]
    notes.append(OF_THE_MODEL)
    verdict = compared.verdict
    return Summary(
        f"{len(names)} runs on common states",
        tables,
        [],
        notes,
        [],
        verdict.status,
        verdict.reasons,
        "",
        compared.warnings,
    )


def _melting_table(compared: ComparedRuns) -> list[ReportTable]:
    meltings = {name: found.melting for name, found in compared.runs.items() if found.melting}
    if not any(one.temperature for one in meltings.values()):
        return []
    rows = []
    for name, melting in meltings.items():
        difference = compared.melting_differences.get(name)
        own = number_cell(*melting.temperature) if melting.temperature else ("not within the ladder", "")
        rows.append((name, [own, number_cell(*difference) if difference else ("", "")]))
    unit = "kT" if compared.runs[compared.reference].estimates.wording.reduced else "K"
    return [
        ReportTable(f"Melting temperatures in {unit}", ["run", "temperature", f"less {compared.reference}'s"], rows)
    ]


def _draw_populations(compared: ComparedRuns, ax: Axes) -> None:
    width, places = 0.8 / len(compared.runs), np.arange(len(compared.states))
    for number, name in enumerate(compared.runs):
        values, ends = compared.populations(name)
        centers, hatch = places - 0.4 + (number + 0.5) * width, "//" * (number >= len(COLOURS))
        ax.bar(centers, values, width, color=COLOURS[number % len(COLOURS)], hatch=hatch, label=f" {literal(name)}")
        ax.vlines(centers, *ends.T, color="black", linewidth=1)
    ax.set_xticks(places, [literal(state) for state in compared.states])
    ax.legend(frameon=False)
    labelled(ax, "state (name)", "population (fraction)")
