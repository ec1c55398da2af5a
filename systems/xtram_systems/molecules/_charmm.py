"""A system in CHARMM's files, as CHARMM-GUI writes them. Each file comes as its path and its decoded text."""

from __future__ import annotations

import json
import re
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from openmm import app, unit
from openmm.app.internal.unitcell import computePeriodicBoxVectors

from xtram_systems.errors import BuildError
from xtram_systems.molecules._changes import Changes
from xtram_systems.molecules._files import from_parameters
from xtram_systems.molecules._molecule import Molecule, Options
from xtram_systems.molecules._residues import WATER
from xtram_systems.molecules._structure import blaming

_WATERS = {"TIP3", "TIP4", "TP3M", "SPC", "SPCE"}


class NamedText(NamedTuple):
    path: Path
    text: str


def from_charmm(
    psf: NamedText,
    coordinates: NamedText,
    parameters: Sequence[NamedText],
    box: Sequence[float] | None,
    options: Options,
    changes: Changes,
) -> Molecule:
    """``coordinates`` are a PDB or CHARMM .crd file. ``box`` has three lengths in nm, and perhaps three angles."""
    positions, cell = _coordinates(coordinates)
    vectors = _vectors(box or cell) if box or cell else None
    with tempfile.TemporaryDirectory() as scratch:
        # OpenMM opens these by name, in one encoding, and tells them apart by their suffixes in lower case.
        copies = [Path(scratch) / f"{number}-{one.path.name.lower()}" for number, one in enumerate([psf, *parameters])]
        for copy, one in zip(copies, [psf, *parameters], strict=True):
            copy.write_text(one.text, encoding="ascii", errors="replace")
        with blaming(psf.path):
            structure = app.CharmmPsfFile(str(copies[0]), periodicBoxVectors=vectors)
        with blaming(f"the parameters in {', '.join(one.path.name for one in parameters)}"):
            parameter_set = app.CharmmParameterSet(*map(str, copies[1:]))
    with blaming(psf.path, "Does forcefield list every .rtf, .prm and .str file that it needs?"):
        structure.loadParameters(parameter_set)  # which tells the elements
        for residue in structure.topology.residues():
            residue.name = WATER if residue.name in _WATERS else residue.name
        if vectors is None and options.solvent in (None, "explicit") and _is_wet(structure.topology):
            raise BuildError(f"{psf.path} has water but no box. Set box to its three lengths, or to sysinfo.dat.")
        create = partial(structure.createSystem, parameter_set)
        return from_parameters(create, structure.topology, positions, options, changes)


def listed_files(stream: NamedText) -> list[Path]:
    """The parameter files that CHARMM-GUI's toppar.str names, beside it."""
    lines = (line.partition("!")[0] for line in stream.text.splitlines() if not line.startswith("*"))
    names = [word for line in lines for word in line.split() if word.lower().endswith((".rtf", ".prm", ".par", ".str"))]
    if not names:
        raise BuildError(f"{stream.path} names no .rtf, .prm or .str file.")
    return [stream.path.parent / name for name in names]


def box_in(file: NamedText) -> list[float]:
    """From CHARMM-GUI's sysinfo.dat or step3_pbcsetup.str: the lengths in nm, and the angles."""
    with blaming(file.path, "A box comes from sysinfo.dat or step3_pbcsetup.str."):
        if file.text.lstrip().startswith("{"):
            values = [float(value) for value in json.loads(file.text)["dimensions"]]
        else:
            found = dict(re.findall(r"(\w+)\s*=\s*([\d.]+)", file.text.upper()))
            lengths = ("A", "B", "C") if "A" in found else ("BOXLX", "BOXLY", "BOXLZ")
            values = [float(found[name]) for name in lengths]
            values += [float(found.get(name, 90)) for name in ("ALPHA", "BETA", "GAMMA")]
    return [value / 10 for value in values[:3]] + values[3:]


def _is_wet(topology: Any) -> bool:
    return any(residue.name == WATER for residue in topology.residues())


def _vectors(box: Sequence[float]) -> Any:
    angles = [angle * unit.degree for angle in box[3:] or (90, 90, 90)]
    return computePeriodicBoxVectors(*box[:3], *angles)


def _coordinates(file: NamedText) -> tuple[Any, list[float]]:
    """Only the numbers, in the file's order: CHARMM's names and long segments confuse a reader of whole PDB files."""
    lines = file.text.splitlines()
    with blaming(file.path, "Is it a PDB or CHARMM .crd file?"):
        rows = [[float(line[k : k + 8]) for k in (30, 38, 46)] for line in _first_model(lines)]
        if not rows:
            body = [line.split() for line in lines if line.strip() and not line.startswith("*")]
            rows = [[float(word) for word in words[4:7]] for words in body[1 : 1 + int(body[0][0])]]
        cells = [[float(word) for word in line[6:54].split()] for line in lines if line.startswith("CRYST1")]
    cell = [value / 10 for value in cells[0][:3]] + cells[0][3:] if cells and min(cells[0][:3]) > 2 else []
    return [[value / 10 for value in row] for row in rows], cell


def _first_model(lines: list[str]) -> list[str]:
    ends = [number for number, line in enumerate(lines) if line.startswith("ENDMDL")]
    return [line for line in lines[: ends[0] if ends else None] if line.startswith(("ATOM", "HETATM"))]
