"""The energy unit and the temperature of a PLUMED run, which its printed files do not state."""

from __future__ import annotations

import math
from pathlib import Path

from xtram import InputError
from xtram.numerics import BOLTZMANN
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers._options import ReaderOptions
from xtram_workflows.readers.gromacs import temperature_in_log
from xtram_workflows.readers.plumed._input import BIASES, Input
from xtram_workflows.readers.plumed._multithermal import MULTITHERMAL, free_energies_of
from xtram_workflows.readers.plumed._runs import PlumedRun
from xtram_workflows.readers.plumed.metadynamics import Hills

_UNITS = {"kj/mol": "kJ/mol", "kcal/mol": "kcal/mol", "ev": "eV", "natural": "reduced"}
_CLOSE = 0.02  # relative: how well the hills' heights tell kT


def unit_and_temperature(
    runs: list[PlumedRun],
    inputs: list[Input],
    hills: list[Hills],
    tables: list[Path],
    logs: list[Path],
    options: ReaderOptions,
    notes: ReaderNotes,
) -> tuple[str, float]:
    """``logs`` are GROMACS's. A log's kT or the heights of the hills tell one of the two, and check the other."""
    first, told = runs[0], [run.told for run in runs if run.told]
    folders = {run.path.parent for run in runs}
    stated = {
        value
        for one in told
        for action in one.actions
        if action.name in BIASES or action.name.startswith("ECV_")
        for value in one.numbers(action, "TEMP", first.replica)
    }
    stated = stated or {value for log in logs if log.parent in folders and (value := temperature_in_log(log))}
    if not stated and (table := free_energies_of(first, tables, notes)) and table.thermostat:
        stated = {table.thermostat}
    if len(stated) > 1 and not (options.temperature and len(folders) == 1 and options.temperature.value in stated):
        raise InputError(
            f"The runs beside {first.path} are at {len(stated)} temperatures, from {min(stated):g}. Name those at one."
        )
    temperature = stated.pop() if len(stated) == 1 else None
    measured = next((one.thermal_energy for one in inputs if one.thermal_energy and one.path.parent in folders), None)
    measured = measured or next(filter(None, (one.thermal_energy() for one in hills[:1])), None)

    unit = _stated_unit(first, options)
    guess = temperature or (options.temperature and options.temperature.value)
    if unit is None and measured and guess:
        unit = next((name for name, k in BOLTZMANN.items() if math.isclose(k * guess, measured, rel_tol=_CLOSE)), None)
    if unit is None:
        unit = "kJ/mol"
        notes.warn(
            f"{first.path.name} states no units, so PLUMED's own were assumed: kJ/mol and ps. Otherwise set "
            "--energy-unit."
        )
    if measured and temperature is None and options.temperature is None:
        temperature = float(f"{measured / BOLTZMANN[unit]:.3g}")
        notes.warn(
            f"The temperature is {temperature:g}{'' if unit == 'reduced' else ' K'}, by the log or the heights of the "
            "hills."
        )
    if not (temperature or measured) and options.temperature and (tables or any(one.of(*MULTITHERMAL) for one in told)):
        notes.add_finding(
            "temperature-assumed",
            f"Nothing states the thermostat's temperature for {first.path.name}, so {options.temperature} was taken "
            "for it, and not as another target.",
            f"Add `TEMP={options.temperature.value:g}`, or whatever the thermostat had, to the ECV in PLUMED's input. "
            "That needs no more simulation.",
        )
    temperature = options.temperature_for(first.path, unit, temperature)
    if measured and not math.isclose(BOLTZMANN[unit] * temperature, measured, rel_tol=_CLOSE):
        raise InputError(
            f"By its log or the heights of its hills, {first.path} has kT = {measured:.4g}, which in {unit} is "
            f"{measured / BOLTZMANN[unit]:.4g} and not {temperature:g}. Check --temperature and --energy-unit."
        )
    return unit, temperature


def _stated_unit(run: PlumedRun, options: ReaderOptions) -> str | None:
    """An input without UNITS states the default, unless the engine works in natural units."""
    is_natural = options.energy_unit == "reduced" or (options.temperature and options.temperature.unit == "kT")
    spelt = run.told and (run.told.unit("ENERGY") or ("natural" if is_natural else "kj/mol"))
    if spelt and spelt.lower() not in _UNITS:
        raise InputError(f"The input of {run.path} has its energies in {spelt}. Only kJ/mol, kcal/mol and eV are read.")
    if spelt:
        return options.unit_for(run.path, _UNITS[spelt.lower()])
    return "reduced" if is_natural and not options.energy_unit else options.energy_unit
