"""Results in a terminal. Everything goes through ``Text``, so that no name is taken for markup."""

from __future__ import annotations

import io
from collections.abc import Callable
from functools import partial

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from xtram_workflows.analysis import ReportData
from xtram_workflows.files import printable
from xtram_workflows.report._summary import ReportTable, summarize

_COLOURS = {"ok": "green", "doubtful": "yellow", "unreliable": "red"}


def print_analysis(found: ReportData, console: Console) -> None:
    summary = summarize(found)
    for line in summary.files:
        console.print(Text(printable(line), "dim"))
    console.print(Text(summary.subtitle))
    print_tables(summary.tables, console)
    for note in summary.statements + summary.notes:
        console.print(Text(printable(note)))
    print_verdict(summary.status, summary.reasons, console)
    if summary.outlook:
        console.print(Text(summary.outlook))


def print_tables(tables: list[ReportTable], console: Console) -> None:
    for number, shown in enumerate(table for table in tables if not table.minor):
        title = printable(shown.title) + ", with 95 % intervals" * shown.has_intervals
        console.print(Text("\n" * bool(number) + title, "bold"))
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=not shown.has_intervals)
        for header in shown.headers:
            table.add_column(Text(printable(header)), overflow="fold")
        for name, cells in shown.rows:
            table.add_row(
                Text(printable(name)),
                *(Text.assemble(value, (f" ({ends})" if ends else "", "dim")) for value, ends in cells),
            )
        console.print(table)


def print_verdict(status: str, reasons: list[str], console: Console) -> None:
    console.print(Text.assemble("Verdict: ", (status, f"bold {_COLOURS[status]}")))
    for reason in reasons:
        console.print(Text(f"- {printable(reason)}"))


def as_text(found: ReportData) -> str:
    return captured(partial(print_analysis, found), 100)


def captured(show: Callable[[Console], None], width: int) -> str:
    text = io.StringIO()
    show(Console(file=text, width=width, force_jupyter=False, color_system=None))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
