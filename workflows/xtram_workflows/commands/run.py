"""Starting, resuming and extending a run."""

from __future__ import annotations

import os
from contextlib import ExitStack, closing
from pathlib import Path

from xtram_systems import Molecule
from xtram_workflows.commands.running import PlannedRun, RunSession, building
from xtram_workflows.files import read_text
from xtram_workflows.sampling.parallel import Ranks, launched_ranks
from xtram_workflows.storage import CHECKPOINT, is_run, read_manifest
from xtram_workflows.study import StudySource, load_study


def run(
    study: StudySource, out: str | os.PathLike[str], *, molecule: Molecule | None = None, progress: bool = False
) -> Path | None:
    """Simulate a study. The same call resumes a run, or extends it to a longer `length`.

    On SIGINT or SIGTERM the run is checkpointed, and then `KeyboardInterrupt` or `SystemExit` is raised.

    Parameters
    ----------
    study
        The path of a study file, or a mapping with the same tables.
    out
        The run folder: new, empty, or this study's own.
    molecule
        Takes the place of the study's `[system]` table.
    progress
        Whether to show what was built, and the progress, on standard error.

    Returns
    -------
    Path or None
        The run folder. Under MPI every rank makes this call, and all but the first return None.

    Raises
    ------
    RunError
        If the simulation cannot go on.

    Examples
    --------
    >>> sampling = {"temperatures": ["1 kT", "3 kT", "9 kT"], "length": "100000 steps"}
    >>> folder = xtram_workflows.run({"seed": 1, "system": {"name": "double-well"}, "sampling": sampling}, "well")
    >>> xtram_workflows.status(folder).state
    'finished'
    """
    with building(), ExitStack() as stack:
        ranks = Ranks() if launched_ranks() > 1 else None
        if ranks is not None:
            if ranks.rank > 0:
                ranks.serve()
                return None
            stack.enter_context(closing(ranks))
        planned = PlannedRun(
            load_study(study, own_molecule=molecule is not None), molecule, ranks, _started_frame(Path(out))
        )
        text = read_text(Path(study)) if isinstance(study, str | os.PathLike) else None
        RunSession(planned, Path(out), text, stack, progress).go()
    return Path(out)


def _started_frame(folder: Path) -> int | None:
    """The steps between the frames of a run that has some."""
    plan = read_manifest(folder).plan if (folder / CHECKPOINT).exists() and is_run(folder) else None
    return plan.frame if plan else None
