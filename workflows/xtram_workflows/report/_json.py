"""An analysis as JSON."""

from __future__ import annotations

from typing import Any

import numpy as np

from xtram.numerics import Floats
from xtram_workflows.analysis import Estimates


def as_dict(estimates: Estimates) -> dict[str, Any]:
    whole, result = estimates.whole, estimates.results["xtram"]
    time = estimates.states.simulation.itinerary.frame_time
    summary = {
        "temperature": estimates.aim.temperature,
        "temperatures": _plain(whole.energies.temperatures),
        "walkers": len(whole.itinerary.lengths),
        "frames": sum(whole.itinerary.lengths),
        "states": estimates.names,
        "estimates": {
            method: {"populations": _plain(values), "intervals": _plain(ends)}
            for method, (values, ends) in estimates.populations.items()
        },
        "verdict": {"status": estimates.verdict.status, "reasons": estimates.verdict.reasons},
        "source": whole.source,
        "protocol": whole.itinerary.protocol,
        "frame_interval": time and str(time),
        "lag_frames": estimates.lag,
        "free_energies": _plain(result.free_energies),
        "free_energy_intervals": _plain(result.free_energy_intervals),
        "dropped_states": [estimates.states.names[state] for state in result.dropped_states],
        "warnings": estimates.warnings,
    }
    if result.settling is not None:
        summary["settling"] = {
            "time_frames": result.settling.time,
            "discarded_frames": result.settling.discarded,
            "stay_frames": result.settling.stay,
            "settled": result.settling.settled,
        }
    return summary


def _plain(array: Floats | None) -> Any:
    """JSON has no NaN and no infinity."""
    return None if array is None else np.where(np.isfinite(array), array, None).tolist()  # type: ignore[call-overload]
