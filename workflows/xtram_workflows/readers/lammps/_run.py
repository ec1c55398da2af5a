"""LAMMPS ``temper``. Logs and dumps follow walkers, and the universe log has each walker's slot."""

from __future__ import annotations

import re
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np

from xtram import InputError
from xtram.numerics import BAR_NM3, BOLTZMANN, Floats, Ints
from xtram_workflows.files import (
    Stream,
    finite,
    indices,
    latest,
    parse_numbers,
    spacing,
    stacked,
    text_blocks,
    unpacked_name,
    whole_lines,
)
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._options import ReaderOptions
from xtram_workflows.readers._reader import Clue, FileKind, Precedence, Reader, only
from xtram_workflows.readers._structures import nameless_atoms, topology_finder
from xtram_workflows.readers._timed import warn_of_lost_frames
from xtram_workflows.readers.lammps._log import Thermo, read_thermo
from xtram_workflows.readers.lammps._settings import TEMPER, settings_in_log
from xtram_workflows.recording import (
    Coordinates,
    EnsembleTrajectories,
    Provenance,
    Simulation,
    Suspects,
    TemperatureLadder,
    Trajectories,
    end_to_end,
)

TEMPER_HEADER = re.compile(r"^Step +T0 +T1\b.*", re.MULTILINE)
_BAR_A3 = BAR_NM3 / 1000
# units -> (energy unit, pressure × volume in it, time in ps, default time step)
_UNITS = {
    "lj": ("reduced", 1.0, None, 0.005),
    "real": ("kcal/mol", 1.01325 * _BAR_A3 / 4.184, 1e-3, 1.0),
    "metal": ("eV", _BAR_A3 * BOLTZMANN["eV"] / BOLTZMANN["kJ/mol"], 1.0, 0.001),
}


def read_lammps(universe: Path, found: ReaderInput, notes: ReaderNotes) -> Simulation:
    files, dumps = found.files, found.companions("dump")
    notes.use(universe, "the exchanges")
    notes.modelled.add(TEMPER)
    attempts, slots = _swaps(universe, notes)
    logs = [_walker_log(universe, walker, files) for walker in range(slots.shape[1])]
    for log in logs:
        notes.use(log, "thermo output and commands")
    tables = [_tempering_table(log, attempts, notes) for log in logs]
    commands = tables[0].commands
    style = commands.get("units", [""])[-1] or {unit[0]: name for name, unit in _UNITS.items()}.get(
        found.options.unit_for(logs[0]), ""
    )
    if style not in _UNITS:
        raise InputError(
            f"{logs[0]}: only the units {', '.join(_UNITS)} can be read, not {style or found.options.energy_unit}."
        )
    unit, work, picoseconds, timestep = _UNITS[style]
    found.options.unit_for(logs[0], unit)
    temperatures = _temperatures(universe, tables, unit, found.options)

    # Beyond the next attempt that the log would have shown, nobody knows who is where. The first step is the start.
    walker_steps = [indices(table["Step"], log, "step", 2**62) for table, log in zip(tables, logs, strict=True)]
    steps = reduce(np.intersect1d, walker_steps)
    steps = steps[(steps > attempts[0]) & (steps <= 2 * attempts[-1] - attempts[-2])]
    trajectories = None
    if paths := _dump_files(tables, dumps):
        scans = [_dump_steps(path, notes) for path in paths]
        energy_count, steps = len(steps), reduce(np.intersect1d, [scan[0] for scan in scans], steps)
        warn_of_lost_frames(len(steps), len(scans[0][0]) - 1, energy_count, "the intervals of thermo and dump", notes)
        for path in paths:
            notes.use(path, "positions of one walker")
        streams = [Stream(path, len(scan[0]), ".lammpstrj") for path, scan in zip(paths, scans, strict=True)]
        places = [mine[_rows(scan[0], steps)] for mine, scan in zip(end_to_end(streams), scans, strict=True)]
        trajectories = Trajectories(partial(_topology, found, scans[0][1], notes), streams, places)
    elif named := [Path(name).name for table in tables for name in table.dumps]:
        reason = "only text dumps of the styles atom and custom are read"
        notes.warn(f"The logs name the dump {named[0]}, which was not used: it is not there, or {reason}.")
        for path in files:
            if path.name in named:
                notes.pass_over(path, reason)
    if len(steps) < 2:
        raise InputError(f"The walkers' logs and dumps beside {universe} have {len(steps)} steps in common.")
    energies = [
        _enthalpies(log, table, style, work)[_rows(mine, steps)]
        for log, table, mine in zip(logs, tables, walker_steps, strict=True)
    ]
    timestep = _number(commands["timestep"][-1], logs[0]) if "timestep" in commands else timestep
    # Output at an exchange step is from before the swap, and the table's row from after it.
    produced, following = (slots[np.searchsorted(attempts, steps, side) - 1].T for side in ("left", "right"))
    frame_time = spacing(steps * timestep * picoseconds) if picoseconds else spacing(steps, "steps")
    return Simulation(
        Provenance("LAMMPS temper", suspects=Suspects.ENGINE),
        EnsembleTrajectories(list(produced), list(following), frame_time=frame_time),
        TemperatureLadder(energies, temperatures, unit),
        Coordinates(trajectories=trajectories),
    )


