"""What a run samples, and how often it swaps and records."""

from __future__ import annotations

from dataclasses import dataclass

from xtram_workflows.protocols import PROTOCOLS, Protocol
from xtram_workflows.sampling._ladder import Ladder


@dataclass(frozen=True)
class Plan:
    """Intervals are in steps, and 0 means never. ``weights`` are simulated tempering's g."""

    ladder: Ladder
    protocol: str
    frame: int
    swap: int = 0
    coordinates: int = 0
    weights: list[float] | None = None

    @property
    def rule(self) -> Protocol:
        return PROTOCOLS[self.protocol]
