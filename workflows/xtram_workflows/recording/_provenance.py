"""Where a simulation came from, and what was noticed in reading it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class OwnRun:
    """What only our own runs record. Runs with equal ``fingerprint`` simulate the same system in the same ensembles."""

    study: dict[str, Any]
    seed: int
    hardware: dict[str, Any]
    versions: dict[str, str]
    retries: int
    fingerprint: str


@dataclass(frozen=True)
class Provenance:
    """``source`` reads like "GROMACS replica exchange". ``warnings`` are shown, and ``doubts`` go into the verdict."""

    source: str
    path: str = "in memory"
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    run: OwnRun | None = None

    def joined(self, other: Provenance) -> Provenance:
        return replace(self, doubts=list(dict.fromkeys(self.doubts + other.doubts)))
