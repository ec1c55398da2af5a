"""The main job in one call."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from xtram import InputError
from xtram_workflows.commands.analysis import Analysis, diagnostics_of
from xtram_workflows.commands.analyze import analyze
from xtram_workflows.commands.run import run
from xtram_workflows.report import check_report_folder, write_report
from xtram_workflows.storage import check_claimable, is_run

_SWAP_INTERVALS = {"random-swapping": "10 ps", "remd": "1 ps"}


def demo(
    out: str | os.PathLike[str] = "xtram-demo",
    *,
    seed: int | None = None,
    length: str | None = None,
    progress: bool = False,
) -> dict[str, Analysis]:
    """Simulate biased alanine dipeptide in implicit water with random swapping and with REMD, and report on both.

    Parameters
    ----------
    out
        The folder for the two runs and the report.
    seed
        By default a new one.
    length
        Of each of four walkers, like "5 ns". By default 2.5 ns, or as much of it as fits into 80 seconds.
    progress
        Whether to show the progress on standard error.

    Returns
    -------
    dict
        An `Analysis` under "random-swapping" and one under "remd".
    """
    folder = Path(out)
    if not any(is_run(folder / protocol) for protocol in _SWAP_INTERVALS):
        if is_run(folder):
            raise InputError(f"{folder} holds a run. Name a new or empty folder for the demo.")
        check_claimable(folder)
    check_report_folder(folder)
    # Heavier hydrogens double the time step and leave the populations as they are.
    system = {"name": "alanine-dipeptide", "solvent": "implicit", "hydrogen_mass": "3 amu"}
    sampling = {
        "temperatures": {"min": "300 K", "max": "600 K", "count": 4},
        "timestep": "4 fs",
        "equilibration": "10 ps",
        **({"length": length} if length else {"length": "2.5 ns", "wall_time": "80 s"}),
    }
    analyses = {}
    for number, (protocol, interval) in enumerate(_SWAP_INTERVALS.items()):
        check_claimable(folder / protocol)
        study = {
            "seed": None if seed is None else 2 * seed + number,  # apart, so that the two runs are independent
            "system": system,
            "sampling": sampling | {"protocol": protocol, "swap_interval": interval},
        }
        if progress:
            print(f"Run {number + 1} of 2: {protocol}", file=sys.stderr)
        run(study, folder / protocol, progress=progress)
        analyses[protocol] = analyze(folder / protocol, temperature="300 K", states="basins")
    write_report({protocol: diagnostics_of(analysis) for protocol, analysis in analyses.items()}, folder)
    return analyses
