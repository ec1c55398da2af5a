"""Building a study's system without simulating it."""

from __future__ import annotations

from typing import Any

from xtram_systems import Molecule
from xtram_workflows.commands.running import PlannedRun, building
from xtram_workflows.study import StudySource, load_study


def check(study: StudySource, *, molecule: Molecule | None = None) -> dict[str, Any]:
    """Build a study's system, and say what it is and what the run would cost. No run folder is written.

    Parameters
    ----------
    study, molecule
        As for `run`.

    Returns
    -------
    dict
        The numbers of "atoms" and "residues", the "sequence" of residue names as built and the "chain_lengths" in it,
        the "charge" in e, the "solvent" ("implicit", "explicit" or "vacuum"),
        the edges of the "box" in nm, each of the "changes" to the structure, and "warnings". Then the ladder's
        "temperatures", whether a pilot is still to have it "proposed", the "walkers" in all, the "repeats", and
        the "empty_lanes" of the batched engine. Then the "hardware", whose "not_batched" says why OpenMM's contexts
        run, the "frame_interval" in ps, and the "frames", "seconds" and "bytes" to expect. With a
        "target_error" those are the most.

    Examples
    --------
    >>> sampling = {"temperatures": ["300 K", "350 K"], "length": "1 ns"}
    >>> found = xtram_workflows.check({"system": {"sequence": "ACE-ALA-LYS-NME"}, "sampling": sampling})
    >>> found["atoms"], found["charge"], found["solvent"]
    (44, 1.0, 'implicit')
    """
    with building():
        planned = PlannedRun(load_study(study, own_molecule=molecule is not None), molecule)
        built = planned.build()
        return planned.outlook(built, planned.resources_for(built))
