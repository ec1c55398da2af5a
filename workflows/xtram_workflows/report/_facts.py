"""What was run and how it was analysed, for the foot of the report."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from xtram_workflows.analysis import Estimates
from xtram_workflows.recording import round_trips
from xtram_workflows.report._runs import flattening_in_words, system_in_words
from xtram_workflows.report._summary import ReportTable
from xtram_workflows.versions import versions

_MOST_PAIRS = 100  # rows, beyond which nobody reads a table


def facts_of(estimates: Estimates) -> dict[str, Any]:
    """A report gets passed on, so it has files' names and never their paths."""
    provenance, energies = estimates.whole.provenance, estimates.whole.energies
    facts: dict[str, Any] = {"Data": f"{provenance.source}, {provenance.path}"}
    if energies.temperatures is not None:
        unit = "kT" if energies.unit == "reduced" else "K"
        facts["Temperatures"] = ", ".join(f"{one:.5g}" for one in dict.fromkeys(energies.temperatures)) + f" {unit}"
    if run := provenance.run:
        facts |= {name.capitalize(): text for name, text in system_in_words(run.built).items()}
        facts |= {name.capitalize(): text for name, text in flattening_in_words(run.built).items()}
        if run.built.get("changes"):
            facts["Changes"] = " ".join(run.built["changes"])
        tables = ("system", "coordinates", "sampling")
        facts |= {f"[{name}]": _listed(run.study[name], " = ") for name in tables if run.study.get(name)}
        facts |= {"Seed": run.seed, "Hardware": _listed(run.hardware), "Simulated with": _listed(run.versions)}
    visited, lag = np.count_nonzero(estimates.visited), estimates.wording.time(estimates.timing.lag)
    facts["Analysis"] = f"{estimates.states.kind}, {visited} states visited, lag {lag}"
    return facts | {"Analysed with": _listed(versions())}


def swaps_of(estimates: Estimates) -> ReportTable | None:
    """Other engines' files tell the swaps that were made, and not always those that were tried."""
    ensemble_paths, run = estimates.whole.ensemble_paths, estimates.whole.provenance.run
    count = len(estimates.result.free_energies)
    before, after = (
        np.concatenate(ensemble_paths.ensembles),
        np.concatenate([np.append(one[1:], one[-1:]) for one in ensemble_paths.ensembles]),
    )
    moves = np.bincount(np.minimum(before, after)[np.abs(before - after) == 1], minlength=count)
    if not moves.any() and not (run and any(one is not None for one in run.acceptance)):
        return None
    columns = {"walkers' moves": [f"{one:,}" for one in moves]}
    if run and run.protocol.has_acceptance:
        columns = {"acceptance": ["none tried" if one is None else f"{one:.0%}" for one in run.acceptance]} | columns
    temperatures = estimates.whole.energies.temperatures
    if run and (effective := run.built.get("effective_temperatures")) and len(effective) == count:
        names = [f"{one:.4g} K effective" for one in effective]
    elif temperatures is not None and len(set(temperatures)) == count:
        names = [estimates.wording.temperature(one) for one in temperatures]
    else:
        names = [str(number) for number in range(count)]
    rows = [
        (f"{names[k]} and {names[k + 1]}", [(column[k], "") for column in columns.values()])
        for k in range(min(count - 1, _MOST_PAIRS))
    ]
    trips = round_trips(ensemble_paths.ensembles, count - 1)
    return ReportTable(
        f"Swaps: {trips:,} round trip{'s' * (trips != 1)} through the ladder", ["ensembles", *columns], rows
    )


def _listed(table: Mapping[str, Any], between: str = " ") -> str:
    return ", ".join(f"{key}{between}{_shown(value, between)}" for key, value in table.items() if value != [])


def _shown(value: Any, between: str) -> str:
    if isinstance(value, Mapping):
        return f"{{{_listed(value, between)}}}"
    if isinstance(value, list):
        return f"[{', '.join(_shown(one, between) for one in value)}]"
    return Path(value).name if isinstance(value, str) and Path(value).is_absolute() else str(value)
