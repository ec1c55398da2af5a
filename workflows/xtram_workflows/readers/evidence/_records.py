"""Which of an engine's records, such as its logs, describe the files that were used."""

from __future__ import annotations

import re
from collections import defaultdict
from functools import cache
from pathlib import Path

from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._reader import KINDS
from xtram_workflows.readers._search import is_equilibration
from xtram_workflows.readers._settings import RunSettings

_MOST_WITHOUT_A_LOG = 60  # files, since each takes a process to read


def records_of_used_files(found: ReaderInput, notes: ReaderNotes) -> dict[Path, list[RunSettings]]:
    """For each file: its own records, or else all in its folder that are no equilibration's."""
    readers = {path: kind.settings for kind in KINDS.values() if kind.settings for path in found.nearby[kind.name]}
    slow, tables = found.nearby["tpr"] + found.nearby["edr"], found.nearby["table"]
    logged = {path.parent for path in readers.keys() - {*slow, *tables}}
    needed = [path for path in slow if path.parent not in logged][:_MOST_WITHOUT_A_LOG]
    for path in {*slow} - {*needed} | {*tables} & notes.files.used.keys():
        del readers[path]
    read, by_folder = cache(lambda path: readers[path](path)), defaultdict(list)
    for path in readers:
        by_folder[path.parent].append(path)
    records = {}
    for path in notes.files.used.keys() - set(found.nearby["structure"] + found.nearby["plumed input"]):
        beside = by_folder[path.parent]
        used = [one for one in beside if one in notes.files.used]
        named = [one for one in beside if _goes_by(path, one)]
        late = [one for one in beside if not is_equilibration(Path(one.name)) and one not in tables]
        own = [path] if path in readers else [] if used else named or late
        if settings := list(filter(None, map(read, own))):
            records[path] = settings
    return dict(sorted(records.items()))


def _goes_by(output: Path, record: Path) -> bool:
    """As md.xtc and md_pullx.xvg go by md.log."""
    return re.match(rf"{re.escape(record.name.partition('.')[0])}(\.|_[a-zA-Z]|$)", output.name) is not None
