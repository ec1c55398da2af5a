"""Signs that a simulation had a bias of which its reader knew nothing."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from xtram_workflows.files import fields_of, head
from xtram_workflows.readers._candidates import Found
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers.gromacs import biases_in_log
from xtram_workflows.readers.plumed import biases_in_input

_IN_ANY_FILE_OF = {
    "hills": "metadynamics",
    "kernels": "OPES",
    "awh": "AWH",
    "colvars": "Colvars, which may have biased it",
}
_IN_TEXT = {
    "amber input": (r"\b(nmropt|iamd|igamd|isgld|plumed|infe|jar)\s*=\s*[1-9]", "Amber's {}"),
    "lammps log": (r"(?m)^fix\s+\S+\s+\S+\s+(plumed|colvars|spring\S*|smd|restrain|tmd)\s", "fix {}"),
}


def doubt_other_biases(found: Found, hints: Hints) -> None:
    """Looks in the folders of the files that were used. A log or an input counts unless it is another run's."""
    used = hints.files.used
    folders, stems = {path.parent for path in used}, {path.name.partition(".")[0] for path in used}
    signs: dict[str, Path] = {}
    for kind, paths in found.nearby.items():
        beside = [path for path in paths if path.parent in folders and not path.name.startswith("bck.")]
        if kind in ("gromacs", "amber input"):
            beside = [path for path in beside if path in used or path.name.partition(".")[0] in stems] or beside
        for path in beside:
            if path not in hints.explained:
                signs |= {sign: signs.get(sign, path) for sign in _signs(kind, path)}
    if signs:
        shown = "; ".join(f"{path.name} shows {sign}" for sign, path in list(signs.items())[:3])
        hints.doubt(
            f"There are signs of a bias that was not reweighted away: {shown}. If it acted in this run, these are the "
            "populations of the biased system. Name the folder with the bias's own output, or else move those files "
            "away."
        )


def _signs(kind: str, path: Path) -> Iterator[str]:
    if kind in _IN_ANY_FILE_OF:
        yield _IN_ANY_FILE_OF[kind]
    elif kind in _IN_TEXT:
        pattern, words = _IN_TEXT[kind]
        yield from (words.format(name) for name in re.findall(pattern, head(path), re.IGNORECASE))
    elif kind == "gromacs":
        yield from biases_in_log(path)
        yield from biases_in_input(path)
    elif kind == "plumed input":
        yield from biases_in_input(path)
    elif kind == "colvar":
        yield from (f"the column {name}" for name in fields_of(head(path)) if name.endswith((".bias", ".rbias")))
    elif kind == "pull" and "Pull force" in head(path):
        yield "a pull force"
