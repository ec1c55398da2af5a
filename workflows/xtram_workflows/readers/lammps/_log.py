"""The thermo output and the echoed commands in a LAMMPS log."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.files import stacked, try_numbers, whole_lines
from xtram_workflows.readers._notes import ReaderNotes

_MARKS = re.compile(
    r"\n[ \t]*(Step[ \t].*|Loop time of.*|(?:units|temper\S*|thermo_modify|thermo_style|timestep|dump|log)[ \t].*"
    r"|(?:Created )?\d+ atoms|-{4,} Step .*)"
)
_TERM = re.compile(r"(\S+) += +(\S+)")


@dataclass(frozen=True)
class Thermo:
    """One run's output, and the last of each command before it, with its variables filled in."""

    names: list[str]
    rows: Floats
    commands: dict[str, list[str]]
    dumps: list[str]
    atoms: int

    def __getitem__(self, name: str) -> Floats:
        return self.rows[:, self.names.index(name)]


def read_thermo(path: Path, notes: ReaderNotes) -> list[Thermo]:
    """Also of the files in which the command ``log`` goes on."""
    reader, seen = _ThermoParser(path), [path]
    while True:
        for block in whole_lines(seen[-1], notes):
            for number, piece in enumerate(_MARKS.split("\n" + block)):
                (reader.mark if number % 2 else reader.text)(piece)
        reader.close()
        name = [*reader.commands.pop("log", []), "none", "none"][1]
        following = next((one for one in (path.parent / name, path.parent / Path(name).name) if one.is_file()), None)
        if name == "none" or following in seen:
            return reader.tables
        if following is None:
            raise InputError(f"{seen[-1]} goes on in {name}, by the command log, and that file is not there.")
        seen.append(following)
        notes.use(following, "thermo output and commands")


class _ThermoParser:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.tables: list[Thermo] = []
        self.commands: dict[str, list[str]] = {}
        self.dumps: list[str] = []
        self.atoms = 0
        self.names: list[str] | None = None
        self.parts: list[Floats] = []
        self.records: list[str] = []  # of the multi-line style

    def mark(self, line: str) -> None:
        words = line.partition("#")[0].split()
        if line.startswith("Step"):
            self.close()
            self.names = words
        elif line.startswith("-"):
            self.records.append(f"Step = {line.partition('Step')[2].split('-')[0]} ")
        elif words[-1] == "atoms" and words[-2].isdecimal():
            if line.startswith("Loop"):
                self.atoms = int(words[-2])
                self.close()
            else:
                self.atoms = int(words[-2]) + self.atoms * line.startswith("Created")
        elif "$" not in "".join(words):  # a line with variables is echoed again with their values
            if words[0] == "dump":
                self.dumps += words[5:6]
            elif words[0] == "thermo_style":
                self.commands.pop("norm", None)  # a new style resets it
            elif words[0] == "thermo_modify" and "norm" in words:
                self.commands["norm"] = words[words.index("norm") :]
            else:
                self.commands["temper" if words[0].startswith("temper") else words[0]] = words

    def text(self, text: str) -> None:
        if self.records:
            self.records[-1] += text
        elif self.names:
            rows = try_numbers(text)
            if rows is None or rows.shape[1] != len(self.names):  # warnings and statistics stand between the rows
                lines = [
                    line
                    for line in text.splitlines()
                    if len(line.split()) == len(self.names) and line.lstrip()[0].isdigit()
                ]
                if (rows := try_numbers("\n".join(lines))) is None:
                    rows = try_numbers("\n".join(line for line in lines if try_numbers(line) is not None))
            if rows is not None and len(rows):
                self.parts.append(rows)

    def close(self) -> None:
        if self.records:
            self.names = [name for name, _ in _TERM.findall(self.records[0])]
            rows = ([value for _, value in _TERM.findall(record)] for record in self.records)
            self.records = []
            self.text("\n".join(" ".join(row[: len(self.names)]) for row in rows))
        if self.names and self.parts:
            table = Thermo(
                self.names, stacked(self.parts, self.path), dict(self.commands), list(self.dumps), self.atoms
            )
            self.tables.append(table)
            self.commands.pop("temper", None)
        self.names, self.parts = None, []
