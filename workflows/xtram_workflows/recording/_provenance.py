"""Where a simulation came from, and what was noticed in reading it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from xtram import Finding
from xtram_workflows.collective_variables import CollectiveVariable
from xtram_workflows.files import FileProvenance
from xtram_workflows.protocols import Protocol


class Suspects(StrEnum):
    """What to check if the energies do not fit their ensembles: only causes that the source allows."""

    OWN_RUN = (
        "The run was not in equilibrium within the states, or its ensembles overlap too little. Equilibrate and run "
        "for longer, and add ensembles in between if few swaps were accepted."
    )
    ENGINE = (
        "The engine's files describe the ensembles, so the likely causes are a run that was not equilibrated, "
        "walkers trapped within a state, or files from different runs. Leave out the start, or run longer."
    )
    WINDOWS = (
        "A window may be trapped, so that it samples another surface than its neighbours: run it longer, or from "
        "another start. Otherwise check the temperature, and each window's centre and force constant, with its unit "
        "and the factor ½."
    )


class Extent(NamedTuple):
    """The ``steps`` that each walker has made, in so many ``seconds``, of the ``length`` that the study allows.

    Any length is a multiple of the steps of a ``frame``. A run ``is_precise`` if it stopped at its target error.
    """

    steps: int
    seconds: float
    length: int
    frame: int
    is_precise: bool


@dataclass(frozen=True)
class OwnRun:
    """What only our own runs record. Runs with equal ``fingerprint`` simulate the same system in the same ensembles.

    ``flattening`` has each flattened coordinate with its table of energies. ``structure`` is the file of the saved
    atoms as they were built.
    """

    study: dict[str, Any]
    protocol: Protocol
    goal: float | None
    seed: int
    hardware: dict[str, Any]
    versions: dict[str, str]
    fingerprint: str
    built: dict[str, Any]
    acceptance: list[float | None]
    flattening: list[tuple[CollectiveVariable, list[float]]]
    structure: Path
    extent: Extent


@dataclass(frozen=True)
class Provenance:
    """``source`` reads like "GROMACS replica exchange". ``warnings`` are shown, and ``findings`` go into the verdict.

    ``suspects`` is None where the user gave the units or the temperatures.
    """

    source: str
    path: str = "in memory"
    warnings: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    run: OwnRun | None = None
    suspects: Suspects | None = None
    files: FileProvenance = field(default_factory=FileProvenance)

    def joined(self, other: Provenance) -> Provenance:
        warnings, findings = (
            dict.fromkeys(self.warnings + other.warnings),
            dict.fromkeys(self.findings + other.findings),
        )
        return replace(self, warnings=list(warnings), findings=list(findings))
