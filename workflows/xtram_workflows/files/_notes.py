"""What a reader has to tell the user about a file that it could use."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Notes:
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def cut_off(self, path: Path) -> None:
        self.warn(f"{path} is cut off in the middle of a record, and was used up to its last whole one.")
