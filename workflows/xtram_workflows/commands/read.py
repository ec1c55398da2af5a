"""Reading a simulation, with what the user says about its files."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from xtram import InputError
from xtram.data import PROTOCOLS, Temperature, one_of
from xtram.numerics import energy_unit_named
from xtram_workflows.files import Quantity, parse_quantity
from xtram_workflows.readers import ReaderOptions, read_paths
from xtram_workflows.recording import Recording

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def read(
    paths: Paths,
    *,
    energy_unit: str | None = None,
    temperatures: str | Sequence[Temperature] | None = None,
    temperature: Temperature | None = None,
    pressure: str | None = None,
    topology: str | os.PathLike[str] | None = None,
    protocol: str | None = None,
    period: str | float | None = None,
    column: str | None = None,
    per_radian: bool = False,
    bias: str | Sequence[str] | None = None,
) -> Recording:
    """Read one of our runs or another engine's, recognised by content, as continuous walkers.

    The keywords supply what the files do not say. An error names the one that is needed.

    Parameters
    ----------
    paths
        A file or a folder, or several. Several runs of one study are combined as independent repeats.
    energy_unit
        "kJ/mol", "kcal/mol", "eV" or "reduced".
    temperatures
        The ladder, like "300,330 K" or ["300 K", "330 K"].
    temperature
        That of umbrella windows, a PLUMED run or plain trajectories, like "300 K".
    pressure
        Like "1 bar", where the files have volumes.
    topology
        A structure file for the trajectories.
    protocol
        "random-swapping" marks a table or arrays as such.
    period
        Of an umbrella coordinate: a number in its own unit, "2pi" or "none".
    column
        The name or number of the umbrella coordinate in its series.
    per_radian
        Whether force constants are per rad² although the angles are in degrees.
    bias
        The columns of PLUMED's output to reweight away, like "metad.bias", or "none". By default those that are known
        to be biases.

    Examples
    --------
    >>> xtram_workflows.read("well")
    <Recording of xtram run: 3 walkers, 30,000 frames>
    """
    given = paths_of(paths)
    options = ReaderOptions(
        energy_unit=energy_unit and energy_unit_named(energy_unit),
        temperatures=None if temperatures is None else _ladder(temperatures),
        temperature=None if temperature is None else parse_quantity(temperature, "temperature"),
        pressure=None if pressure is None else parse_quantity(pressure, "pressure").value,
        topology=None if topology is None else _path(topology),
        period=None if period is None else _period(str(period)),
        column=column,
        per_radian=per_radian,
        bias=None if bias is None else re.findall(r"[^,\s]+", bias if isinstance(bias, str) else ",".join(bias)),
    )
    simulation = read_paths(given, options)
    if protocol is not None:
        protocol = one_of("protocol", protocol, PROTOCOLS)
        if simulation.provenance.run and protocol != simulation.ensemble_paths.protocol:
            raise InputError(f"{given[0]} records its own protocol, which is not {protocol}.")
        simulation = replace(simulation, ensemble_paths=replace(simulation.ensemble_paths, protocol=protocol))
    provenance = replace(simulation.provenance, path=", ".join(path.resolve().name for path in given))
    return Recording(replace(simulation, provenance=provenance))


def paths_of(paths: Paths) -> list[Path]:
    is_several = isinstance(paths, Iterable) and not isinstance(paths, str | bytes)
    given = [_path(one) for one in paths] if is_several else [_path(paths)]  # type: ignore[union-attr]
    if not given:
        raise InputError("Name at least one file or folder.")
    return given


def _path(given: object) -> Path:
    if not isinstance(given, str | bytes | os.PathLike):
        raise InputError(
            f"Expected the path of a file or folder, and got a {type(given).__name__}. Save mdtraj's objects first, "
            'as with frames.save("walker.xtc") and frames[0].save("structure.pdb"). Arrays go to xtram.Dataset.'
        )
    return Path(os.fsdecode(given))


def _ladder(given: str | Sequence[Temperature]) -> list[Quantity]:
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
