"""The command line of the peptide studies."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from xtram_workflows import run, status


def parser(description: str | None, name: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--preset", choices=("laptop", "paper"), default="laptop")
    parser.add_argument("--out", type=Path, default=Path("results") / name, help="the same command resumes there")
    parser.add_argument("--length", help="of each walker, in place of the preset's")
    parser.add_argument("--repeats", type=int, help="independent runs, in place of the preset's")
    parser.add_argument("--equilibration", help="in place of the preset's")
    parser.add_argument("--swap-interval", help="in place of the preset's")
    return parser


def simulate(system: dict[str, Any], sampling: dict[str, Any], given: argparse.Namespace, folder: Path) -> bool:
    """False on all MPI ranks but the first, which have nothing more to do."""
    changes = {
        key: value for key in ("length", "repeats", "equilibration", "swap_interval") if (value := getattr(given, key))
    }
    if run({"seed": 1, "system": system, "sampling": sampling | changes}, folder, progress=True) is None:
        return False
    state = status(folder)
    accepted = [share for share in state.acceptance if share is not None]
    swaps = (
        f", {min(accepted):.0%} to {max(accepted):.0%} accepted, {state.round_trips} round trips" if accepted else ""
    )
    print(f"{folder}: {state.walkers} walkers, {state.ns_per_day:,.0f} ns/day{swaps}")
    return True
