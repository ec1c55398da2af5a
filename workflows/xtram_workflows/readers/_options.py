"""What the user says about files that cannot say it themselves."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.files import Quantity, temperature_in


@dataclass(frozen=True)
class ReaderOptions:
    """``pressure`` is in bar. A ``period`` of 0 is none. ``bias`` names the columns to reweight away."""

    energy_unit: str | None = None
    temperatures: list[Quantity] | None = None
    temperature: Quantity | None = None
    pressure: float | None = None
    topology: Path | None = None
    period: float | None = None
    column: str | None = None
    per_radian: bool = False
    bias: list[str] | None = None

    def unit_for(self, path: Path, stated: str | None = None) -> str:
        """The energy unit, from the file or the user, who must agree."""
        if stated and self.energy_unit and stated != self.energy_unit:
            raise InputError(f"{path} gives its energies in {stated}, but --energy-unit says {self.energy_unit}.")
        if not (unit := stated or self.energy_unit):
            raise InputError(
                f"{path} does not give its energy unit. Set --energy-unit to kJ/mol, kcal/mol, eV or reduced."
            )
        return unit

    def ladder_for(self, path: Path, count: int, unit: str) -> Floats:
        if self.temperatures is None:
            example = "1kT,2kT" if unit == "reduced" else "300K,330K"
            raise InputError(
                f"{path} does not give the temperatures. List all {count} in order: --temperatures {example},..."
            )
        if len(self.temperatures) != count:
            raise InputError(f"{path} has {count} ensembles, but --temperatures lists {len(self.temperatures)}.")
        return np.array([temperature_in(one, unit) for one in self.temperatures])

    def temperature_for(self, path: Path, unit: str, stated: float | None = None) -> float:
        """That of a simulation at one temperature. The user's may be another target, so the file's comes first."""
        given = self.temperature and temperature_in(self.temperature, unit)
        if not (temperature := stated or given):
            raise InputError(f"{path} does not give the temperature of the simulations. Set --temperature.")
        return temperature

    def pressure_for(self, path: Path) -> float:
        if self.pressure is None:
            raise InputError(f"The volume in {path} varies, but it gives no pressure. Set --pressure, such as 1bar.")
        return self.pressure
