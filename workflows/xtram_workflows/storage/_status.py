"""How far a run has come."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from xtram_workflows.recording import round_trips
from xtram_workflows.sampling import may_stop, needed_steps
from xtram_workflows.storage._layout import Manifest, read_manifest
from xtram_workflows.storage._lock import is_locked
from xtram_workflows.storage._run import StoredRun


@dataclass(frozen=True)
class Status:
    """A run as of its last checkpoint.

    Attributes
    ----------
    state
        "running", "stopped" or "finished".
    protocol
        As in the study.
    progress
        From 0 to 1.
    steps
        Of each walker.
    walkers, frames
        Their numbers in the whole run.
    ns_per_day
        Summed over the walkers. None for a model system.
    seconds_left
        At the speed so far.
    temperatures
        Of each ensemble, in K or as kT.
    swap_steps
        The steps between two attempts to swap.
    acceptance
        The share of accepted swaps, for each pair of neighbouring ensembles.
    round_trips
        From the first ensemble to the last and back, summed over the walkers.
    retries
        Each return to a checkpoint after a NaN, with its "step" and "cause".
    hardware
        The platform, workers and threads in use.
    kinetic_temperatures
        Of each ensemble in the second half of the run, to compare with `temperatures`. Empty where the integrator has
        no ordinary velocities.
    built
        What `check` says of the system: its "atoms", "residues", "charge", "solvent", "changes", "warnings" and more.
    precision
        With a `target_error`: the "goal", and by the last analysis the "half_width" of the widest interval, the
        "verdict", the least certain "state" with its "population" and "interval", and the "crossings" each way. Then
        the "needed_steps" of each walker in all, and the further "seconds_needed" whatever the run's length. Those two
        are None if nothing tells yet.

    Examples
    --------
    >>> status = run.status()
    >>> status.state, status.steps, len(status.acceptance)
    ('finished', 100000, 2)
    """

    state: str
    protocol: str
    progress: float = 0.0
    steps: int = 0
    walkers: int = 0
    frames: int = 0
    ns_per_day: float | None = None
    seconds_left: float | None = None
    temperatures: list[float] = field(default_factory=list)
    swap_steps: int = 0
    acceptance: list[float | None] = field(default_factory=list)
    round_trips: int = 0
    retries: list[dict[str, Any]] = field(default_factory=list)
    hardware: dict[str, Any] = field(default_factory=dict)
    kinetic_temperatures: list[float | None] = field(default_factory=list)
    built: dict[str, Any] = field(default_factory=dict)
    precision: dict[str, Any] = field(default_factory=dict)

    def to_frame(self) -> Any:
        """A pandas table with a row for each ensemble: its temperatures, and the acceptance of swaps to the next.

        Examples
        --------
        >>> run.status().to_frame().temperature.tolist()
        [1.0, 3.0, 9.0]
        """
        import pandas as pd  # only here, since it is slow to import

        columns = {
            "temperature": self.temperatures,
            "kinetic": self.kinetic_temperatures,
            "acceptance": self.acceptance,
        }
        return pd.DataFrame({name: pd.Series(one, dtype=float) for name, one in columns.items()}).rename_axis(
            "ensemble"
        )


def status_of(folder: Path) -> Status:
    state = "running" if is_locked(folder) else "stopped"
    run = StoredRun.open(folder)
    if run is None:
        manifest = read_manifest(folder)
        protocol = manifest.built.get("protocol") or manifest.study["sampling"].get("protocol", "remd")
        return Status(state, protocol, hardware=manifest.hardware, built=manifest.built)
    manifest, plan, last = run.manifest, run.plan, run.checkpoint
    sound = run.soundness(with_atoms=False)
    frames, rate = run.frames()[sound.rows], last.step / last.seconds if last.seconds else None
    end = last.step if manifest.is_finished_at(last.step) else max(manifest.expected_length, last.step)
    return Status(
        state="finished" if manifest.is_finished_at(last.step) else state,
        protocol=plan.protocol,
        progress=last.step / end,
        steps=last.step,
        walkers=frames.shape[1],
        frames=frames.size,
        ns_per_day=rate * frames.shape[1] * manifest.timestep * 86.4 if rate and plan.coordinates else None,
        seconds_left=(end - last.step) / rate if rate else None,
        temperatures=plan.ladder.temperatures,
        swap_steps=plan.swap,
        acceptance=last.acceptance,
        round_trips=round_trips(np.array(frames["ensemble"]).T, len(plan.ladder) - 1),
        retries=last.retries,
        hardware=manifest.hardware,
        kinetic_temperatures=manifest.temperature_check.temperatures(frames, plan)
        if manifest.temperature_check
        else [],
        built=manifest.built
        | ({"warnings": manifest.built.get("warnings", []) + sound.warnings} if sound.warnings else {}),
        precision=_precision(manifest, last.step, rate),
    )


def _precision(manifest: Manifest, step: int, rate: float | None) -> dict[str, Any]:
    if manifest.goal is None or not manifest.convergence_checks:
        return {}
    checks, stop = manifest.convergence_checks, manifest.expected_stop
    last, needed = checks[-1], needed_steps(checks, manifest.goal)
    stop = step if may_stop(checks, manifest.goal) else stop
    return {
        "goal": manifest.goal,
        "half_width": last.half_width,
        "verdict": last.status,
        "state": last.state,
        "population": last.population,
        "interval": last.interval,
        "crossings": last.crossings,
        "needed_steps": needed and round(needed),
        "seconds_needed": max(stop - step, 0) / rate if stop and rate else None,
    }
