"""A run's input parameters, as a log prints them and as ``gmx dump`` does."""

from __future__ import annotations

import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from xtram import InputError
from xtram_workflows.files import head

_SIZE = 1 << 20  # bytes, within which the parameters lie
_NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]?\d{1,3})?"
_SWITCHES = {
    r"awh += +true": "AWH",
    r"rotation += +true": "enforced rotation",
    r"simulated[-_]tempering += +true": "simulated tempering",
    r"free[-_]energy += +expanded": "an expanded ensemble",
    r"annealing: +.*(single|periodic)": "annealing",
    r"density-guided-simulation:\s+active += +true": "a density-guided force",
    r"colvars:\s+active += +true": "Colvars",
}


class PullCoordinate(NamedTuple):
    """``center`` is in nm or degrees, and includes any starting distance. ``constant`` is per nm² or rad²."""

    kind: str
    geometry: str
    center: float
    rate: float
    constant: float
    constant_b: float

    @property
    def acts(self) -> bool:
        return bool(self.constant or self.constant_b or self.kind in ("constraint", "external-potential"))


@dataclass(frozen=True)
class Parameters:
    path: Path
    text: str

    def has(self, pattern: str) -> bool:
        return re.search(rf"^ *{pattern}", self.text, re.MULTILINE | re.IGNORECASE) is not None

    @property
    def temperature(self) -> float | None:
        found = re.search(rf"^ *ref[-_]t: *({_NUMBER})", self.text, re.MULTILINE)
        return (float(found[1]) or None) if found else None

    @property
    def command(self) -> list[str]:
        found = re.search(r"Command line:\n(.*)", self.text)
        return found[1].split() if found else []

    @property
    def pull(self) -> list[PullCoordinate]:
        coordinates = []
        for block in re.split(r"(?m)^ *pull[-_]coord \d+:$", self.text)[1:]:
            values = dict(reversed(re.findall(r"(?m)^ *(type|geometry|init|rate|k|kB) += +(\S+)", block)))
            try:
                numbers = (float(values[key]) for key in ("init", "rate", "k", "kB"))
                coordinates.append(PullCoordinate(values["type"], values["geometry"], *numbers))
            except (KeyError, ValueError):
                raise InputError(
                    f"{self.path} is damaged, or from before GROMACS 5.1. Name a WHAM metadata file."
                ) from None
        return coordinates

    @property
    def other_biases(self) -> list[str]:
        return [name for pattern, name in _SWITCHES.items() if self.has(pattern)]


def read_log(path: Path) -> Parameters:
    return Parameters(path, head(path, _SIZE))


def dump_tpr(path: Path) -> Parameters:
    program = next(filter(None, map(shutil.which, ("gmx", "gmx_mpi", "gmx_d", "gmx_mpi_d"))), None)
    if program is None:
        raise InputError(
            f"The window of {path} is in that file alone, and gmx is not installed to read it. Put gmx on the PATH, or "
            "the run's .log beside it, or name a metadata file with lines 'pullx.xvg centre k'."
        )
    command = [program, "-quiet", "-nobackup", "dump", "-s", str(path.absolute())]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        assert process.stdout is not None
        text = process.stdout.read(_SIZE).decode(errors="replace")  # every atom follows
        process.kill()
    if "inputrec:" not in text:
        raise InputError(f"{Path(program).name} dump cannot read {path}. Is it damaged, or from a later GROMACS?")
    return Parameters(path, text)


def biases_in_log(path: Path) -> list[str]:
    log = read_log(path)
    pulls = log.has(r"pull += +(true|umbrella|constraint|constant)") and (
        log.has(r"k += +-?(0\.\d*)?[1-9]") or log.has("type += +constraint")
    )
    return log.other_biases or ["the pull code"] * bool(pulls)


def temperature_in_log(path: Path) -> float | None:
    return read_log(path).temperature