def _swaps(path: Path, notes: ReaderNotes) -> tuple[Ints, Ints]:
    """The steps, and each walker's slot after them. Despite the headings, a column is a walker."""
    parts, begun = [], False
    for block in whole_lines(path, notes):
        if not begun and (header := TEMPER_HEADER.search(block)):
            block, begun = block[header.end() :], True
        if begun:
            parts.append(parse_numbers(re.sub(r"(?m)^[A-Za-z].*", "", block), path))
    rows = stacked(parts, path)
    steps, slots = indices(rows[:, 0], path, "step", 2**62), indices(rows[:, 1:], path, "slot", rows.shape[1] - 1)
    if len(kept := latest(steps)) < 2 or slots.shape[1] < 2:
        raise InputError(f"{path} has no exchange attempt yet.")
    if (broken := (np.sort(slots, axis=1) != np.arange(slots.shape[1])).any(axis=1)).any():
        raise InputError(f"{path}: at step {steps[broken.argmax()]} two walkers share a temperature.")
    return steps[kept], slots[kept]


def _walker_log(universe: Path, walker: int, files: list[Path]) -> Path:
    beside = [one for one in files if one.parent == universe.parent and unpacked_name(one).suffix == f".{walker}"]
    named = [one for one in beside if unpacked_name(one).stem == unpacked_name(universe).name] or [
        one for one in beside if "log" in one.stem.lower()
    ]
    if len(named) != 1:
        raise InputError(f"{universe} needs the log of walker {walker} beside it, as {universe.name}.{walker}.")
    return named[0]


def _tempering_table(log: Path, attempts: Ints, notes: ReaderNotes) -> Thermo:
    tables = [table for table in read_thermo(log, notes) if "Step" in table.names]
    # Without the echo of commands, the tempering is the last run that starts at the first attempt.
    tempered = [table for table in tables if "temper" in table.commands] or [
        t for t in tables if t["Step"][0] == attempts[0]
    ][-1:]
    if not tempered or any(table.names != tempered[0].names for table in tempered):
        raise InputError(f"{log} has no thermo output of the tempering run, or its columns change.")
    rows = np.concatenate([table.rows for table in tempered])
    return Thermo(tempered[0].names, rows, tempered[0].commands, tempered[-1].dumps, tempered[-1].atoms)


def _temperatures(universe: Path, tables: list[Thermo], unit: str, options: ReaderOptions) -> Floats:
    """Slot n has the temperature that partition n passed to temper."""
    if not all(len(table.commands.get("temper", ())) > 3 for table in tables):
        return options.ladder_for(universe, len(tables), unit)
    return np.array([_number(table.commands["temper"][3], universe) for table in tables])


