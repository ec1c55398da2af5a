"""The one loop behind every protocol: propagate, swap, and commit whole cycles."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram.numerics import Ints
from xtram_workflows.errors import UnsoundRun
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling._pool import Pool, Transport
from xtram_workflows.sampling._propagator import Engine, NotFinite, Snapshots, Walkers
from xtram_workflows.sampling._swaps import SWAP_RULES, Attempt

_RETRIES_IN_A_ROW = 3
_RETRIES_IN_ALL = 10
_COMMIT_SHARE = 0.01  # of the wall time
_COMMIT_SECONDS = 1.0, 600.0  # the least and the most between two commits
_LONGEST_CYCLE = 2500  # steps between two looks at the clock, where swaps are further apart


@dataclass(frozen=True)
class Plan:
    """What is sampled. Intervals are in steps, and 0 means never. ``weights`` are simulated tempering's g."""

    ladder: Ladder
    protocol: str
    frame: int
    swap: int = 0
    coordinates: int = 0
    weights: list[float] | None = None


@dataclass(frozen=True)
class Checkpoint:
    """A run after a whole cycle.

    ``ensembles`` (repeats, walkers) are those in which the walkers continue. ``attempts`` and ``accepted`` count each
    walker's moves between ensembles I and I + 1. ``retries`` are the steps that a NaN sent the run back to.
    """

    walkers: Walkers
    ensembles: Ints
    attempts: Ints
    accepted: Ints
    step: int = 0
    seconds: float = 0.0
    retries: list[dict[str, Any]] = field(default_factory=list)

    @staticmethod
    def start(walkers: Walkers, ensembles: Ints, ladder: Ladder) -> Checkpoint:
        return Checkpoint(walkers, ensembles, np.zeros(len(ladder) - 1, int), np.zeros(len(ladder) - 1, int))

    @property
    def acceptance(self) -> list[float | None]:
        """Of each pair of neighbouring ensembles. None where no swap was tried."""
        return [
            float(done / tried) if tried else None for done, tried in zip(self.accepted, self.attempts, strict=True)
        ]


Commit = Callable[[Checkpoint, NDArray[np.void], Snapshots | None], None]
Watch = Callable[[int, float | None], bool]
"""Told the step and the acceptance after each cycle. Returns whether to stop."""


@dataclass(frozen=True)
class Driver:
    """``seed`` tells this phase of this run from every other. ``commit_seconds`` of None adapts to a commit's cost."""

    transport: Transport
    engine: Engine
    plan: Plan
    seed: tuple[int, ...]
    commit: Commit
    watch: Watch
    commit_seconds: float | None = None

    def run(self, last: Checkpoint, length: int) -> Checkpoint:
        """Go on from ``last`` to step ``length``, or until told to stop. Returns the last checkpoint committed."""
        earlier, progress = len(last.retries), [last]
        while True:
            try:
                self._run_from(progress, length)
                return progress[0]
            except NotFinite as error:
                retries = [*progress[0].retries, {"step": progress[0].step, "cause": str(error)}]
                progress[0] = replace(progress[0], retries=retries)
                self.commit(progress[0], self.plan.ladder.no_frames(len(last.walkers)), None)
                in_a_row = sum(retry["step"] == progress[0].step for retry in retries[earlier:])
                if in_a_row > _RETRIES_IN_A_ROW or len(retries) - earlier > _RETRIES_IN_ALL:
                    raise UnsoundRun(
                        f"The simulation blew up: {error}, and did so again in {len(retries) - earlier - 1} retries "
                        "from the last checkpoint. Use a shorter time step or a lower top temperature, and check the "
                        "structure for clashes."
                    ) from None

    def _run_from(self, progress: list[Checkpoint], length: int) -> None:
        """Replaces ``progress[0]`` at each commit, so that it survives a failure."""
        plan, start = self.plan, progress[0]
        # Streams are fresh after each resume and retry, and none depends on when commits happen to fall.
        dynamics, swaps = np.random.SeedSequence((*self.seed, start.step, len(start.retries))).spawn(2)
        rng = np.random.default_rng(swaps)
        pool = Pool(self.transport, self.engine, plan.ladder, start.walkers, dynamics)
        step, ensembles, attempts, accepted = start.step, start.ensembles, start.attempts, start.accepted
        pending: list[NDArray[np.void]] = []
        began = since = time.perf_counter()
        wait, stop = self.commit_seconds or 0.0, False
        while step < length and not stop:
            tick, ends = self._cycle(step, length)
            save = (ends % plan.coordinates == 0).tolist() if plan.coordinates else [False] * len(ends)
            frames = pool.advance(ensembles.ravel(), tick, save)
            frames["ensemble"] = frames["next_ensemble"] = ensembles.ravel()
            step = int(ends[-1])
            if plan.swap and step % plan.swap == 0:
                proposed, after = self._swap(ensembles, frames[-1], step // plan.swap - 1, rng)
                attempts = attempts + self._moves(ensembles, proposed)
                accepted = accepted + self._moves(ensembles, after)
                ensembles = after
                frames["next_ensemble"][-1] = after.ravel()
            if step % plan.frame == 0:  # else swaps fall between frames, and this cycle was only one of those
                pending.append(frames)
            stop = self.watch(step, accepted.sum() / attempts.sum() if attempts.any() else None)
            now = time.perf_counter()
            if stop or step >= length or now - since >= wait:
                walkers, coordinates = pool.collect()
                seconds = start.seconds + now - began
                checkpoint = Checkpoint(walkers, ensembles, attempts, accepted, step, seconds, start.retries)
                self.commit(checkpoint, np.concatenate(pending) if pending else frames[:0], coordinates)
                progress[0], pending, since = checkpoint, [], time.perf_counter()
                if self.commit_seconds is None:
                    wait = float(np.clip((since - now) / _COMMIT_SHARE, *_COMMIT_SECONDS))

    def _cycle(self, step: int, length: int) -> tuple[int, Ints]:
        """The steps between two measurements, and the step of each one up to the next swap."""
        plan = self.plan
        tick = min(plan.frame, plan.swap or plan.frame)
        end = min(length, step + tick * max(1, _LONGEST_CYCLE // tick))
        if plan.swap:
            end = min(end, (step // plan.swap + 1) * plan.swap)
        return tick, np.arange(step + tick, end + 1, tick)

    def _swap(self, now: Ints, frames: NDArray[np.void], attempt: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        plan = self.plan
        energy = partial(plan.ladder.reduced, frames.reshape(now.shape))
        return SWAP_RULES[plan.protocol](Attempt(now, attempt, len(plan.ladder), energy, plan.weights), rng)

    def _moves(self, before: Ints, after: Ints) -> Ints:
        return np.bincount(np.minimum(before, after)[before != after], minlength=len(self.plan.ladder) - 1)
