"""A run's input parameters, as a log prints them and as ``gmx dump`` does."""

from __future__ import annotations

import re
import shutil
import subprocess
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from xtram import InputError
from xtram_workflows.files import head

_SIZE = 1 << 20  # bytes, within which the parameters lie
_NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]?\d{1,3})?"
_NOT_ZERO = r"-?(0\.0*)?[1-9]"
_SWITCHES = {
    r"awh += +true": "AWH",
    r"rotation += +true": "enforced rotation",
    r"simulated[-_]tempering += +true": "simulated tempering",
    r"free[-_]energy += +expanded": "an expanded ensemble",
    r"annealing: +.*(single|periodic)": "annealing",
    rf"delta[-_]lambda += +{_NOT_ZERO}": "a λ that changes with time",
    rf"(cos[-_]accel\w* +=|acc:.*\s) *{_NOT_ZERO}": "an acceleration",
    r"deform\[ +\d\]=\{.*[1-9]\.\d+e": "a box that is deformed",
    rf"(omega|sigma) += +{_NOT_ZERO}": "an electric field that changes with time",
    rf"(dr|orire)[-_]tau += +{_NOT_ZERO}": "time-averaged restraints",
    r"swapcoords += +[xyz]": "swaps of ions",
    r"interactiveMD += +true": "interactive dynamics",
}
"""What changes the weight of a frame, beside the pull code."""
_MODULES = {"density-guided-simulation": "a density-guided force", "colvars": "Colvars", "plumed": "PLUMED"}
_PART_OF_THE_MODEL = "qmmm-cp2k", "nnpot"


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
class RunParameters:
    path: Path
    text: str

    def has(self, pattern: str) -> bool:
        return re.search(rf"^ *{pattern}", self.block, re.MULTILINE | re.IGNORECASE) is not None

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
        modules = re.findall(r"(?m)^ *([\w-]+):\s+active += +true", self.block)
        groups = re.search(r"(?m)^ *ref[-_]t:(.*)", self.block)
        return [
            *(name for pattern, name in _SWITCHES.items() if self.has(pattern)),
            *(_MODULES.get(name, f"the module {name}") for name in modules if name not in _PART_OF_THE_MODEL),
            *["groups at different temperatures"] * bool(groups and len(set(groups[1].split()) - {"0"}) > 1),
        ]

    @property
    def pulls(self) -> bool:
        is_on = self.has(r"pull += +(true|umbrella|constraint|constant)")
        return is_on and (self.has(rf"k += +{_NOT_ZERO}") or self.has("type += +constraint"))

    @cached_property
    def block(self) -> str:
        """The text up to the end of the parameters."""
        end = re.search(r"(?m)^ *(energygrp[-_]flags|header:|Started mdrun)", self.text)
        return self.text[: end.start()] if end else self.text

    @cached_property
    def values(self) -> dict[str, str]:
        """The first of each name, in small letters."""
        start = max(self.block.find("Input RunParameters:"), 0)
        pairs = re.findall(r"(?m)^ *([\w-]+) += +(\S+)", self.block[start:].lower())
        return {key.replace("_", "-"): value for key, value in reversed(pairs)}


def read_log(path: Path) -> RunParameters:
    return RunParameters(path, head(path, _SIZE))


def dump_tpr(path: Path) -> RunParameters:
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
    return RunParameters(path, text)


def temperature_in_log(path: Path) -> float | None:
    return read_log(path).temperature
