"""dhdl.xvg files: each frame's energy in other λ states, less that in its own."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_workflows.files import Series, finite, head, indices, latest, read_series
from xtram_workflows.readers._notes import ReaderNotes

DIFFERENCE = r"\xD\f{}H"
STATE = "Thermodynamic state"
ALL_NEIGHBOURS = "Set calc-lambda-neighbors = -1, and run again or use mdrun -rerun."
_ZERO = 0.1  # kJ/mol, which rounding may leave of a frame's ΔH to its own state


@dataclass(frozen=True)
class LambdaFile:
    """``differences`` are (frames, targets) in kJ/mol, and NaN where they were not written.

    ``states`` has each frame's.
    """

    path: Path
    times: Floats
    targets: list[str]
    differences: Floats
    temperature: float | None
    states: Ints


def read_files(paths: list[Path], notes: ReaderNotes) -> list[LambdaFile]:
    """One for each run, whatever its parts, all with the same targets, in the order of their states."""
    files = [_read(path, read_series(path, notes), notes) for path in paths]
    is_whole = all(one.targets == files[0].targets and one.states.max() < len(one.targets) for one in files)
    parts = defaultdict(list)
    for one in files if is_whole else _widened(files):
        parts[one.path.parent, re.sub(r"\.part\d+", "", one.path.name)].append(one)
    runs = [reduce(_followed, sorted(own, key=lambda one: one.times[0])) for own in parts.values()]
    return sorted(_with_states(runs), key=lambda one: int(one.states[0]))


def _read(path: Path, series: Series, notes: ReaderNotes) -> LambdaFile:
    """The states are -1 where no line tells."""
    subtitle = "".join(re.findall(r'@ *subtitle +"(.*)"', head(path)))
    columns = [k for k, name in enumerate(series.names) if name.startswith(DIFFERENCE)]
    if len(columns) < 2:
        raise InputError(f"{path} has no energies in the other λ states. {ALL_NEIGHBOURS}")
    temperature, state = (re.search(pattern, subtitle) for pattern in (r"T = (\d+\.?\d*)", r"state (\d{1,6})"))
    states = np.full(len(series.times), int(state[1]) if state else -1)
    if STATE in series.names:
        states = indices(series[STATE], path, "state", len(columns))
    # A clash in a far state may overflow, and then the frame is impossible there.
    differences = series.values[:, columns]
    differences[np.isnan(differences) | (differences > 1e30)] = np.inf
    finite(np.minimum(differences, 0), path, "energy")
    notes.use(path, f"the {len(columns)} columns of ΔH")
    targets = [series.names[k] for k in columns]
    return LambdaFile(path, series.times, targets, differences, temperature and float(temperature[1]), states)


def _widened(files: list[LambdaFile]) -> list[LambdaFile]:
    """Each has only the states round its own, as by default. The zero column tells where that is among them."""
    firsts, known = [], dict[int, LambdaFile]()
    labels: dict[int, str] = {}
    for one in files:
        state, zeros = int(one.states[0]), _zero_columns(one)
        if state < 0 or not zeros:
            raise InputError(
                f"{one.path} has other λ states than the other files, and does not say which. {ALL_NEIGHBOURS}"
            )
        firsts.append(state - min(zeros, key=lambda column: abs(column - min(state, len(one.targets) // 2))))
        for number, label in enumerate(one.targets, start=firsts[-1]):
            if labels.setdefault(number, label) != label or number < 0:
                raise InputError(
                    f"{known.get(number, files[0]).path} and {one.path} do not have their energies in the same λ "
                    "states. If they are two legs, name the folder of one."
                )
            known.setdefault(number, one)
    targets = [labels.get(number, "") for number in range(max(labels) + 1)]
    margins = ((first, len(targets) - first - len(one.targets)) for one, first in zip(files, firsts, strict=True))
    return [
        replace(one, targets=targets, differences=np.pad(one.differences, ((0, 0), margin), constant_values=np.nan))
        for one, margin in zip(files, margins, strict=True)
    ]


def _zero_columns(file: LambdaFile) -> list[int]:
    sizes = np.abs(file.differences).max(axis=0)
    return [int(column) for column in np.flatnonzero(sizes <= min(np.nanmin(sizes) + 1e-3, _ZERO))]


def _followed(first: LambdaFile, second: LambdaFile) -> LambdaFile:
    """The parts that -noappend writes."""
    times, differences, states = (
        np.concatenate([getattr(one, name) for one in (first, second)]) for name in ("times", "differences", "states")
    )
    kept = latest(times)
    return replace(first, times=times[kept], differences=differences[kept], states=states[kept])


def _with_states(files: list[LambdaFile]) -> list[LambdaFile]:
    """A file's own state has a ΔH of zero. Several may be the same state, and go to the files in their order."""
    taken, known = set(), []
    for one in files:
        if one.states.min() < 0 and (zeros := _zero_columns(one)):
            state = next((k for k in zeros if k not in taken), zeros[0])
            taken.add(state)
            one = replace(one, states=np.full(len(one.times), state))
        own = one.differences[np.arange(len(one.times)), one.states]
        if one.states.min() < 0 or not np.median(np.abs(own)) <= _ZERO:
            raise InputError(f"In {one.path} the ΔH to its own λ state is not zero. {ALL_NEIGHBOURS}")
        known.append(one)
    return known
