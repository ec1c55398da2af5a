"""What a reader has to tell the user: about the files that it used, and about those that it did not."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

from xtram import Finding


@dataclass(frozen=True)
class FileProvenance:
    """What was taken from each file that was ``used``, and the ``reasons`` to pass one over.

    A structure is looked for only when atoms are wanted, so a file may come into use after the reading.
    """

    used: dict[Path, str] = field(default_factory=dict)
    reasons: dict[Path, str] = field(default_factory=dict)

    def by_name(self) -> tuple[dict[str, str], dict[str, str]]:
        """The files used and those passed over, named from the folder that holds them all."""
        full = {path: Path(os.path.normpath(path.absolute())) for path in (*self.used, *self.reasons)}
        root = os.path.commonpath([path.parent for path in full.values()]) if full else ""
        used, others = (
            {str(full[path].relative_to(root)): text for path, text in part.items()}
            for part in (self.used, self.reasons)
        )
        return used, {name: reason for name, reason in others.items() if name not in used}


@dataclass(frozen=True)
class Notes:
    """``warnings`` are shown, and ``findings`` go into the verdict."""

    warnings: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    files: FileProvenance = field(default_factory=FileProvenance)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def add_finding(self, code: str, message: str, remedy: str) -> None:
        if (finding := Finding(code, message, remedy)) not in self.findings:
            self.findings.append(finding)

    def use(self, path: Path, what: str) -> None:
        self.files.used[path] = what

    def pass_over(self, path: Path, reason: str) -> None:
        self.files.reasons.setdefault(path, reason)

    def cut_off(self, path: Path) -> None:
        self.warn(f"{path} is cut off in the middle of a record, and was used up to its last whole one.")
