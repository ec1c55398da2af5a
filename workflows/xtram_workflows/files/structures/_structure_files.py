"""Structure files, read through mdtraj and then completed."""

from __future__ import annotations

import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from xtram_workflows.files._guard import guarded
from xtram_workflows.files._plain_names import plainly_named
from xtram_workflows.files._text import head, read_text, unpacked_name

STRUCTURES = (".pdb", ".gro", ".prmtop", ".parm7", ".psf", ".cif", ".pdbx", ".mol2")
_WITH_SITES = (".pdb", ".cif", ".pdbx")
_WITHOUT_POSITIONS = (".prmtop", ".parm7", ".psf")
_MARKS = {
    ".prmtop": re.compile(r"\A\s*%(VERSION|FLAG)"),
    ".psf": re.compile(r"\A\s*PSF\b"),
    ".pdb": re.compile(r"^(ATOM  |HETATM)[ \d]{5}.{19}( *-?\d+\.\d{3}){3}", re.MULTILINE),
}


def structure_kind(path: Path, start: str | None = None) -> str | None:
    """The usual suffix of a structure's format: by its own suffix, or else by the ``start`` of its text."""
    if (suffix := unpacked_name(path).suffix.lower()) in STRUCTURES:
        return suffix
    start = head(path) if start is None else start
    return next((kind for kind, mark in _MARKS.items() if mark.search(start)), None)


def load_topology(path: Path) -> Any:
    """With the elements, bonds and chains that the file gives or implies."""
    return _loaded(path, needs_positions=False)[0]


def load_structure(path: Path) -> Any:
    """The first model, with one location for each atom, as an mdtraj trajectory."""
    topology, frame = _loaded(path, needs_positions=True)
    frame.topology = topology
    return frame


def _loaded(path: Path, *, needs_positions: bool) -> tuple[Any, Any]:
    from xtram_systems.chemistry import with_one_location  # only here, so that looking at a run does not load OpenMM
    from xtram_workflows.files.structures._topology import completed

    kind = structure_kind(path)
    text = read_text(path) if kind else ""
    if needs_positions and kind in _WITH_SITES:
        text = with_one_location(text)[0]

    def load(name: str) -> tuple[Any, Any]:
        topology, frame = _read(name, kind, needs_positions)
        return completed(topology, frame, kind, text), frame

    if kind is None:
        with plainly_named(path) as name:
            return guarded(path, lambda: load(name))
    with tempfile.TemporaryDirectory() as scratch:
        # mdtraj knows one encoding, and suffixes in lower case only.
        clean = Path(scratch) / f"structure{kind}"
        clean.write_text(text, encoding="ascii", errors="replace")
        return guarded(path, lambda: load(str(clean)))


def _read(name: str, kind: str | None, needs_positions: bool) -> tuple[Any, Any]:
    """The topology, and the first frame if there is one."""
    import mdtraj

    if kind == ".gro":  # which may be a long trajectory
        with mdtraj.formats.GroTrajectoryFile(name) as file:
            frame = file.read_as_traj(n_frames=1)
        return frame.topology, frame
    if needs_positions or (kind and kind not in _WITHOUT_POSITIONS):
        frame = mdtraj.load_frame(name, 0) if kind == ".pdb" else mdtraj.load(name)[0]
        return frame.topology, frame
    topology = mdtraj.load_topology(name)
    with suppress(OSError, TypeError, ValueError, IndexError):
        return topology, None if kind else mdtraj.load_frame(name, 0)
    return topology, None
