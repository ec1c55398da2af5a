"""Physical constants (SI 2019, exact)."""

from __future__ import annotations

from xtram.errors import InputError

_GAS_CONSTANT = 0.00831446261815324  # kJ/mol/K

BOLTZMANN = {"kJ/mol": _GAS_CONSTANT, "kcal/mol": _GAS_CONSTANT / 4.184, "eV": 8.617333262145e-5, "reduced": 1.0}
"""k in each energy unit. With "reduced", temperatures are kT."""

TEMPERATURE_UNITS = {"k": "K", "°k": "K", "kelvin": "K", "kelvins": "K", "kt": "kT", "reduced": "kT"}
"""By each way to spell them, in small letters."""

BAR_NM3 = 0.0602214076
"""1 bar nm³ in kJ/mol."""


def energy_unit_named(name: str) -> str:
    known = {unit.lower(): unit for unit in BOLTZMANN}
    key = str(name).lower().replace(" ", "").replace("mole", "mol")
    if key not in known:
        raise InputError(f"The energy unit is one of {', '.join(BOLTZMANN)}, not {name!r}.")
    return known[key]
