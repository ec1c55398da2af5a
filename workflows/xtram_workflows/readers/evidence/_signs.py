"""Signs that a simulation had a bias of which its reader knew nothing."""

from __future__ import annotations

from xtram.data import listed
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._reader import KINDS
from xtram_workflows.readers._settings import RunSettings


def check_for_other_biases(found: ReaderInput, records: list[RunSettings], notes: ReaderNotes) -> None:
    """Looks at the engine's ``records`` of the files that were used, and at whatever else lies in their folders."""
    folders, logs = {path.parent for path in notes.files.used}, {one.path for one in records}
    signs = {sign: one.path for one in reversed(records) for sign in one.acting if sign not in notes.modelled}
    if found.nearby["plumed input"]:  # which tells what PLUMED did
        signs = {sign: path for sign, path in signs.items() if "plumed" not in sign.lower()}
    for kind, paths in found.nearby.items():
        for path in paths:
            is_beside = path.parent in folders and not path.name.startswith("bck.")
            if is_beside and path not in notes.explained and (kind != "gromacs" or path in logs):
                shown_by = KINDS["plumed input" if kind == "gromacs" else kind].signs  # a log echoes that input
                signs |= {sign: signs.get(sign, path) for sign in shown_by(path)}
    if signs:
        shown = "; ".join(f"{path.name} shows {sign}" for sign, path in list(signs.items())[:3])
        notes.add_finding(
            "unmodelled-bias",
            f"There are signs of a bias that was not reweighted away: {shown}. If it acted in this run, these are the "
            "populations of the biased system.",
            "Name the folder with the bias's own output, or else move those files away.",
        )
    for one in [one for one in records if one.unknown][:1]:
        notes.add_finding(
            "unmodelled-setting",
            f"{one.path.name} has the {listed('setting', one.unknown)}, which xtram does not know.",
            "Check in the engine's manual that it leaves the weights of the frames as they are.",
        )
