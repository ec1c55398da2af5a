"""Columns of a table that name things: each row's walker and state."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram.data import MAX_STATES
from xtram.numerics import Ints
from xtram_workflows.files._delimited import Columns
from xtram_workflows.files._numbers import indices, natural_order


def state_labels(columns: Columns) -> tuple[Ints, list[str] | None]:
    """Numbers stay as they are. Names are numbered in their natural order."""
    cells = columns.labels("state")
    if cells.dtype.kind == "f":
        return indices(np.maximum(cells, -1), columns.path, "state", MAX_STATES, -1), None
    return _numbered(columns, "state", cells)


def rows_of_walkers(columns: Columns) -> list[Ints]:
    numbers = _numbered(columns, "walker", columns.labels("walker"))[0]
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])


def _numbered(columns: Columns, name: str, cells: NDArray[Any]) -> tuple[Ints, list[str]]:
    if (empty := np.isnan(cells) if cells.dtype.kind == "f" else cells == "").any():
        raise InputError(f"{columns.path}, data row {empty.argmax() + 1}: the {name} is empty.")
    distinct, numbers = np.unique(cells, return_inverse=True)
    names = [str(one) for one in distinct]
    order = sorted(range(len(names)), key=lambda k: distinct[k] if cells.dtype.kind == "f" else natural_order(names[k]))
    return np.argsort(order)[numbers], [names[k] for k in order]
