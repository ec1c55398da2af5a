"""Macrostates: named sums of states, which are what a caller reports in place of the states."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from xtram.data._validate import whole_number
from xtram.errors import InputError
from xtram.numerics import Bools, Ints

Groups = Iterable[Iterable[int]] | Mapping[Any, Iterable[int]]
"""Lists of state numbers, with names or without."""


class Macrostates(dict[str, Ints]):
    """The state numbers of each, by its name. Those that were given no names are numbered."""

    def __init__(self, groups: Groups) -> None:
        named = groups.items() if isinstance(groups, Mapping) else enumerate(groups)
        super().__init__((str(name), _members(group)) for name, group in named)
        if not self:
            raise InputError("There are no groups.")

    def marks(self, states: Ints) -> Bools:
        """(macrostates, states): which of these states each holds."""
        return np.array([np.isin(states, members) for members in self.values()])

    def dividing(self, states: Ints) -> list[Bools]:
        """The marks of those that hold some of these states, but not all."""
        return [marks for marks in self.marks(states) if marks.any() and not marks.all()]


def _members(group: Iterable[int]) -> Ints:
    if not isinstance(group, Iterable):
        raise InputError(f"Each group must be a list of state numbers, not {group!r}.")
    return np.array([whole_number("A state number in a group", state, 0) for state in group], dtype=int)
