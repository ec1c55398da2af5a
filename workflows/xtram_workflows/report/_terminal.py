"""Results in a terminal. Everything goes through ``Text``, so that no name is taken for markup."""

from __future__ import annotations

import io

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from xtram_workflows.analysis import Estimates
from xtram_workflows.files import printable
from xtram_workflows.report._summary import summarize

_COLOURS = {"ok": "green", "doubtful": "yellow", "unreliable": "red"}


def print_analysis(estimates: Estimates, console: Console) -> None:

    summary = summarize(estimates)
    console.print(Text(summary.subtitle))
    console.print(Text(f"{summary.title}, with 95 % intervals", "bold"))
    table = Table("state", *summary.methods, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name, cells in summary.rows:
        table.add_row(
            Text(printable(name)),
            *(Text.assemble(value, (f" ({ends})" if ends else "", "dim")) for value, ends in cells),
        )
    console.print(table)
    for note in summary.notes:
        console.print(Text(note))
    console.print(Text.assemble("Verdict: ", (summary.status, f"bold {_COLOURS[summary.status]}")))
    for reason in summary.reasons:
        console.print(Text(f"- {printable(reason)}"))


def as_text(estimates: Estimates) -> str:
    text = io.StringIO()
    print_analysis(estimates, Console(file=text, width=100, force_jupyter=False, color_system=None))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
