"""Every kind of file that is recognised, and what reads it."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.files import parse_numbers, structure_kind
from xtram_workflows.readers._candidates import SPREADSHEETS, Candidate, Found
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._npz import read_npz
from xtram_workflows.readers._openmm import read_openmm
from xtram_workflows.readers._openmmtools import read_openmmtools
from xtram_workflows.readers._plain import OTHER_TRAJECTORIES
from xtram_workflows.readers._pytram import SIDE_FILES, read_pytram
from xtram_workflows.readers._table import read_table, table_header
from xtram_workflows.readers._umbrella import is_there, read_umbrella, window_line
from xtram_workflows.readers.amber import is_text_trajectory, read_amber, read_amber_windows
from xtram_workflows.readers.gromacs import read_gromacs, read_lambdas, read_pull
from xtram_workflows.readers.lammps import TEMPER_HEADER, read_lammps
from xtram_workflows.readers.plumed import is_input, read_plumed
from xtram_workflows.recording import Simulation, join_repeats

_Read = Callable[[list[Path], Found, Hints], Simulation | None]
_TPR = "is a GROMACS input. Name the folder with the output of its run."
_A_TABLE = (
    "Write a table with the columns walker, step, temperature and energy (kcal/mol), and your coordinates or states"
)


@dataclass(frozen=True)
class Format:
    """``read`` gets the named files that fit, and returns None if they turn out to hold no simulation.

    ``advice`` follows such a file's name in the error, if nothing else can be read. ``unused`` says why it was passed
    over, unless its reader knows better.
    """

    name: str
    fits: Callable[[Candidate], object]
    read: _Read | None = None
    advice: str = ""
    unused: str = "not part of the simulation that was read"


def by_format(files: list[Path], known: dict[Path, str]) -> dict[str, list[Path]]:
    """``known`` remembers each file's format, so that none is opened twice."""
    found = defaultdict(list)
    for path in files:
        if path not in known:
            file, is_readable = Candidate(path), path.is_file() and os.access(path, os.R_OK)
            known[path] = next(one.name for one in FORMATS if one.fits(file)) if is_readable else "other"
        found[known[path]].append(path)
    return found


def _from_mdrun(file: Candidate) -> bool:
    text = file.text
    return "GROMACS" in text and bool(re.search(r"mdrun|Log file opened", text)) and not text.lstrip().startswith("#")


def _listed_names(file: Candidate) -> list[str]:
    return [line[0] for row in file.rows[:20] if (line := window_line(row))]


def _lists_windows(file: Candidate) -> bool:
    """Other programs' settings look alike, as "mass 1 15.999" does, but their first words are no file names."""
    names = _listed_names(file)
    are_files = any(re.search(r"[\d./]", name) or is_there(file.path, name) for name in names)
    is_other = file.fields or file.suffix == ".xvg"
    return len(names) > len(file.rows[:20]) / 2 and are_files and not is_other and not table_header(file.text)


def _read_metadata(paths: list[Path], found: Found, hints: Hints) -> Simulation:
    return read_umbrella(_only(paths), found, hints)


def _counts_steps(rows: Floats) -> bool:
    return len(rows) > 5 and bool((np.diff(rows[:, 0]) > 0).all())


def _lists_files(file: Candidate) -> bool:
    """As for gmx wham."""
    names = [re.fullmatch(r"(?i)[^=]*\.(tpr|xvg)(\.gz)?", row.partition("#")[0].strip(" \t,;\"'")) for row in file.rows]
    return bool(names) and all(names) and len({name[1].lower() for name in names if name}) == 1


def _refuse(words: str) -> _Read:
    def refuse(paths: list[Path], found: Found, hints: Hints) -> Simulation:
        raise InputError(f"{paths[0]} is from {words}.")

    return refuse


def _starts_with_integers(file: Candidate) -> bool:
    lines = file.rows[:50]
    try:
        rows = parse_numbers("\n".join(lines[:-1] or lines), file.path)
    except InputError:
        return False
    return (
        len(rows) > 0
        and rows.shape[1] >= 2
        and bool((rows[:, :2] == np.floor(rows[:, :2])).all())
        and not _counts_steps(rows)
    )


def _read_openmmtools(paths: list[Path], found: Found, hints: Hints) -> Simulation | None:
    stores = [read_openmmtools(path, found, hints) for path in paths]
    runs = [store for store in stores if store is not None]
    return join_repeats(runs) if runs else None


def _only(paths: list[Path]) -> Path:
    """A copy of the terminal's output may stand beside a log."""
    logs = [path for path in paths if "log" in path.name.lower()] or paths
    if len(logs) > 1:
        raise InputError(f"{logs[0]} and {logs[1]} each describe a simulation. Name the one to analyse.")
    return logs[0]


