"""Which of an engine's records, such as its logs, describe the files that were used."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path

from xtram_workflows.files import head, try_numbers
from xtram_workflows.readers import amber, gromacs, lammps
from xtram_workflows.readers._candidates import Found
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._search import is_equilibration
from xtram_workflows.readers._settings import RunSettings
from xtram_workflows.readers._table import table_header

_Read = Callable[[Path], RunSettings | None]
_LOGS: dict[str, _Read] = {
    "gromacs": gromacs.settings_in_log,
    "amber input": amber.settings_in_input,
    "lammps log": lammps.settings_in_log,
}
_IN_PLACE_OF_A_LOG: dict[str, _Read] = {".tpr": gromacs.settings_in_tpr, ".edr": gromacs.settings_in_edr}
_MOST_WITHOUT_A_LOG = 60  # files, since each takes a process to read


def records_of_used_files(found: Found, hints: Hints) -> dict[Path, list[RunSettings]]:
    """For each file: its own records, or else all in its folder that are no equilibration's."""
    readers = {path: read for kind, read in _LOGS.items() for path in found.nearby[kind]}
    logged = {path.parent for path in readers}
    others = [path for path in found.files if path.suffix in _IN_PLACE_OF_A_LOG and path.parent not in logged]
    readers |= {path: _IN_PLACE_OF_A_LOG[path.suffix] for path in others[:_MOST_WITHOUT_A_LOG]}
    tables = [path for path in found.nearby["table"] if path not in hints.files.used]
    readers |= dict.fromkeys(tables, _settings_in_table)
    read, by_folder = cache(lambda path: readers[path](path)), defaultdict(list)
    for path in readers:
        by_folder[path.parent].append(path)
    records = {}
    for path in hints.files.used.keys() - set(found.nearby["structure"] + found.nearby["plumed input"]):
        beside = by_folder[path.parent]
        used = [one for one in beside if one in hints.files.used]
        named = [one for one in beside if _goes_by(path, one)]
        late = [one for one in beside if not is_equilibration(Path(one.name)) and one not in tables]
        own = [path] if path in readers else [] if used else named or late
        if settings := list(filter(None, map(read, own))):
            records[path] = settings
    return dict(sorted(records.items()))


def _goes_by(output: Path, record: Path) -> bool:
    """As md.xtc and md_pullx.xvg go by md.log."""
    return re.match(rf"{re.escape(record.name.partition('.')[0])}(\.|_[a-zA-Z]|$)", output.name) is not None


def _settings_in_table(path: Path) -> RunSettings | None:
    """Of the table that `export` writes beside each trajectory."""
    text = head(path)
    header = table_header(text)
    if header is None or not {"temperature", "next_ensemble"} <= set(header.names):
        return None
    rows = try_numbers("\n".join(text.split("\n")[header.line + 1 : -1]), header.delimiter)
    if rows is None or rows.shape[1] != len(header.names):
        return None
    temperatures = set(rows[:, header.names.index("temperature")].tolist())
    acting = ["several temperatures"] * (len(temperatures) > 1)
    acting += ["ensembles that differ in their energy"] * ("reduced_energy_0" in header.names)
    return RunSettings(path, None if acting else temperatures.pop(), acting=acting)
