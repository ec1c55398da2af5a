"""The estimates for one simulation at one target."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import xtram
from xtram import Estimate, Verdict
from xtram._arrays import Floats, Ints
from xtram._verdict import DOUBTFUL, Finding, listed, verdict_of
from xtram_workflows.analysis._aim import Aim
from xtram_workflows.analysis._diagnostics import Diagnostics
from xtram_workflows.states._assign import States
from xtram_workflows.storage._content import Content


class Analysis:
    """What :func:`analyze` returns. ``results`` and ``targets`` are by estimator: "xtram", "mbar", "counting".

    Random-swapping data have xTRAM alone, and counting is there only where the target was simulated.
    """

    def __init__(
        self,
        whole: Content,
        states: States,
        dataset: xtram.Dataset,
        aim: Aim,
        options: dict[str, Any],
        results: dict[str, xtram.Result],
        targets: dict[str, xtram.Target],
    ) -> None:
        self.dataset, self.results, self.targets = dataset, results, targets
        self._whole, self._states, self._aim, self._options = whole, states, aim, options
        self._diagnostics = Diagnostics(states, dataset, aim, options, results)

    @property
    def states(self) -> list[str]:
        """The names of what is reported: the states, or their groups."""
        return list(self._states.groups or self._states.names)

    @property
    def groups(self) -> dict[str, list[int]] | None:
        """The states that each reported group sums, if there are groups."""
        return self._states.groups

    @property
    def assignments(self) -> list[Ints]:
        """The state of each frame that was analysed, one array for each walker."""
        return self._states.trajectories

    @property
    def populations(self) -> Floats:
        """xTRAM's, in the order of ``states``."""
        return self._estimates["xtram"].value

    @property
    def intervals(self) -> Floats:
        return self._estimates["xtram"].interval

    @cached_property
    def verdict(self) -> Verdict:
        """On xTRAM's estimate at the target."""
        verdict, whole = self.targets["xtram"].verdict, self._whole
        doubts = list(whole.doubts)
        if unvisited := self._unvisited():
            doubts.append(
                f"No walker visited {listed('state', unvisited)}, so the populations hold among the others alone. "
                "Run longer, or add an ensemble that crosses the barrier."
            )
        if retries := len(whole.details.get("retries", ())):
            doubts.append(
                f"The simulation blew up and was retried from a checkpoint {retries} time(s), which avoids some "
                "configurations. Run it again with a shorter time step."
            )
        return verdict_of(
            [*(Finding(verdict.status, one) for one in verdict.reasons), *(Finding(DOUBTFUL, one) for one in doubts)]
        )

    def convergence(self, method: str = "xtram") -> xtram.Scan:
        """The populations of ``states`` against the total number of frames."""
        return self._diagnostics.convergence(method)

    def to_dict(self) -> dict[str, Any]:
        """What ``xtram analyze --json`` prints."""
        whole, content, result = self._whole, self._states.content, self.results["xtram"]
        settling, time = result.settling, content.frame_time
        summary = {
            "temperature": self._aim.temperature,
            "temperatures": _plain(whole.temperatures),
            "walkers": len(whole.ensembles),
            "frames": sum(map(len, whole.ensembles)),
            "states": self.states,
            "estimates": {
                method: {"populations": _plain(values), "intervals": _plain(ends)}
                for method, (values, ends) in self._estimates.items()
            },
            "verdict": {"status": self.verdict.status, "reasons": self.verdict.reasons},
            "source": whole.source,
            "protocol": whole.protocol,
            "frame_interval": time and str(time),
            "lag_frames": self._options["lag"],
            "free_energies": _plain(result.free_energies),
            "free_energy_intervals": _plain(result.free_energy_intervals),
            "dropped_states": [self._states.names[state] for state in result.dropped_states],
            "warnings": content.warnings,
        }
        if settling is not None:
            frames = {
                "time_frames": settling.time,
                "discarded_frames": settling.discarded,
                "stay_frames": settling.stay,
            }
            summary["settling"] = frames | {"settled": settling.settled}
        return summary

    def write_report(self, out: str | os.PathLike[str]) -> Path:
        """Write one HTML file that works offline, with its figures as PNG and its numbers as CSV and JSON."""
        from xtram_workflows.report._html import write_report

        return write_report({"": self}, Path(out))

    @cached_property
    def _estimates(self) -> dict[str, Estimate[Floats]]:
        estimates = {
            method: target.grouped(self.groups) if self.groups else self._padded(target)
            for method, target in self.targets.items()
        }
        unvisited = np.isin(self.states, self._unvisited())
        return {
            method: Estimate(value, np.where((unvisited | (unvisited.any() & (value == 1)))[:, None], [0, 1], ends))
            for method, (value, ends) in estimates.items()
        }

    def _unvisited(self) -> list[str]:
        """Of the states that are meant to exist, unlike the cells of a grid or gaps in a numbering."""
        states, visited = self._states, self._diagnostics.visited
        if states.groups:
            return [name for name, members in states.groups.items() if not visited[members].any()]
        named = states.kind == "basins" or (states.kind == "labels" and states.content.label_names)
        return [states.names[state] for state in np.flatnonzero(~visited)] if named else []

    def _padded(self, target: xtram.Target) -> Estimate[Floats]:
        count = len(self._states.names)
        values, ends = np.zeros(count), np.zeros((count, 2))
        values[: len(target.populations)], ends[: len(target.populations)] = target.populations, target.intervals
        if self._states.kind == "grid":
            ends[~self._diagnostics.visited] = 0.0, 1.0
        return Estimate(values, ends)

    def __repr__(self) -> str:
        from xtram_workflows.report._terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from xtram_workflows.report._html import summary_html

        return summary_html(self)


def _plain(array: Floats | None) -> Any:
    """JSON has no NaN and no infinity."""
    return None if array is None else np.where(np.isfinite(array), array, None).tolist()  # type: ignore[call-overload]
