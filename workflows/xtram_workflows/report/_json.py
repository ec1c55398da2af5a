"""An analysis as JSON."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from xtram import Estimate, Finding, Verdict
from xtram.numerics import Floats
from xtram_workflows.analysis import NamedPopulations, ReportData


def as_dict(found: ReportData) -> dict[str, Any]:
    estimates, melting = found.estimates, found.melting and found.melting.temperature
    whole, result = estimates.whole, estimates.result
    time = estimates.states.simulation.ensemble_paths.frame_time
    summary = {
        "temperature": estimates.chosen.temperature,
        "temperatures": _plain(whole.energies.temperatures),
        "walkers": len(whole.ensemble_paths.lengths),
        "frames": sum(whole.ensemble_paths.lengths),
        "states": estimates.names,
        "estimates": {
            method: {"populations": _plain(values), "intervals": _plain(ends)}
            for method, (values, ends) in estimates.populations.items()
        },
        "best": estimates.best,
        "verdict": verdict_as_dict(estimates.verdict, estimates.printed),
        "source": whole.source,
        "protocol": whole.ensemble_paths.protocol,
        "frame_interval": time and str(time),
        "lag_frames": estimates.timing.lag,
        "skip_frames": estimates.timing.skip,
        "free_energies": _plain(result.free_energies),
        "free_energy_intervals": _plain(result.free_energy_intervals),
        "dropped_states": [estimates.states.names[state] for state in result.dropped_states],
        "warnings": estimates.warnings,
        "files": dict(zip(("used", "passed_over"), whole.provenance.files.by_name(), strict=True)),
        "precision": {
            "half_width": found.half_width,
            "goal": found.goal,
            "length_factor": found.factor_for_goal if found.intervals_tell else None,
        },
        "observables": {mean.name: scalar_as_dict(mean.estimate) for mean in found.means},
        "melting_temperature": melting and scalar_as_dict(melting),
    }
    if estimates.states.definitions:
        summary["definitions"] = dict(estimates.states.definitions.conditions)
    if found.of_the_fold:
        fold = found.of_the_fold.estimates
        folded = Estimate(fold.leading.value[0], fold.leading.interval[0])
        summary["folded"] = scalar_as_dict(folded) | {"verdict": fold.verdict.status}
    if conformers := estimates.states.conformers:
        summary["conformers"] = {
            one.name: {
                "angles": dict(zip(conformers.wells, one.angles, strict=True)),
                "copies": one.copies,
                "mirror_image": one.mirror_image,
            }
            for one in conformers.named
        }
    if kinetics := found.kinetics:
        values, ends = kinetics.timescales or (None, None)
        summary["kinetics"] = {
            "lag_frames": kinetics.lag,
            "timescales_frames": _plain(values),
            "intervals": _plain(ends),
            "remark": kinetics.remark,
            "passage_times_frames": [
                {"from": start, "to": end} | scalar_as_dict(time) for (start, end), time in found.passage_times.items()
            ],
        }
    if found.estimates.metastable:
        summary["metastable"] = _metastable(found.estimates.metastable, estimates.states.names)
    if result.settling is not None:
        summary["settling"] = {
            "time_frames": result.settling.time,
            "discarded_frames": result.settling.discarded,
            "stay_frames": result.settling.stay,
            "settled": result.settling.settled,
        }
    return summary


def verdict_as_dict(verdict: Verdict, printed: NamedPopulations) -> dict[str, Any]:
    findings = [_finding(one, printed) for one in verdict.findings]
    return {"status": verdict.status, "reasons": verdict.reasons, "findings": findings}


def _finding(finding: Finding, printed: NamedPopulations) -> dict[str, Any]:
    names = [name for name, members in printed.groups.items() if not set(members).isdisjoint(finding.states)]
    numbers = {key: _plain(np.array(getattr(finding, key), float)) for key in ("value", "threshold")}
    return asdict(finding) | numbers | {"states": names}


def scalar_as_dict(estimate: Estimate[float]) -> dict[str, Any]:
    return {"value": _plain(np.array(estimate.value)), "interval": _plain(estimate.interval)}


def _metastable(sums: NamedPopulations, names: list[str]) -> dict[str, Any]:
    return {
        "states": list(sums.groups),
        "populations": _plain(sums.populations.value),
        "intervals": _plain(sums.populations.interval),
        "members": [[names[state] for state in members] for members in sums.groups.values()],
    }


def _plain(array: Floats | None) -> Any:
    """JSON has no NaN and no infinity."""
    return None if array is None else np.where(np.isfinite(array), array, None).tolist()  # type: ignore[call-overload]
