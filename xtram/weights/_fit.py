"""One estimator's weights for one data set: what results, targets and checks all stand on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xtram.data import Energies, Frames, frame_samples, transition_samples
from xtram.errors import InputError
from xtram.numerics import Bools, Floats, Ints, compact, single_blas_thread
from xtram.solvers import Gap, Solution, gaps_of, replicate, replicate_tram, solve, solve_tram
from xtram.weights._blocks import Blocks, blocks_of
from xtram.weights._cuts import Traffic
from xtram.weights._weights import Weights, equal_weights, weigh

METHODS = ("xtram", "mbar", "counting", "tram")


@dataclass(frozen=True)
class Settings:
    method: str
    lag: int
    discard: int
    rule: str

    @property
    def counts_transitions(self) -> bool:
        return self.method in ("xtram", "tram")


@dataclass(frozen=True)
class Aim:
    """A thermodynamic state: a simulated ensemble, a β on the ladder, or u(x) of every frame."""

    name: str
    ensemble: int | None = None
    beta: float | None = None
    reduced_energies: Floats | None = None

    def within(self, kept: Ints) -> Aim:
        return self if self.reduced_energies is None else replace(self, reduced_energies=self.reduced_energies[kept])


@dataclass(frozen=True)
class Fit:
    """``solution`` is xTRAM's also under TRAM, which starts from it, and None for direct counting,
    and ``blocks`` is None without error bars."""

    data: Frames
    settings: Settings
    solution: Solution | None
    blocks: Blocks | None
    weights: Weights
    converged: bool

    @property
    def labels(self) -> Ints:
        """The states that have frames with weight."""
        return self._numbered[0]

    @property
    def state_keys(self) -> Ints:
        """The position in ``labels`` of each weighted frame's state."""
        return self._numbered[1]

    @cached_property
    def _numbered(self) -> tuple[Ints, Ints]:
        if self.solution is None or not self.settings.counts_transitions:
            return compact(self.data.states.take(self.weights.frames), self.data.state_count)
        samples, graph = self.solution.samples, self.solution.graph
        labels = samples.labels[np.unique(samples.pair_states[graph.pairs])].astype(np.intp)
        return labels, np.repeat(graph.states, samples.sizes[graph.pairs])

    @cached_property
    def dropped(self) -> Ints:
        return np.setdiff1d(np.flatnonzero(self.data.state_frames), self.labels)

    @cached_property
    def traffic(self) -> Traffic:
        return Traffic(self.data, self.labels, self.settings.discard)

    @cached_property
    def regions(self) -> Ints:
        """For each weighted frame a number whose bit k says on which side of floor cut k it is."""
        regions = np.zeros(len(self.data.states), np.int8)
        for bit, cut in enumerate(self.traffic.floor_cuts):
            regions += cut.crossings.inside * np.int8(1 << bit)
        return regions.take(self.weights.frames).astype(np.int32)

    @cached_property
    def parts(self) -> tuple[Ints, Ints, Ints]:
        """The state key and the region of each combination that occurs, and each weighted frame's combination."""
        bits = len(self.traffic.floor_cuts)
        keys, of_frame = compact(self.state_keys.astype(np.int64) << bits | self.regions, len(self.labels) << bits)
        return keys >> bits, keys & ((1 << bits) - 1), of_frame

    @cached_property
    def gaps(self) -> list[Gap]:
        return list(gaps_of(self.solution)) if self.solution else []

    @cached_property
    def islands(self) -> Ints:
        """Ensembles have the same number here unless an open gap parts them."""
        sides = np.array([np.zeros(self.data.energies.count, bool), *(gap.beyond for gap in self.gaps if gap.is_open)])
        return np.asarray(np.unique(sides, axis=1, return_inverse=True)[1].ravel())

    def reduced_energies(self, aim: Aim, some: slice = slice(None)) -> Floats:
        """u(x) of the weighted frames."""
        frames, energies = self.weights.frames[some], self.data.energies
        if aim.reduced_energies is not None:
            return aim.reduced_energies[frames]
        if aim.ensemble is not None:
            return energies.entries(frames, aim.ensemble)
        assert aim.beta is not None
        return aim.beta * self.data.ladder.values[frames]

    def log_weights(self, aim: Aim, some: slice = slice(None)) -> Floats:
        if self.solution is not None:
            logs = self.reduced_energies(aim, some)
            logs += self.weights.log_denominators[some]
            return np.negative(logs, out=logs)
        return np.where(self._counted(aim)[self.data.ensembles[self.weights.frames[some]]], 0.0, -np.inf)

    def _counted(self, aim: Aim) -> Bools:
        if aim.ensemble is not None:
            return np.asarray(np.arange(self.data.energies.count) == aim.ensemble)
        if aim.beta is not None:
            same = np.isclose(self.data.ladder.betas, aim.beta, rtol=1e-6, atol=0)
            if same.any():
                return same
        raise InputError(f"Direct counting cannot reweight, and {aim.name} was not simulated. Use xtram or mbar.")


def fit_to(
    data: Frames,
    settings: Settings,
    *,
    errors: bool | Blocks,
    solution: Solution | None = None,
    like: Solution | None = None,
) -> Fit:
    """``errors`` may be the blocks themselves. A ``solution`` saves solving again, and one ``like`` it starts that."""
    if not len(data.states) or data.states.max() < 0:
        raise InputError("There is no frame to use.")
    blocks = blocks_of(data) if errors is True else errors or None
    if settings.method == "counting":
        weights = equal_weights(np.flatnonzero(data.states >= 0), data.energies.count, blocks)
        return Fit(data, settings, None, blocks, weights, converged=True)
    with single_blas_thread():
        if solution is None:
            if settings.counts_transitions:
                samples = transition_samples(data, settings.lag, settings.discard)
            else:
                samples = frame_samples(data, merge_states=True)
            solution = solve(data.energies, samples, settings.rule, like)
        logs, converged = (_by_tram if settings.method == "tram" else _by_xtram)(data.energies, solution, blocks)
        if blocks and blocks.rest:
            logs = np.column_stack([logs, logs[:, 0]])
        return Fit(data, settings, solution, blocks, weigh(data.energies, solution, blocks, logs), converged)


def _by_xtram(energies: Energies, solution: Solution, blocks: Blocks | None) -> tuple[Floats, bool]:
    """The log of each node's factor, in the estimate and then in each replicate, and whether the solver converged."""
    replicates = [replicate(energies, solution, blocks.of_frame, blocks.count - blocks.rest)] if blocks else []
    return np.column_stack([solution.log_factors(), *replicates]), solution.converged


def _by_tram(energies: Energies, solution: Solution, blocks: Blocks | None) -> tuple[Floats, bool]:
    tram = solve_tram(energies, solution)
    replicates = (
        [replicate_tram(energies, solution, tram, blocks.of_frame, blocks.count - blocks.rest)] if blocks else []
    )
    logs = np.column_stack([tram.log_factors(), *replicates])
    # Each column is known up to a constant, which is taken to keep the weights of most samples as they are.
    sizes = solution.samples.sizes[solution.graph.pairs]
    return logs - sizes @ (logs - solution.log_factors()[:, None]) / sizes.sum(), tram.converged
