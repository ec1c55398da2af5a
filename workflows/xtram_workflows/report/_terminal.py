"""Results in a terminal. Everything goes through ``Text``, so that no name is taken for markup."""

from __future__ import annotations

import io

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from xtram_workflows.analysis import ReportData
from xtram_workflows.files import printable
from xtram_workflows.report._summary import summarize

_COLOURS = {"ok": "green", "doubtful": "yellow", "unreliable": "red"}


def print_analysis(found: ReportData, console: Console) -> None:
    summary = summarize(found)
    for line in summary.files:
        console.print(Text(printable(line), "dim"))
    console.print(Text(summary.subtitle))
    for number, shown in enumerate(table for table in summary.tables if not table.minor):
        console.print(Text("\n" * bool(number) + f"{shown.title}, with 95 % intervals", "bold"))
        table = Table(*shown.headers, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for name, cells in shown.rows:
            table.add_row(
                Text(printable(name)),
                *(Text.assemble(value, (f" ({ends})" if ends else "", "dim")) for value, ends in cells),
            )
        console.print(table)
    for note in summary.statements + summary.notes:
        console.print(Text(printable(note)))
    console.print(Text.assemble("Verdict: ", (summary.status, f"bold {_COLOURS[summary.status]}")))
    for reason in summary.reasons:
        console.print(Text(f"- {printable(reason)}"))
    if summary.outlook:
        console.print(Text(summary.outlook))


def as_text(found: ReportData) -> str:
    text = io.StringIO()
    print_analysis(found, Console(file=text, width=100, force_jupyter=False, color_system=None))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