FORMATS = (
    Format(
        "gromacs",
        lambda file: _from_mdrun(file) and ("Input Parameters" in file.text or file.suffix == ".log"),
        read_gromacs,
        advice="is a GROMACS log without replica exchange. For a plain run, name its trajectory.",
        unused="the log of another run, or one with nothing needed",
    ),
    Format("mdrun's terminal output", _from_mdrun),
    Format(
        "amber",
        lambda file: re.search(r"^# *(Replica Exchange log|Rep#|exchange +\d)", file.text, re.MULTILINE),
        read_amber,
    ),
    Format(
        "temper",
        lambda file: TEMPER_HEADER.search(file.text),
        lambda logs, found, hints: read_lammps(_only(logs), found, hints),
    ),
    Format(
        "lammps log",
        lambda file: file.text.startswith("LAMMPS"),
        advice="is a LAMMPS log without temper's table of swaps. Name the folder with the universe log.",
    ),
    Format("dump", lambda file: file.text.startswith("ITEM:")),
    Format(
        "openmm",
        lambda file: "replica_0_state" in file.text[:200].lower(),
        lambda logs, found, hints: join_repeats([read_openmm(log, found, hints) for log in logs]),
    ),
    Format("restart", lambda file: file.is_netcdf and "AMBERRESTART" in file.start, unused="a restart file"),
    Format("netcdf", lambda file: file.is_netcdf, _read_openmmtools),
    Format(
        "namd",
        lambda file: file.suffix == ".history" and file.rows,
        _refuse(
            f"NAMD's replica exchange, which is not read. {_A_TABLE}: each .history file is one walker, with the "
            "step, the thermostat's temperature and the energy in columns 1, 3 and 5. For umbrella exchange, write a "
            "WHAM metadata file"
        ),
    ),
    Format(
        "charmm",
        lambda file: "Chemistry at HARvard" in file.text and re.search(r"(?i)CHARMM> +repd", file.text),
        _refuse(f"CHARMM's replica exchange, which is not read. {_A_TABLE}"),
    ),
    Format("trajectory", lambda file: file.binary_trajectory or file.suffix in OTHER_TRAJECTORIES),
    Format("amber text", lambda file: is_text_trajectory(file.text)),
    Format("structure", lambda file: structure_kind(file.path, file.text), unused="a structure that was not needed"),
    Format(
        "metadata",
        lambda file: _lists_windows(file) and any(is_there(file.path, name) for name in _listed_names(file)),
        _read_metadata,
    ),
    Format(
        "table",
        lambda file: (
            not file.fields and file.suffix != ".xvg" and table_header(file.text) and "&cntrl" not in file.text.lower()
        ),
        lambda paths, _, hints: join_repeats([read_table(path, hints) for path in paths]),
    ),
    Format(
        "npz",
        lambda file: file.suffix == ".npz",
        lambda paths, _, hints: join_repeats([read_npz(path, hints) for path in paths]),
    ),
    Format("kernels", lambda file: file.fields and "SET action OPES" in file.text, unused="not needed for reweighting"),
    Format(
        "deltafs",
        lambda file: any(name.startswith("DeltaF_") for name in file.fields),
        unused="not needed beside the printed bias",
    ),
    Format(
        "hills",
        lambda file: "height" in file.fields and any(name.startswith("sigma_") for name in file.fields),
        lambda _, found, hints: read_plumed(found, hints),
        unused="not needed beside the printed bias",
    ),
    Format(
        "colvar",
        lambda file: file.fields[:1] == ["time"],
        lambda _, found, hints: read_plumed(found, hints),
        advice=(
            "is a time series with no bias in it. Put PLUMED's input beside it, or for umbrella sampling name a "
            "metadata file with lines 'series centre k'. If nothing was biased, set --bias none."
        ),
    ),
    Format(
        "plumed input", lambda file: is_input(file.text), advice="is PLUMED's input. Name the folder with its output."
    ),
    Format("dhdl", lambda file: re.search(r'@ *title +"dH/d|legend +"\\xD\\f\{\}H', file.text), read_lambdas),
    Format(
        "list",
        _lists_files,
        lambda _, found, hints: read_pull(found, hints),
        advice="is one of gmx wham's lists. Name the other too.",
    ),
    Format(
        "pull", lambda file: re.search(r'@ *title +"Pull ', file.text), lambda _, found, hints: read_pull(found, hints)
    ),
    Format(
        "awh",
        lambda file: re.search(r'@ *title +"AWH', file.text),
        advice="is from AWH, whose bias is not read. gmx awh gives its profile.",
    ),
    Format(
        "colvars",
        lambda file: ".colvars." in file.path.name,
        advice="is from Colvars. For umbrella sampling, name a metadata file with lines 'series centre k'.",
    ),
    Format(
        "series",
        lambda file: file.suffix == ".xvg" or file.fields,
        advice="is a time series. For umbrella sampling, name a metadata file with lines 'series centre k'.",
    ),
    Format(
        "amber input",
        lambda file: "&cntrl" in file.text.lower(),
        lambda _, found, hints: read_amber_windows(found, hints),
    ),
    Format(
        "disang",
        lambda file: "&rst" in file.text.lower(),
        advice=(
            "has Amber's restraints. Put the input or output files that name DISANG and DUMPAVE beside it, or name a "
            "metadata file with lines 'series centre k', where k is twice rk2."
        ),
    ),
    Format("spreadsheet", lambda file: file.suffix in SPREADSHEETS, advice="is a spreadsheet. Save it as CSV."),
    Format(
        "pytram",
        lambda file: file.path.stem.lower() not in SIDE_FILES and _starts_with_integers(file),
        lambda paths, found, hints: read_pytram(paths, found.files, hints),
    ),
    Format("metadata without its files", _lists_windows, _read_metadata),
    Format("tpr", lambda file: file.suffix == ".tpr", advice=_TPR, unused="not needed beside the logs"),
    Format("other", lambda file: True, unused="not needed, or of no kind that xtram reads"),
)
"""A file has the first format that fits it, and the first format that can be read decides what the whole is."""
