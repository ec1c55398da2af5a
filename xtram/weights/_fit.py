"""One estimator's weights for one data set: what results, targets and checks all stand on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xtram.data import Frames, frame_samples, transition_samples
from xtram.errors import InputError
from xtram.numerics import Bools, Floats, Ints, single_blas_thread
from xtram.solvers import Solution, replicate, solve, tram_denominators
from xtram.weights._blocks import Blocks, blocks_of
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
    """``solution`` is None for direct counting, and ``blocks`` is None without error bars."""

    data: Frames
    settings: Settings
    solution: Solution | None
    blocks: Blocks | None
    weights: Weights
    converged: bool

    @cached_property
    def _states(self) -> Ints:
        return self.data.states.take(self.weights.frames)

    @cached_property
    def labels(self) -> Ints:
        """The states that have frames with weight."""
        return np.flatnonzero(np.bincount(self._states))

    @cached_property
    def state_keys(self) -> Ints:
        """The position in ``labels`` of each weighted frame's state."""
        position = np.zeros(self.data.state_count, np.int32)
        position[self.labels] = np.arange(len(self.labels))
        return position.take(self._states)

    @cached_property
    def dropped(self) -> Ints:
        return np.setdiff1d(np.flatnonzero(self.data.state_frames), self.labels)

    @cached_property
    def with_errors(self) -> Fit:
        return self if self.blocks else fit_to(self.data, self.settings, errors=True, solution=self.solution)

    @cached_property
    def free_energies(self) -> Floats:
        """(m, 1 + blocks), up to a constant in each column."""
        values = self.weights.free_energies.copy()
        for ensemble in np.flatnonzero(np.isnan(values[:, 0])) if self.solution else ():
            logs = self.log_weights(Aim("", ensemble=int(ensemble)))
            top = logs.max()
            if np.isfinite(top):
                values[ensemble] = -np.log(np.maximum(self.weights.totals(np.exp(logs - top))[0], 1e-300)) - top
            else:
                values[ensemble] = np.inf
        return values

    def reduced_energies(self, aim: Aim) -> Floats:
        """u(x) of the weighted frames."""
        frames, energies = self.weights.frames, self.data.energies
        if aim.reduced_energies is not None:
            return aim.reduced_energies[frames]
        if aim.ensemble is not None:
            return energies.entries(frames, aim.ensemble)
        assert aim.beta is not None
        return aim.beta * self.data.ladder.values[frames]

    def log_weights(self, aim: Aim) -> Floats:
        if self.solution is not None:
            return -self.reduced_energies(aim) - self.weights.log_denominators
        return np.where(self._counted(aim)[self.data.ensembles[self.weights.frames]], 0.0, -np.inf)

    def _counted(self, aim: Aim) -> Bools:
        if aim.ensemble is not None:
            return np.asarray(np.arange(self.data.energies.count) == aim.ensemble)
        if aim.beta is not None:
            same = np.isclose(self.data.ladder.betas, aim.beta, rtol=1e-6, atol=0)
            if same.any():
                return same
        raise InputError(f"Direct counting cannot reweight, and {aim.name} was not simulated. Use xtram or mbar.")


def fit_to(data: Frames, settings: Settings, *, errors: bool, solution: Solution | None = None) -> Fit:
    if not len(data.states) or data.states.max() < 0:
        raise InputError("There is no frame to use.")
    blocks = blocks_of(data) if errors else None
    if settings.method == "counting":
        weights = equal_weights(np.flatnonzero(data.states >= 0), data.energies.count, blocks)
        return Fit(data, settings, None, blocks, weights, converged=True)
    with single_blas_thread():
        if solution is None:
            if settings.counts_transitions:
                samples = transition_samples(data, settings.lag, settings.discard)
            else:
                samples = frame_samples(data, merge_states=True)
            solution = solve(data.energies, samples, settings.rule)
        replicates = None if blocks is None else replicate(data.energies, solution, blocks.of_frame, blocks.count)
        weights, converged = weigh(data.energies, solution, blocks, replicates), solution.converged
    if settings.method == "tram" and len(weights.frames) > 1:
        # TRAM is too slow for replicates of its own, so it borrows the relative changes of xTRAM's.
        logs, converged = tram_denominators(data.energies, solution, weights.frames, weights.free_energies[:, 0])
        weights = Weights(weights.frames, logs, weights.changes, np.full_like(weights.free_energies, np.nan))
    return Fit(data, settings, solution, blocks, weights, converged)
