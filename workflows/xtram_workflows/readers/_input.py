"""A file that is to be recognised, and all the files that were found."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from xtram import InputError
from xtram_workflows.files import STRUCTURES, binary_kind, fields_of, head, unpacked_name
from xtram_workflows.readers._options import ReaderOptions

SPREADSHEETS = (".xlsx", ".xls", ".ods")
_TOLD_BY_SUFFIX = {*STRUCTURES, *SPREADSHEETS, ".npz", ".edr", ".tpr", ".cpt", ".mdp", ".itp", ".ndx", ".xml"}
_TOLD_BY_SUFFIX |= {".png", ".html", ".json", ".py", ".sh", ".h5", ".hdf5", ".xyz", ".arc"}
_LETTER = re.compile(r"[a-df-zA-DF-Z]")
_LINES_OF_NUMBERS = 50  # enough to recognise a table by
_SURELY_WHOLE = 30_000  # characters: a longer head may end in the middle of a line


@dataclass(frozen=True)
class Candidate:
    """It is opened only if its suffix does not settle the matter."""

    path: Path

    @property
    def suffix(self) -> str:
        return unpacked_name(self.path).suffix.lower()

    @cached_property
    def start(self) -> str:
        try:
            return "" if self.suffix in _TOLD_BY_SUFFIX else head(self.path)
        except InputError:  # a damaged archive, which matters only if a reader asks for it
            return ""

    @cached_property
    def binary_trajectory(self) -> str | None:
        return None if self.suffix in _TOLD_BY_SUFFIX else binary_kind(self.path)

    @property
    def is_netcdf(self) -> bool:
        return self.start.startswith("CDF") or self.start[1:4] == "HDF"

    @cached_property
    def text(self) -> str:
        """The start, to a little beyond its last word, which spares searching numbers. Nothing for a binary file."""
        if self.is_netcdf or ("\0" in self.start and not self.start.startswith("#")):  # a crash leaves zeros in text
            return ""
        last = _LETTER.search(self.start[::-1])
        cut = len(self.start) - last.start() if last else 0
        lines = self.start[cut:].split("\n", _LINES_OF_NUMBERS)
        return self.start[:cut] + "\n".join([*lines[:-1], ""] if len(lines) > _LINES_OF_NUMBERS else lines)

    @cached_property
    def rows(self) -> list[str]:
        """The first lines that hold more than a comment."""
        lines = self.text.split("\n")[: -1 if len(self.text) > _SURELY_WHOLE else None]
        return [line for line in lines if line.partition("#")[0].strip(" \t,;")]

    @cached_property
    def fields(self) -> list[str]:
        return fields_of(self.text)


@dataclass(frozen=True)
class ReaderInput:
    """A reader's input: the ``paths`` and ``options`` that the user gave, the files so ``named``, by their kind, and
    all ``files`` among or beside them.

    ``above`` are those one folder up. ``sort`` puts any files under their kinds.
    """

    paths: list[Path]
    options: ReaderOptions
    named: dict[str, list[Path]]
    files: list[Path]
    above: list[Path]
    sort: Callable[[list[Path]], dict[str, list[Path]]]

    @cached_property
    def nearby(self) -> dict[str, list[Path]]:
        return self.sort(self.files)

    def companions(self, name: str) -> list[Path]:
        return self.named[name] or self.nearby[name]

    @cached_property
    def structures(self) -> list[Path]:
        """The nearest first."""
        return self.nearby["structure"] + self.sort(self.above)["structure"]
