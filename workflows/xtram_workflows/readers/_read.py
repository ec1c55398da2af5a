"""The readers' front door."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from xtram import InputError
from xtram._units import energy_unit_named
from xtram._validate import one_of
from xtram_workflows.readers._hints import Hints
from xtram_workflows.readers._recognise import read_paths
from xtram_workflows.storage._recording import Recording
from xtram_workflows.study._quantities import Quantity, parse_quantity

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def read(
    paths: Paths,
    *,
    energy_unit: str | None = None,
    temperatures: str | Sequence[str] | None = None,
    temperature: str | None = None,
    pressure: str | None = None,
    topology: str | os.PathLike[str] | None = None,
    protocol: str | None = None,
    period: str | float | None = None,
    column: str | None = None,
    per_radian: bool = False,
) -> Recording:
    """Read one of our runs or another engine's, recognised by content, as continuous walkers.

    The keywords supply what the files do not say; an error names the one that is needed. ``temperatures`` is the
    ladder, and ``temperature`` that of umbrella windows or plain trajectories. ``protocol`` marks a table or arrays as
    "random-swapping". ``period`` (a number, "2pi" or "none"), ``column`` and ``per_radian`` describe an umbrella
    coordinate. Several runs of one study are combined as independent repeats.
    """
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not given:
        raise InputError("Name at least one file or folder.")
    hints = Hints(
        energy_unit=energy_unit and energy_unit_named(energy_unit),
        temperatures=None if temperatures is None else _ladder(temperatures),
        temperature=None if temperature is None else parse_quantity(temperature, "temperature"),
        pressure=None if pressure is None else parse_quantity(pressure, "pressure").value,
        topology=None if topology is None else Path(topology),
        period=None if period is None else _period(str(period)),
        column=column,
        per_radian=per_radian,
    )
    content = read_paths(given, hints)
    if protocol is not None:
        protocol = one_of("protocol", protocol, ("equilibrium", "random-swapping"))
        if content.source == "xtram run" and protocol != content.protocol:
            raise InputError(f"{given[0]} records its own protocol, which is not {protocol}.")
        content = replace(content, protocol=protocol)
    details = content.details | {"path": ", ".join(map(os.fspath, given))}
    return Recording(replace(content, warnings=hints.warnings, details=details))


def _ladder(given: str | Sequence[str]) -> list[Quantity]:
    """ "300K,330K", or "300,330 K" with the unit once at the end."""
    if not isinstance(given, str):
        return [parse_quantity(one, "temperature") for one in given]
    words = re.findall(r"(\d*\.?\d+(?:[eE][-+]?\d+)?)\s*([^\d\s,;.]*)", given)
    if not words or "-" in given:
        raise InputError(f"{given!r} is not a list of temperatures like 300K,330K.")
    return [parse_quantity(f"{number} {unit or words[-1][1]}", "temperature") for number, unit in words]


def _period(text: str) -> float:
    named = {"none": 0.0, "2pi": math.tau, "2*pi": math.tau, "2π": math.tau}
    text = text.lower().replace(" ", "")
    if text not in named and not re.fullmatch(r"\d+\.?\d*(deg|degrees|°)?", text):
        raise InputError(f"The period is a number in the coordinate's unit, 2pi or none, not {text!r}.")
    return named[text] if text in named else float(text.rstrip("degrs°"))
