"""Amber's rem.log."""

from __future__ import annotations

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.files import finite, head, stacked, try_numbers, whole_lines
from xtram_workflows.readers._notes import ReaderNotes

_OTHER_KINDS = {
    "# Dimension": "multi-dimensional",
    "REMD group": "multi-dimensional",
    "Neibr#": "Hamiltonian",
    "N_prot": "pH",
    "N_elec": "redox",
    "RXSGLD": "self-guided Langevin (RXSGLD)",
}
_WIDTHS = ((2, 10, 10, 10, 10, 10, 10, 8), (2, 12, 10, 15, 10, 10, 10, 8))  # by Amber's version
ENERGY, BEFORE, AFTER = range(3)
_UNUSABLE = {
    r"# *HYBRID REMD": "hybrid-solvent exchange, whose Eptot is not the energy that was sampled",
    r"# *Reservoir REMD|^ *\d+ .* [1-9]\d* *$": "reservoir exchange, in which a walker's coordinates are replaced",
}


def read_rem_log(path: Path, notes: ReaderNotes) -> Floats:
    """(exchanges, walkers, 3): Eptot, the Temp0 that it was sampled at, and NewTemp0."""
    start = head(path, 1 << 18)
    for mark, kind in _OTHER_KINDS.items():
        if mark in start:
            raise InputError(
                f"{path} is from {kind} replica exchange, and lacks each frame's energy in the other ensembles."
            )
    for mark, kind in _UNUSABLE.items():
        if re.search(mark, start[: start.rfind("\n")], re.MULTILINE):
            raise InputError(
                f"{path} is from {kind}. Sort the trajectories by temperature with cpptraj, and name the coldest alone."
            )
    sections = re.split(r"^# *exchange.*\n", start, flags=re.MULTILINE)
    if len(sections) < 3 or not (walkers := len([line for line in sections[1].splitlines() if line.strip()])):
        raise InputError(f"{path} has fewer than two exchanges, so no dynamics yet.")
    parts, exchanges = [], 0
    for block in whole_lines(path, notes):
        exchanges += block.count("# exchange")
        rows = try_numbers(block)
        parts.append(rows[:, 3:6] if rows is not None and rows.shape[1] >= 7 else _fixed_width(block, path))
    rows = finite(stacked(parts, path), path, "value")
    if len(rows) < exchanges * walkers:
        notes.cut_off(path)
    if not max(2, exchanges - 1) * walkers <= len(rows) <= exchanges * walkers:
        raise InputError(f"{path} has {len(rows)} rows for {exchanges} exchanges of {walkers} walkers.")
    blocks = rows[: len(rows) // walkers * walkers].reshape(-1, walkers, 3)
    if (broken := (blocks[1:, :, BEFORE] != blocks[:-1, :, AFTER]).any(axis=1)).any():
        raise InputError(f"{path}: Temp0 in exchange {broken.argmax() + 2} is not the NewTemp0 of the one before.")
    return blocks


def _fixed_width(block: str, path: Path) -> Floats:
    """Large energies touch the field before them, and walker 100 prints as asterisks."""
    spans = {sum(widths): [slice(*ends) for ends in pairwise(np.cumsum(widths)[2:6].tolist())] for widths in _WIDTHS}
    values: list[float] = []
    for line in block.splitlines():
        if line.strip() and not line.lstrip().startswith("#"):
            try:
                energy, before, after = spans[len(line.rstrip())]
                values += (float(line[energy]), float(line[before]), float(line[after]))
            except (KeyError, ValueError):
                raise InputError(f"{path}: cannot read the energy and temperatures in {line.strip()[:80]!r}.") from None
    return np.array(values).reshape(-1, 3)
