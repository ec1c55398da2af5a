"""Replica exchange that is recognised only to say how it can be read."""

from __future__ import annotations

import re
from pathlib import Path

from xtram import InputError
from xtram_workflows.readers._input import ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._reader import Clue, FileKind, Precedence, Reader
from xtram_workflows.recording import Simulation

_A_TABLE = (
    "Write a table with the columns walker, step, temperature and energy (kcal/mol), and your coordinates or states"
)


class NamdReader(Reader):
    precedence = Precedence.EXCHANGE
    kinds = (FileKind("namd", Clue.SIGNATURE, lambda file: file.suffix == ".history" and file.rows),)

    @staticmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
        raise InputError(
            f"{paths[0]} is from NAMD's replica exchange, which is not read. {_A_TABLE}: each .history file is one "
            "walker, with the step, the thermostat's temperature and the energy in columns 1, 3 and 5. For umbrella "
            "exchange, write a WHAM metadata file."
        )


class CharmmReader(Reader):
    precedence = Precedence.EXCHANGE
    kinds = (
        FileKind(
            "charmm",
            Clue.SIGNATURE,
            lambda file: "Chemistry at HARvard" in file.text and re.search(r"(?i)CHARMM> +repd", file.text),
        ),
    )

    @staticmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
        raise InputError(f"{paths[0]} is from CHARMM's replica exchange, which is not read. {_A_TABLE}.")
