"""What was done to the user's molecule on the way to a system."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Changes:
    """``made`` lists every change. ``warnings`` are what makes it another molecule than the user may have meant.

    ``repaired`` is the structure after a repair, as a PDB file. ``tautomers`` has the histidines that were asked for
    as HID or HIE, by their index. ``facts`` are further entries for what ``check`` returns. ``small_molecules`` has
    RDKit's molecule for each residue name that came with its bond orders.
    """

    made: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    repaired: str | None = None
    tautomers: dict[int, str] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    small_molecules: dict[str, Any] = field(default_factory=dict)

    def note(self, change: str, *, grave: bool = False) -> None:
        self.made.append(change)
        if grave:
            self.warnings.append(change)
