"""A metadynamics bias as a function of time, and the ones that a run may have felt."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from xtram.numerics import Floats, thinned
from xtram_workflows.readers._notes import ReaderNotes
from xtram_workflows.readers.plumed._input import METADYNAMICS
from xtram_workflows.readers.plumed._runs import PlumedRun, number_of
from xtram_workflows.readers.plumed.metadynamics._grid import grid_named
from xtram_workflows.readers.plumed.metadynamics._hills import Hills, merged

_POINTS, _TIMES, _ROUNDS = 2000, 100, 200  # of the estimate of c(t)
_NEVER = 1e6  # steps: a PACE that is set so high is meant to lay no hill


@dataclass(frozen=True)
class History:
    """One bias of several ``parts``, which add up or else act ``in_parallel``, as -kT ln Σ exp(-V / kT).

    A run may start from a ``grid``, or from a bias that only the printed one tells, if the ``start_is_unknown``.
    """

    parts: list[Hills]
    thermal_energy: float
    in_parallel: bool = False
    grid: Callable[[Mapping[str, Floats]], Floats] | None = None
    start_is_unknown: bool = False

    def felt(self, columns: Mapping[str, Floats], times: Floats) -> Floats:
        hills = self._combined([part.felt(columns, times) for part in self.parts])
        return hills + self.grid(columns) if self.grid else hills

    def is_frozen_from(self, time: float) -> bool:
        return not any(part.heights[part.times > time].any() for part in self.parts)

    def offsets(self, columns: Mapping[str, Floats], times: Floats, felt: Floats) -> Floats:
        """c(t) = -kT ln ⟨exp(-V(t) / kT)⟩ at each frame's time, which makes exp((V - c) / kT) a normalised weight.

        The unbiased average is over the frames themselves, with those same weights, as in Giberti, Cheng, Tribello and
        Ceriotti, JCTC 16, 100 (2020). So it needs no grid, and holds for parallel bias too.
        """
        some = thinned(np.arange(len(times)), _POINTS)
        knots = times[0] + (times[-1] - times[0]) * np.linspace(0, 1, _TIMES) ** 2  # c(t) bends most at the start
        points = {name: values[some] for name, values in columns.items()}
        biases = self._combined([part.at_times(points, knots) for part in self.parts])
        if self.grid or self.start_is_unknown:
            biases += felt[some] - replace(self, grid=None).felt(points, times[some])
        biases /= self.thermal_energy
        offsets = biases.mean(axis=1)
        for _ in range(_ROUNDS):
            logs = special.log_softmax(felt[some] / self.thermal_energy - np.interp(times[some], knots, offsets))
            before, offsets = offsets, -special.logsumexp(logs - biases, axis=1)
            if np.abs(offsets - before).max() < 1e-4:
                break
        return np.asarray(self.thermal_energy * np.interp(times, knots, offsets))

    def _combined(self, values: list[Floats]) -> Floats:
        if not self.in_parallel:
            return np.asarray(np.sum(values, axis=0))
        logs = special.logsumexp(-np.array(values) / self.thermal_energy, axis=0)
        return np.asarray(-self.thermal_energy * (logs - np.log(len(values))))


def lays_no_hills(run: PlumedRun) -> bool:
    told = run.told
    return told is not None and any(
        told.number(one, "HEIGHT", run.replica, 1.0) == 0 or told.number(one, "PACE", run.replica, 1.0) >= _NEVER
        for one in told.of(*METADYNAMICS)
    )


def possible_histories(run: PlumedRun, hills: list[Hills], thermal_energy: float) -> list[History]:
    """The run's own hills or everyone's, summed or in parallel, with their times or later ones: the likeliest first."""
    folders = {path.parent for path in run.paths}
    beside = [one for one in hills if one.paths[0].parent in folders]
    own = [one for one in beside if number_of(one.paths[0]) == run.replica] or beside
    words = {word for action in run.told.actions for word in (action.name, *action.words)} if run.told else set()
    is_shared = any(word.startswith("WALKERS_") for word in words)
    singles = [[one] for one in beside] if len(beside) <= 8 else []
    choices = [hills, own] if is_shared else [own, hills]
    histories = []
    for choice in {tuple(map(id, one)): one for one in choices + singles if one}.values():
        by_names = defaultdict(list)
        for one in choice:
            by_names[tuple(one.names)].append(one)
        parts = [_within_its_interval(merged(group), run) for group in by_names.values()]
        for in_parallel in sorted({False, len(parts) > 1}, reverse="PBMETAD" in words):
            histories.append(History(parts, thermal_energy, in_parallel))
    return histories + [shifted for one in histories for shifted in _begun_earlier(one, run.series.times)]


def _within_its_interval(hills: Hills, run: PlumedRun) -> Hills:
    for action in run.told.of(*METADYNAMICS) if run.told and len(hills.names) == 1 else ():
        assert run.told
        names = action.values("ARG", run.replica)
        ends = [end for key in ("", "_MIN", "_MAX") for end in run.told.numbers(action, f"INTERVAL{key}", run.replica)]
        if hills.names[0] in names and len(ends) == 2 * len(names):
            low, high = ends[names.index(hills.names[0]) :: len(names)]
            return replace(hills, interval=(low, high)) if low < high else hills
    return hills


def _begun_earlier(history: History, times: Floats) -> Iterator[History]:
    """A restart may count its time from zero. Then it laid the last of the hills, or none of them."""
    last, pace = max(part.times[-1] for part in history.parts), history.parts[0].pace
    shifts = [last - times[0] + pace]
    if pace and last > times[-1] + 2 * pace:
        shifts.insert(0, last - (times[-1] + pace / 1000) // pace * pace)
    for shift in shifts:
        yield replace(history, parts=[replace(part, times=part.times - shift) for part in history.parts])


def with_starts(histories: list[History], run: PlumedRun, notes: ReaderNotes) -> list[History]:
    """Each with the grid that the run read, and as it is, for its hills may go back to the very beginning."""
    action = next((one for one in (run.told.of("METAD") if run.told else ()) if "GRID_RFILE" in one.words), None)
    if action is None:
        return histories
    has_earlier_hills = histories[0].parts[0].times[0] < run.series.times[0]
    if (grid := grid_named(action, "GRID_RFILE", run, notes)) is None:
        if not has_earlier_hills:
            notes.add_finding(
                "hills-misfit",
                f"{run.path.name} began with a grid that is not there.",
                "Put it back, or PRINT the bias.",
            )
        return histories
    notes.use(grid.path, "the bias at the start")

    def less_the_hills(history: History) -> History:
        def start(columns: Mapping[str, Floats]) -> Floats:
            return grid(columns) - history.felt(columns, np.full(len(columns[grid.names[0]]), until))

        return replace(history, grid=start)

    # A grid that the run wrote over holds all of its hills too.
    until = np.inf if action.words.get("GRID_WFILE") == action.words["GRID_RFILE"] else run.series.times[0]
    return [less_the_hills(one) for one in histories] + histories
