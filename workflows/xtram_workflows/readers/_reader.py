"""What every reader has, and how files are recognised."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import ClassVar

from xtram import InputError
from xtram_workflows.readers._input import Candidate, ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._settings import RunSettings
from xtram_workflows.recording import Simulation

Clue = IntEnum("Clue", "SIGNATURE LAYOUT COLUMNS KEYWORDS GUESS NONE")
"""By what a kind of file is told. A file is of the kind that fits it by the surest clue."""
Precedence = IntEnum("Precedence", "EXCHANGE LISTED_WINDOWS TABLE BIAS LAMBDAS WINDOWS GUESS TRAJECTORIES")
"""What a reader finds described. Where a folder has several descriptions, the first of these tells the most."""


@dataclass(frozen=True)
class FileKind:
    """A kind of file, which is listed in `KINDS` as soon as it is made.

    advice
        Follows such a file's name in the error, if nothing can be read.
    unused
        Why it was passed over, unless its reader knows better.
    signs
        The biases that such a file shows.
    settings
        What it records of a run's ensemble.
    """

    name: str
    clue: Clue
    fits: Callable[[Candidate], object]
    advice: str = ""
    unused: str = "not part of the simulation that was read"
    signs: Callable[[Path], Iterable[str]] = lambda path: ()
    settings: Callable[[Path], RunSettings | None] | None = None

    def __post_init__(self) -> None:
        KINDS[self.name] = self


class Reader(ABC):
    """Reads files of some ``kinds``. It is listed in `READERS` as soon as its file is imported."""

    kinds: ClassVar[tuple[FileKind, ...]]
    precedence: ClassVar[Precedence]

    def __init_subclass__(cls) -> None:
        READERS.append(cls)

    @staticmethod
    @abstractmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes, /) -> Simulation | None:
        """From the named files of its kinds. None if they turn out to hold no simulation."""


KINDS: dict[str, FileKind] = {}
READERS: list[type[Reader]] = []
NETCDF = FileKind("netcdf", Clue.LAYOUT, lambda file: file.is_netcdf)
"""It may be a trajectory, or hold a whole simulation."""
_OTHER = FileKind("other", Clue.NONE, lambda file: True, unused="not needed, or of no kind that xtram reads")


def by_kind(files: list[Path], known: dict[Path, str]) -> dict[str, list[Path]]:
    """``known`` remembers each file's kind, so that none is opened twice."""
    found, kinds = defaultdict(list), sorted(KINDS.values(), key=lambda kind: (kind.clue, kind.name))
    for path in files:
        if path not in known:
            file, is_readable = Candidate(path), path.is_file() and os.access(path, os.R_OK)
            known[path] = next(one.name for one in kinds if one.fits(file)) if is_readable else _OTHER.name
        found[known[path]].append(path)
    return found


def only(paths: list[Path]) -> Path:
    """A copy of the terminal's output may stand beside a log."""
    logs = [path for path in paths if "log" in path.name.lower()] or paths
    if len(logs) > 1:
        raise InputError(f"{logs[0]} and {logs[1]} each describe a simulation. Name the one to analyse.")
    return logs[0]
