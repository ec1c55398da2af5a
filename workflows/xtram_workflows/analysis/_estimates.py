"""The estimates for one simulation at one target."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xtram import Dataset, Estimate, InputError, Result, Target, Verdict, estimate
from xtram.checks import DOUBTFUL, Finding, verdict_of
from xtram.data import RANDOM_SWAPPING, Wording, frames_of, listed
from xtram.numerics import Bools, Floats, Ints
from xtram.results import population_reader
from xtram_workflows.analysis._aim import Aim
from xtram_workflows.analysis._hidden import Question, hidden_coordinate
from xtram_workflows.coordinates import Catalog, farthest_from_start
from xtram_workflows.recording import Simulation, unbiased_energies
from xtram_workflows.states import States
from xtram_workflows.study import OTHER, AnalysisSettings

COUNTS_TRANSITIONS = ("xtram", "tram")
_SAME_FOLD = 0.3  # nm of Cα RMSD
_LEADING = 30  # states
_FILLING = 0.2  # of a run under a moving bias, which changes too fast in its first part


@dataclass(frozen=True)
class Estimates:
    """``whole`` has every frame that was read, and ``states.simulation`` those that were analysed.

    ``results`` and ``targets`` are by estimator, of which ``best`` leads and is judged.
    ``skip``, ``lag`` and ``discard`` are in frames.
    """

    whole: Simulation
    states: States
    catalog: Catalog
    settings: AnalysisSettings
    dataset: Dataset
    aim: Aim
    skip: int
    lag: int
    discard: int | None
    best: str
    results: dict[str, Result]
    targets: dict[str, Target]

    @property
    def names(self) -> list[str]:
        """Of what is reported: the states, or their groups."""
        return list(self.states.groups or self.states.names)

    @property
    def result(self) -> Result:
        return self.results[self.best]

    @property
    def target(self) -> Target:
        return self.targets[self.best]

    @property
    def wording(self) -> Wording:
        return frames_of(self.dataset).wording

    @property
    def warnings(self) -> list[str]:
        return self.states.simulation.provenance.warnings

    @cached_property
    def visited(self) -> Bools:
        """Of each of ``states.names``."""
        frames = frames_of(self.dataset).state_frames
        return np.pad(frames > 0, (0, len(self.states.names) - len(frames)))

    @cached_property
    def populations(self) -> dict[str, Estimate[Floats]]:
        """By estimator, in the order of ``names``."""
        return {method: self._reported(target) for method, target in self.targets.items()}

    @property
    def leading(self) -> Estimate[Floats]:
        """The populations that the verdict is about."""
        return self.populations[self.best]

    @cached_property
    def verdict(self) -> Verdict:
        """On the best estimate, with the doubts that the estimator cannot know of. One state has free energies only."""
        verdict = self.result.verdict if self.has_free_energies_only else self.target.verdict
        findings = [Finding(verdict.status, reason) for reason in verdict.reasons]
        return verdict_of(findings + [Finding(DOUBTFUL, doubt) for doubt in self._doubts()])

    def _doubts(self) -> Iterator[str]:
        provenance = self.whole.provenance
        yield from provenance.doubts
        if definitions := self.states.definitions:
            for name in self._unvisited:
                yield (
                    f"{definitions.why_empty(name)} So the populations hold among the other states alone. Check the "
                    "condition, or run longer."
                )
        elif self._unvisited:
            yield (
                f"No walker visited {listed('state', self._unvisited)}, so the populations hold among the others "
                "alone. Run longer, or add an ensemble that crosses the barrier."
            )
        if farthest := self._farthest_if_unmoved():
            yield (
                f"No walker left the starting structure, even in the top ensemble: the Cα RMSD stayed within "
                f"{farthest:.2f} nm. The populations hold within that fold alone. Run longer, or extend the ladder."
            )
        if hidden := self._hidden_coordinate():
            yield hidden
        if provenance.run and provenance.run.retries:
            yield (
                f"The simulation blew up and was retried from a checkpoint {provenance.run.retries} time(s), which "
                "avoids some configurations. Run it again with a shorter time step."
            )

    def _hidden_coordinate(self) -> str | None:
        """Heat speeds up every coordinate, so only biased runs are asked."""
        simulation, values = self.states.simulation, self.leading.value
        if self.best not in COUNTS_TRANSITIONS or unbiased_energies(simulation.energies) is None:
            return None
        leading = [k for k in np.argsort(-values)[:_LEADING] if values[k] > (0 if self.groups else values.max() / 10)]
        groups = {self.names[k]: self.groups[self.names[k]] if self.groups else [int(k)] for k in sorted(leading)}
        if len(groups) < 2:
            return None
        states = _skipped(self.states.trajectories, self.skip)
        question = Question(simulation, states, groups, self.aim.where, self.lag, self.discard)
        return hidden_coordinate(question, self.catalog, self.settings.observe or ())

    def _farthest_if_unmoved(self) -> float | None:
        """Only where ensembles were there to melt the molecule."""
        simulation = self.states.simulation
        run, trajectories = simulation.provenance.run, simulation.coordinates.trajectories
        sampling = run.study["sampling"] if run else {}
        temperatures = simulation.energies.temperatures
        heats = "solute_tempering" in sampling or (temperatures is not None and np.ptp(temperatures) > 0)
        if not heats or trajectories is None or "restraints" in sampling or self.states.kind not in ("tica", "basins"):
            return None
        farthest = farthest_from_start(trajectories)
        return farthest if farthest is not None and farthest < _SAME_FOLD else None

    @property
    def has_free_energies_only(self) -> bool:
        return self.states.kind == "one" and not self.groups

    @cached_property
    def impossible(self) -> str | None:
        """The name of "other", if the defined states leave no room for it."""
        states = self.states
        if states.definitions and states.groups and not self.visited[states.groups[OTHER]].any():
            return None if states.definitions.leave_room else OTHER
        return None

    @cached_property
    def groups(self) -> dict[str, list[int]] | None:
        """Of the states that were visited. Only a group that has none keeps its others, and so counts as unknown."""
        groups = self.states.groups
        if groups is None:
            return None
        seen = {name: [state for state in members if self.visited[state]] for name, members in groups.items()}
        return {name: members or (groups[name] if name != self.impossible else []) for name, members in seen.items()}

    @cached_property
    def _unvisited(self) -> list[str]:
        states = self.states
        if states.groups:
            empty = [name for name, members in states.groups.items() if not self.visited[members].any()]
            return [name for name in empty if name != self.impossible]
        return [states.names[state] for state in np.flatnonzero(~self.visited)] if states.are_named else []

    def _reported(self, target: Target) -> Estimate[Floats]:
        found = population_reader(self.groups)(target)
        values, ends = padded(found.value, found.interval, len(self.names), 0.0)
        are_cells = self.states.kind == "grid" and not self.groups
        unknown = ~self.visited if are_cells else np.isin(self.names, self._unvisited)
        if self._unvisited:  # then a population of 1 is no certainty either
            unknown |= values == 1
        ends[unknown] = 0.0, 1.0
        return Estimate(values, ends)


def estimates_of(
    whole: Simulation, states: States, catalog: Catalog, settings: AnalysisSettings, aim: Aim
) -> Estimates:
    itinerary = states.simulation.itinerary
    skip = itinerary.frames_in(settings.skip, "skip")
    if skip is None:
        skip = int(_FILLING * np.median(itinerary.lengths)) if itinerary.moving_bias else 0
    if skip >= max(itinerary.lengths):
        raise InputError(f"skip ({settings.skip}) leaves no frame.")
    data = states.simulation.dataset(_skipped(states.trajectories, skip), states.names, states.groups)
    lag = itinerary.frames_in(settings.lag, "lag") or 1
    discard = itinerary.frames_in(settings.discard, "discard")

    if itinerary.moving_bias:  # under which transitions tell nothing about the balance of the states
        methods = ["mbar"]
    else:
        methods = ["xtram"] if itinerary.protocol == RANDOM_SWAPPING else ["xtram", "mbar", "counting"]
        methods = ["tram"] * (settings.method == "tram") + methods
    if settings.method and itinerary.moving_bias:
        raise InputError(
            "The bias moves, so transitions tell nothing and the frames can only be reweighted. Leave out --method."
        )
    results, targets = {}, {}
    for method in methods:
        result = (
            estimate(data, method, lag, discard=discard) if method in COUNTS_TRANSITIONS else estimate(data, method)
        )
        with suppress(InputError) if method == "counting" else nullcontext():  # if the target was not simulated
            targets[method], results[method] = result.at(**aim.where), result
    # With one state xTRAM is MBAR without each walker's last frame.
    best = "mbar" if states.kind == "one" and "mbar" in results and not settings.method else methods[0]
    return Estimates(whole, states, catalog, settings, data, aim, skip, lag, discard, best, results, targets)


def _skipped(states: list[Ints], count: int) -> list[Ints]:
    return [np.where(np.arange(len(one)) < count, -1, one) for one in states]


def padded(values: Floats, ends: Floats, count: int, fill: float) -> tuple[Floats, Floats]:
    """Populations (..., n) and intervals (..., n, 2), with entries for the named states beyond the last visited."""
    widths = [*[(0, 0)] * (values.ndim - 1), (0, count - values.shape[-1])]
    return np.pad(values, widths), np.pad(ends, [*widths, (0, 0)], constant_values=fill)
