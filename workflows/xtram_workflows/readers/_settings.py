"""What an engine's own record says about the ensemble of one run."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class RunSettings:
    """Every setting is harmless, or in one of these.

    temperature, temperature_error
        In K, or as kT if ``is_reduced``. The error is that of one which was measured.
    state
        The λ state.
    acting
        What changes the weight of a frame. A reader must model it, or the verdict names it.
    unknown
        What is switched on and may do so.
    distorting
        What spoils the distribution of the energy, and so matters only for reweighting between temperatures.
    restraints
        Fixed ones, which stay in the target.
    system
        What is harmless as long as all runs share it.
    """

    path: Path
    temperature: float | None = None
    temperature_error: float = 0.0
    is_reduced: bool = False
    atoms: int | None = None
    state: str | None = None
    acting: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    distorting: list[str] = field(default_factory=list)
    restraints: list[str] = field(default_factory=list)
    system: dict[str, str] = field(default_factory=dict)
