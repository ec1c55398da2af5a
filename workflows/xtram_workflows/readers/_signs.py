"""Signs that a simulation had a bias of which its reader knew nothing."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from xtram.data import listed
from xtram_workflows.files import fields_of, head
from xtram_workflows.readers._candidates import Found
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._settings import RunSettings
from xtram_workflows.readers.plumed import biases_in_input

_IN_ANY_FILE_OF = {
    "hills": "metadynamics",
    "kernels": "OPES",
    "deltafs": "OPES",
    "awh": "AWH",
    "colvars": "Colvars, which may have biased it",
}


def doubt_other_biases(found: Found, records: list[RunSettings], hints: Hints) -> None:
    """Looks at the engine's ``records`` of the files that were used, and at whatever else lies in their folders."""
    folders, logs = {path.parent for path in hints.files.used}, {one.path for one in records}
    signs = {sign: one.path for one in reversed(records) for sign in one.acting if sign not in hints.modelled}
    if found.nearby["plumed input"]:  # which tells what PLUMED did
        signs = {sign: path for sign, path in signs.items() if "plumed" not in sign.lower()}
    for kind, paths in found.nearby.items():
        for path in paths:
            is_beside = path.parent in folders and not path.name.startswith("bck.")
            if is_beside and path not in hints.explained and (kind != "gromacs" or path in logs):
                signs |= {sign: signs.get(sign, path) for sign in _signs(kind, path)}
    if signs:
        shown = "; ".join(f"{path.name} shows {sign}" for sign, path in list(signs.items())[:3])
        hints.doubt(
            f"There are signs of a bias that was not reweighted away: {shown}. If it acted in this run, these are the "
            "populations of the biased system. Name the folder with the bias's own output, or else move those files "
            "away."
        )
    for one in [one for one in records if one.unknown][:1]:
        hints.doubt(
            f"{one.path.name} has the {listed('setting', one.unknown)}, which xtram does not know. If that changes the "
            "weights of the frames, these are the populations of the changed system."
        )


def _signs(kind: str, path: Path) -> Iterator[str]:
    if kind in _IN_ANY_FILE_OF:
        yield _IN_ANY_FILE_OF[kind]
    elif kind in ("gromacs", "plumed input"):
        yield from biases_in_input(path)
    elif kind == "colvar":
        yield from (f"the column {name}" for name in fields_of(head(path)) if name.endswith((".bias", ".rbias")))
    elif kind == "pull" and "Pull force" in head(path):
        yield "a pull force"
