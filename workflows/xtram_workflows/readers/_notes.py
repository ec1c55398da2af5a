"""What a reader notices, besides the simulation itself."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from xtram_workflows.files import Notes


@dataclass(frozen=True)
class ReaderNotes(Notes):
    """Each attempt to read starts with new ones.

    guesses
        About which walker a trajectory follows. They become findings unless the coordinates bear them out.
    unproven
        About pooled runs. They become findings unless the engine's records bear them out.
    explained, modelled
        The files whose biases the reader allowed for, and the settings of the engine that it did.
    """

    guesses: list[str] = field(default_factory=list)
    unproven: list[str] = field(default_factory=list)
    explained: set[Path] = field(default_factory=set)
    modelled: set[str] = field(default_factory=set)
