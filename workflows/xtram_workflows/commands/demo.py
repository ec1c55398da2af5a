"""The main job in one call."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

from xtram import InputError
from xtram_workflows.commands.analysis import Analysis, report_data_of
from xtram_workflows.commands.analyze import analyze
from xtram_workflows.commands.run import run
from xtram_workflows.report import check_report_folder, write_report
from xtram_workflows.storage import check_claimable, is_run

_COMMON = {"timestep": "4 fs", "repeats": "auto", "length": "40 ns", "wall_time": "10 min"}
# The lag outlasts the recrossings of a barrier, so that xTRAM can make up for the start that all walkers share.
_ANALYSIS = {"temperature": "300 K", "states": "basins", "lag": "2 ps"}
_HEATED = {
    "temperatures": {"min": "300 K", "max": "600 K", "count": 4},
    "frame_interval": "1 ps",
    "equilibration": "20 ps",
}
_RUNS: dict[str, dict[str, Any]] = {
    "random-swapping": _HEATED | {"protocol": "random-swapping", "swap_interval": "10 ps", "target_error": 0.03},
    "remd": _HEATED | {"protocol": "remd", "swap_interval": "1 ps", "target_error": 0.025},
    "flattened": {"temperatures": "300 K", "flatten": "backbone", "pilot": "25 ps", "target_error": 0.02},
}


def demo(
    out: str | os.PathLike[str] = "xtram-demo",
    *,
    seed: int | None = None,
    length: str | None = None,
    progress: bool = False,
) -> dict[str, Analysis]:
    """Simulate biased alanine dipeptide in implicit water in three ways, and report on all.

    Parameters
    ----------
    out
        The folder for the runs and the report.
    seed
        By default a new one.
    length
        Of each walker, like "5 ns". By default each run goes on until it is "ok" and precise: to ±0.03 for random
        swapping, ±0.025 for REMD and ±0.02 for the flattened run.
    progress
        Whether to show the progress on standard error.

    Returns
    -------
    dict
        An `Analysis` under each of "random-swapping", "remd" and "flattened".

    Examples
    --------
    >>> list(xtram_workflows.demo("demo", length="20 ps"))
    ['random-swapping', 'remd', 'flattened']
    """
    folder = Path(out)
    if not any(is_run(folder / name) for name in _RUNS):
        if is_run(folder):
            raise InputError(f"{folder} holds a run. Name a new or empty folder for the demo.")
        check_claimable(folder)
    check_report_folder(folder)
    # Heavier hydrogens double the time step and leave the populations as they are.
    system = {"name": "alanine-dipeptide", "solvent": "implicit", "hydrogen_mass": "3 amu"}
    seeds = {} if seed is None else {"flattened": seed, "random-swapping": 2 * seed, "remd": 2 * seed + 1}
    analyses = {}
    for number, (name, usual) in enumerate(_RUNS.items(), start=1):
        check_claimable(folder / name)
        sampling = _COMMON | usual
        if length:
            sampling = {key: value for key, value in sampling.items() if key not in ("wall_time", "target_error")} | {
                "length": length
            }
        if progress:
            print(f"Run {number} of {len(_RUNS)}: {name}", file=sys.stderr)
        run(
            {"seed": seeds.get(name), "system": system, "sampling": sampling, "analysis": _ANALYSIS},
            folder / name,
            progress=progress,
        )
        analyses[name] = analyze(folder / name)
    write_report({name: report_data_of(analysis) for name, analysis in analyses.items()}, folder)
    return analyses
