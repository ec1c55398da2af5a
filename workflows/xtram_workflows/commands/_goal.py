"""Analysing a run on its way, so that it stops once it is precise enough."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from rich.console import Console
from rich.text import Text

from xtram import InputError
from xtram_workflows.files import printable
from xtram_workflows.sampling import Look, next_look
from xtram_workflows.storage import Manifest


@dataclass
class PrecisionGoal:
    """``record`` stores the manifest, to which each analysis is added. With ``is_aloud``, one that fails says why."""

    folder: Path
    manifest: Manifest
    record: Callable[[Manifest], None]
    is_aloud: bool

    def next_check(self, step: int) -> int:
        assert self.manifest.plan is not None
        return next_look(step, self.manifest.plan)

    def is_reached(self, step: int) -> bool:
        self.manifest = replace(self.manifest, looks=[*self.manifest.looks, self._look(step)])
        self.record(self.manifest)
        return self.manifest.is_finished_at(step)

    def caught_up(self, step: int) -> Manifest:
        """With the analysis at this step, if one was due there and a kill came between the commit and its end."""
        looks = self.manifest.looks
        is_due = step > 0 and step in (self.next_check(step - 1), self.manifest.length)
        if is_due and not (looks and looks[-1].step == step):
            self.record(self.manifest)  # the analysis goes by the stored study
            self.is_reached(step)
        return self.manifest

    def _look(self, step: int) -> Look:
        from xtram_workflows.commands.analysis import diagnostics_of
        from xtram_workflows.commands.analyze import analyze

        try:
            found = diagnostics_of(analyze(self.folder))
            return Look(step, found.half_width, found.estimates.verdict.status, found.cautious_half_width)
        except InputError as error:  # which more frames may mend
            if self.is_aloud:
                Console(stderr=True).print(Text(f"Cannot analyse the run yet: {printable(str(error))}"))
            return Look(step, 1.0, "unreliable")
