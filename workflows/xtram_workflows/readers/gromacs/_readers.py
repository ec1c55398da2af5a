"""GROMACS's kinds of file, and which reader takes which."""

from __future__ import annotations

import re
from pathlib import Path

from xtram_workflows.files import head
from xtram_workflows.readers._input import Candidate, ReaderInput
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._reader import Clue, FileKind, Precedence, Reader
from xtram_workflows.readers.gromacs._lambdas import read_lambdas
from xtram_workflows.readers.gromacs._pull import read_pull
from xtram_workflows.readers.gromacs._run import read_gromacs
from xtram_workflows.readers.gromacs._settings import settings_in_edr, settings_in_log, settings_in_tpr
from xtram_workflows.recording import Simulation


def _from_mdrun(file: Candidate) -> bool:
    text = file.text
    return "GROMACS" in text and bool(re.search(r"mdrun|Log file opened", text)) and not text.lstrip().startswith("#")


def _is_log(file: Candidate) -> bool:
    return _from_mdrun(file) and ("Input RunParameters" in file.text or file.suffix == ".log")


def _lists_files(file: Candidate) -> bool:
    """As for gmx wham."""
    names = [re.fullmatch(r"(?i)[^=]*\.(tpr|xvg)(\.gz)?", row.partition("#")[0].strip(" \t,;\"'")) for row in file.rows]
    return bool(names) and all(names) and len({name[1].lower() for name in names if name}) == 1


class GromacsExchangeReader(Reader):
    precedence = Precedence.EXCHANGE
    kinds = (
        FileKind(
            "gromacs",
            Clue.SIGNATURE,
            _is_log,
            advice="is a GROMACS log without replica exchange. For a plain run, name its trajectory.",
            unused="the log of another run, or one with nothing needed",
            settings=settings_in_log,
        ),
    )
    read = staticmethod(read_gromacs)


class LambdaReader(Reader):
    precedence = Precedence.LAMBDAS
    kinds = (
        FileKind("dhdl", Clue.SIGNATURE, lambda file: re.search(r'@ *title +"dH/d|legend +"\\xD\\f\{\}H', file.text)),
    )
    read = staticmethod(read_lambdas)


class PullReader(Reader):
    precedence = Precedence.WINDOWS
    kinds = (
        FileKind("list", Clue.KEYWORDS, _lists_files, advice="is one of gmx wham's lists. Name the other too."),
        FileKind(
            "pull",
            Clue.SIGNATURE,
            lambda file: re.search(r'@ *title +"Pull ', file.text),
            signs=lambda path: ["a pull force"] * ("Pull force" in head(path)),
        ),
    )

    @staticmethod
    def read(paths: list[Path], found: ReaderInput, notes: ReaderNotes) -> Simulation | None:
        return read_pull(found, notes)


FileKind("mdrun's terminal output", Clue.LAYOUT, _from_mdrun)
FileKind(
    "awh",
    Clue.SIGNATURE,
    lambda file: re.search(r'@ *title +"AWH', file.text),
    advice="is from AWH, whose bias is not read. gmx awh gives its profile.",
    signs=lambda path: ["AWH"],
)
FileKind(
    "tpr",
    Clue.GUESS,
    lambda file: file.suffix == ".tpr",
    advice="is a GROMACS input. Name the folder with the output of its run.",
    unused="not needed beside the logs",
    settings=settings_in_tpr,
)
FileKind("edr", Clue.GUESS, lambda file: file.suffix == ".edr", settings=settings_in_edr)