def _enthalpies(log: Path, table: Thermo, style: str, work: float) -> Floats:
    if "PotEng" in table.names:
        energies = table["PotEng"]
    elif {"E_pair", "E_mol"} <= set(table.names):
        energies = table["E_pair"] + table["E_mol"]
    elif {"TotEng", "KinEng"} <= set(table.names):
        energies = table["TotEng"] - table["KinEng"]
    else:
        raise InputError(f"{log} has no potential energy among its thermo columns. Add pe to thermo_style.")
    if table.commands.get("norm", ["norm", "yes" if style == "lj" else "no"])[1:2] in (["yes"], ["on"], ["true"]):
        if not table.atoms:
            raise InputError(f"{log} has energies per atom, and does not say how many atoms there are.")
        energies = energies * table.atoms
    command = table.commands.get("temper", ["temper"])
    if command[0] == "temper/npt" and len(command) > 7:
        if "Volume" not in table.names:
            raise InputError(f"{log} is at constant pressure, but has no Volume column. Add vol to thermo_style.")
        energies = energies + work * _number(command[7], log) * table["Volume"]
    elif command[0] != "temper":
        raise InputError(f"{log} is from {command[0]}, whose ensembles differ in more than temperature.")
    elif "Volume" in table.names and np.ptp(table["Volume"]) > 0:
        raise InputError(f"The volume in {log} varies, but plain temper swaps without pV. Use temper/npt.")
    return finite(energies, log, "energy")


def _dump_files(tables: list[Thermo], dumps: list[Path]) -> list[Path]:
    """The dump that each walker's log names, or failing that the one numbered like it."""
    found = []
    for walker, table in enumerate(tables):
        named = [one for name in table.dumps for one in dumps if Path(name).name in (one.name, unpacked_name(one).name)]
        found += named[-1:] or [one for one in dumps if re.findall(r"\d+", one.name)[-1:] == [str(walker)]][:1]
    if dumps and len(set(found)) != len(tables):
        raise InputError(
            f"Cannot tell which of the {len(dumps)} dumps, such as {dumps[0]}, belongs to each of {len(tables)} "
            "walkers."
        )
    return found


def _dump_steps(path: Path, notes: ReaderNotes) -> tuple[Ints, int]:
    """The step of each whole frame, and the number of atoms."""
    steps: list[str] = []
    atoms, lines, tail, block = 0, 0, "", ""
    for block in text_blocks(path):
        steps += re.findall(r"ITEM: TIMESTEP\s*\n *(\d{1,18})\b", tail + block)
        tail = "ITEM: TIMESTEP\n" if block.endswith("ITEM: TIMESTEP\n") else ""
        lines += block.count("\n")
        if not atoms and (match := re.search(r"ITEM: NUMBER OF ATOMS\s*\n *(\d+)", block)):
            atoms = int(match[1])
    if lines % (atoms + 9) or not block.endswith("\n"):
        notes.cut_off(path)
    return np.array(steps[: lines // (atoms + 9)], dtype=np.int64), atoms


def _topology(found: ReaderInput, atoms: int, notes: ReaderNotes) -> Any:
    try:
        return topology_finder(found, atoms, notes)()
    except InputError:
        if found.options.topology:
            raise
        return nameless_atoms(atoms)


def _rows(own: Ints, steps: Ints) -> Ints:
    """Where ``steps`` stand in ``own``, taking the last of any that repeat."""
    order = np.argsort(own, kind="stable")
    return order[np.searchsorted(own[order], steps, "right") - 1]


def _number(text: str, path: Path) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{path}: {text!r} in an echoed command is not a number.") from None


class LammpsReader(Reader):
    precedence = Precedence.EXCHANGE
    kinds = (FileKind("temper", Clue.SIGNATURE, lambda file: TEMPER_HEADER.search(file.text)),)

    @staticmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
        return read_lammps(only(paths), found, notes)


FileKind(
    "lammps log",
    Clue.LAYOUT,
    lambda file: file.text.startswith("LAMMPS"),
    advice="is a LAMMPS log without temper's table of swaps. Name the folder with the universe log.",
    settings=settings_in_log,
)
