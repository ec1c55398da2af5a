"""GROMACS's parameters, classed by what they do to the weight of a frame."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.files import cached, guarded
from xtram_workflows.readers._settings import RunSettings
from xtram_workflows.readers.gromacs._parameters import RunParameters, dump_tpr, read_log

PULL_CODE, PRESSURE = "the pull code", "ref-p"
_SYSTEM = """pbc coulombtype coulomb-modifier rcoulomb rcoulomb-switch epsilon-r epsilon-rf epsilon-surface vdw-type
    vdw-modifier rvdw rvdw-switch dispcorr lj-pme-comb-rule nwall qmmm disre orire-fc sc-alpha sc-power sc-sigma sc-coul
    sc-function"""
_HARMLESS_SWITCH = re.compile(
    r"b?continuation|mts|periodic-molecules|bperiodicmols|b?print.*|shake-?sor|disre.*|optimize-fft|normalize-densities"
    r"|.*-lambdas|free-energy|separate-dhdl-file|dhdl-.*|sc-coul|qmmm|pull.*|start|active|init-weights|wl-oneovert"
    r"|symmetrized-transition-matrix|lmc-weights-equil|awh|rotation|simulated-tempering|interactivemd|swapcoords"
)
_RESTRAINT_TERMS = {"Position Rest.": "position", "Flat-b. posres": "flat-bottomed", "Dis. Rest.": "distance"}
_RESTRAINT_TERMS |= {"Dih. Rest.": "dihedral", "Angle Rest.": "angle", "Orient. Rest.": "orientation"}
_MEASURED_FRAMES, _BLOCKS = 2000, 10  # bound the reading, and tell a temperature to about 1 %


def settings_in_log(path: Path) -> RunSettings | None:
    """None for a minimisation or a rerun, which sampled nothing."""
    return _settings(read_log(path))


def settings_in_tpr(path: Path) -> RunSettings | None:
    try:
        return _settings(dump_tpr(path))
    except InputError:  # there is no gmx, which only costs the evidence
        return None


def settings_in_edr(path: Path) -> RunSettings | None:
    """The temperature as it was measured, after the first fifth of the first frames."""
    try:
        values = cached(path, "temperatures", lambda: guarded(path, lambda: _temperatures(path)))
    except InputError:
        return None
    if len(values) < 2 * _BLOCKS:
        return None
    means = np.array([block.mean() for block in np.array_split(values[len(values) // 5 :], _BLOCKS)])
    return RunSettings(path, float(means.mean()), float(means.std(ddof=1) / np.sqrt(_BLOCKS)))


def _temperatures(path: Path) -> Floats:
    from pyedr.pyedr import EDRFile

    file = EDRFile(str(path))
    column = [term.name for term in file.nms].index("Temperature")
    return np.array([frame.ener[column].e for frame in islice(file, _MEASURED_FRAMES) if frame.ener])


def _settings(parameters: RunParameters) -> RunSettings | None:
    values, text = parameters.values, parameters.text
    if values.get("integrator") in ("steep", "cg", "l-bfgs", "nm", "tpi", "tpic") or "-rerun" in parameters.command:
        return None
    atoms = re.search(r"There are: (\d+) Atoms|natoms += (\d+)", text)
    terms = re.search(r"Energies \(kJ/mol\)\n(.*?)Potential", text, re.DOTALL)
    restraints = [kind for term, kind in _RESTRAINT_TERMS.items() if terms and term in terms[1]]
    system = {key: values[key] for key in _SYSTEM.split() if key in values}
    system |= {"restraints": ", ".join(restraints) or "none"} if terms else {}
    system["electric field"] = " ".join(re.findall(r"(?m)^ *E0 += +(\S+)", text))
    if "pcoupl" in values:
        pressure = re.search(r"ref[-_]p\[ +0\]=\{ *([^,]+),", text)
        system[PRESSURE] = f"{float(pressure[1]):g}" if pressure and values["pcoupl"] != "no" else "none"
    has_states = values.get("free-energy", "no") == "yes"
    acting = parameters.other_biases + [PULL_CODE] * parameters.pulls
    switched_on = (key for key, value in values.items() if value in ("true", "yes") or _is_user_set(key, value))
    return RunSettings(
        parameters.path,
        None if parameters.other_biases else parameters.temperature,
        atoms=int(atoms[1] or atoms[2]) if atoms else None,
        state=f"{values.get('init-lambda-state')} {values.get('init-lambda')}" if has_states else None,
        acting=acting + ["PLUMED"] * ("-plumed" in parameters.command and "PLUMED: Action" not in text),
        unknown=[] if parameters.other_biases else [key for key in switched_on if not _HARMLESS_SWITCH.fullmatch(key)],
        distorting=[f"{key} = Berendsen" for key in ("tcoupl", "pcoupl") if values.get(key) == "berendsen"],
        restraints=[f"{kind} restraints" for kind in restraints],
        system=system,
    )


def _is_user_set(key: str, value: str) -> bool:
    """These only a modified GROMACS reads."""
    return key.startswith(("userint", "userreal")) and value != "0"
