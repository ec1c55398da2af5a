"""The user's own state for each frame."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from xtram import InputError
from xtram.data import per_walker, state_numbers
from xtram.numerics import Ints
from xtram_workflows.files import (
    Notes,
    find_header,
    guarded,
    head,
    read_columns,
    read_numbers,
    rows_of_walkers,
    state_labels,
)

LabelSource = str | os.PathLike[str] | Iterable[ArrayLike]


def load_labels(given: LabelSource, lengths: list[list[int]]) -> tuple[list[Ints], list[str] | None]:
    """From arrays, a table with walker and state, text with a column for each walker, or a .npy file with a row each.

    ``lengths`` are the walkers' lengths that would do.
    """
    names, origin = None, "labels"
    if isinstance(given, str | os.PathLike):
        path, origin = Path(given), os.fspath(given)
        if path.suffix.lower() == ".npy":
            given = np.atleast_2d(guarded(path, lambda: np.load(path, allow_pickle=False)))
        elif header := find_header(head(path), ("walker", "state"), 2):
            columns = read_columns(path, header, Notes())
            states, names = state_labels(columns)
            given = [states[rows] for rows in rows_of_walkers(columns)]
        else:
            given = read_numbers(path, Notes()).T
    arrays = per_walker(origin, given, 1)
    found = [len(array) for array in arrays]
    if found not in lengths:
        raise InputError(
            f"{origin} has {len(found)} walkers of {_span(found)} frames, but the simulation has {len(lengths[0])} of "
            f"{_span(lengths[0])}."
        )
    return np.split(state_numbers(arrays), np.cumsum(found)[:-1]), names


def _span(lengths: list[int]) -> str:
    return " to ".join(map(str, sorted({min(lengths), max(lengths)})))
