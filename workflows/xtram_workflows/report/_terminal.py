"""Results in a terminal. Everything goes through ``Text``, so that no name is taken for markup."""

from __future__ import annotations

import io
from datetime import timedelta

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from xtram_workflows.analysis import Estimates
from xtram_workflows.files import printable
from xtram_workflows.report._summary import summarize
from xtram_workflows.storage import Status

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


def print_status(status: Status, console: Console) -> None:
    lines = {"state": status.state + (", in set-up" if not status.walkers else ""), "protocol": status.protocol}
    lines["progress"] = (
        f"{status.progress:.1%}: {status.steps:,} steps of each of {status.walkers} walkers, {status.frames:,} frames"
    )
    if status.ns_per_day:
        lines["speed"] = f"{status.ns_per_day:,.0f} ns/day over all walkers"
    if status.seconds_left:
        lines["time left"] = str(timedelta(seconds=round(status.seconds_left)))
    lines["hardware"] = f"{status.hardware.get('platform', 'compiled model')}, {status.hardware['workers']} worker(s)"
    if status.swap_steps:
        lines |= {"swaps": f"every {status.swap_steps} steps", "round trips": str(status.round_trips)}
    if status.retries:
        lines["retries"] = f"{len(status.retries)} after a NaN, the last from step {status.retries[-1]['step']}"
    for name, text in lines.items():
        console.print(Text.assemble((f"{name:<13}", "bold"), printable(text)))
    if status.swap_steps:
        table = Table("ensembles", "temperatures", "acceptance", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for k, accepted in enumerate(status.acceptance):
            pair = "{:.5g} - {:.5g}".format(*status.temperatures[k : k + 2])
            table.add_row(f"{k} - {k + 1}", pair, "none tried" if accepted is None else f"{accepted:.0%}")
        console.print()
        console.print(table)
