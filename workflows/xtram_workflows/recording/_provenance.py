"""Where a simulation came from, and what was noticed in reading it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from xtram_workflows.collective_variables import CollectiveVariable
from xtram_workflows.files import Ledger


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


@dataclass(frozen=True)
class OwnRun:
    """What only our own runs record. Runs with equal ``fingerprint`` simulate the same system in the same ensembles.

    ``flattening`` has each flattened coordinate with its table of energies.
    """

    study: dict[str, Any]
    seed: int
    hardware: dict[str, Any]
    versions: dict[str, str]
    retries: int
    fingerprint: str
    built: dict[str, Any]
    acceptance: list[float | None]
    flattening: list[tuple[CollectiveVariable, list[float]]]


@dataclass(frozen=True)
class Provenance:
    """``source`` reads like "GROMACS replica exchange". ``warnings`` are shown, and ``doubts`` go into the verdict.

    ``suspects`` is None where the user gave the units or the temperatures.
    """

    source: str
    path: str = "in memory"
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    run: OwnRun | None = None
    suspects: Suspects | None = None
    files: Ledger = field(default_factory=Ledger)

    def joined(self, other: Provenance) -> Provenance:
        warnings, doubts = (
            list(dict.fromkeys(both)) for both in (self.warnings + other.warnings, self.doubts + other.doubts)
        )
        return replace(self, warnings=warnings, doubts=doubts)
