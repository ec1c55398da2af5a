"""Which thermodynamic state an analysis reports on."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtram import InputError
from xtram._units import BOLTZMANN
from xtram_workflows.readers._hints import temperature_in
from xtram_workflows.storage._content import Content
from xtram_workflows.study._quantities import Quantity


@dataclass(frozen=True)
class Aim:
    """``where`` is the keyword for ``Result.at``. ``name`` reads like "at 300 K"."""

    where: dict[str, Any]
    temperature: float | None
    name: str


def temperature_text(temperature: float, energy_unit: str) -> str:
    return f"kT = {temperature:.4g}" if energy_unit == "reduced" else f"{temperature:.5g} K"


def aim_of(content: Content, wanted: Quantity | None, ensemble: int | None) -> Aim:
    """By default the lowest temperature, without any umbrella bias."""
    ladder, unit = content.temperatures, content.energy_unit
    if ladder is None and wanted is not None:
        raise InputError(
            f"This {content.source} has reduced energies but no temperatures. Choose the target with --ensemble."
        )
    if ensemble is not None or ladder is None:
        number = ensemble or 0
        known = ladder is not None and 0 <= number < len(ladder)
        return Aim(
            {"ensemble": number},
            float(ladder[number]) if ladder is not None and known else None,
            f"in ensemble {number}",
        )
    temperature = float(ladder.min()) if wanted is None else temperature_in(wanted, unit)
    name = f"at {temperature_text(temperature, unit)}"
    if content.energies is not None:
        return Aim({"temperature": temperature}, temperature, name)
    same = np.flatnonzero([math.isclose(one, temperature, rel_tol=1e-6) for one in ladder])
    if content.target_energies is not None and (len(same) or not content.fixed_temperature):
        reduced = [energies / (BOLTZMANN[unit] * temperature) for energies in content.target_energies]
        # Where the target is one of the ensembles, saying so lets direct counting answer too.
        pairs = list(zip(content.matrix or [], reduced, strict=True))
        equal = [
            int(k) for k in same if all(np.allclose(matrix[:, k], mine, rtol=0, atol=1e-6) for matrix, mine in pairs)
        ]
        return Aim({"ensemble": equal[0]} if equal else {"reduced_energies": reduced}, temperature, name)
    if not len(same):
        simulated = ", ".join(temperature_text(one, unit) for one in np.unique(ladder)[:8])
        raise InputError(
            f"This {content.source} lacks the potential energy, so it tells only about {simulated}, not {wanted}."
        )
    return Aim({"ensemble": int(same[0])}, temperature, f"{name}, in ensemble {same[0]}" if len(same) > 1 else name)
