"""Running the phases of the set-up so that a later job can take them up.

The set-up is the same sequence of phases every time. So a job goes through it from the top, and takes from the journal
what an earlier one finished.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from xtram_workflows.errors import UnsoundRun
from xtram_workflows.sampling._driver import Checkpoint, Driver, Watch
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling._plan import Plan
from xtram_workflows.sampling._pool import Pool, Transport
from xtram_workflows.sampling._propagator import Engine, NotFinite, Snapshots
from xtram_workflows.sampling.biases import Flattening
from xtram_workflows.sampling.setup._learning import Learner

Progress = tuple[Checkpoint, NDArray[np.void]]
_MINIMIZER_ITERATIONS = 1000  # enough to remove clashes, which is all that dynamics needs
_ATOM_ITERATIONS = 150_000  # in one round of minimisation, which keeps it to seconds on a processor
_LEAST_ITERATIONS = 10  # for L-BFGS to build up its memory in a round


_SAVE_SECONDS = 5.0  # the most work that a kill may cost


class Pace(NamedTuple):
    """In steps: between two hills, and the ``least`` and the ``most`` that a bias is learned for."""

    hill: int
    least: int
    most: int


class StoppedEarly(Exception):
    """Told to stop before the set-up was done."""


class Journal(Protocol):
    def load(self, phase: int) -> Progress | None: ...

    def save(self, phase: int, progress: Progress) -> None: ...


@dataclass
class PhaseRunner:
    """``watcher`` is given the name of a phase, its length, and how much of that is done."""

    transport: Transport
    journal: Journal
    seed: int
    watcher: Callable[[str, int, int], Watch]
    commit_seconds: float | None

    def __post_init__(self) -> None:
        self._phases = self._driven = 0

    def minimize(self, engine: Engine, ladder: Ladder, start: Checkpoint, *, periodic: bool) -> Checkpoint:
        """In rounds, between which it can show its progress and stop. Their length does not depend on the clock."""
        atoms = start.walkers.positions.shape[1]
        cost = atoms if periodic else max(atoms, atoms**2 // 200)  # without a cutoff every pair counts
        each = int(np.clip(_ATOM_ITERATIONS // cost, _LEAST_ITERATIONS, _MINIMIZER_ITERATIONS))
        last, frames = self._begin(start, ladder)
        if last.step < _MINIMIZER_ITERATIONS:
            watch = self.watcher("Minimising", _MINIMIZER_ITERATIONS, last.step)
            pool = Pool(self.transport, engine, ladder, last.walkers, np.random.SeedSequence(self.seed))
        while last.step < _MINIMIZER_ITERATIONS:
            at_rest = pool.minimize(start.ensembles.ravel(), each)
            step = _MINIMIZER_ITERATIONS if at_rest else min(last.step + each, _MINIMIZER_ITERATIONS)
            last = replace(last, walkers=pool.collect()[0], step=step)
            self.journal.save(self._phases, (last, frames))
            if watch(step, None):
                raise StoppedEarly
        return replace(last, step=0)

    def drive(
        self, name: str, engine: Engine, plan: Plan, start: Checkpoint, steps: int, *, keep: bool = True
    ) -> Progress:
        """Without ``keep``, no frames come back."""
        self._driven += 1
        last, frames = self._begin(Checkpoint.start(start.walkers, start.ensembles, plan.ladder), plan.ladder)

        def commit(checkpoint: Checkpoint, more: NDArray[np.void], _: Snapshots | None) -> None:
            nonlocal frames
            frames = np.concatenate([frames, more]) if keep else frames
            self.journal.save(self._phases, (checkpoint, frames))

        if last.step < steps:
            seed, watch = (self.seed, self._driven), self.watcher(name, steps, last.step)
            last = Driver(self.transport, engine, plan, seed, commit, watch, self.commit_seconds).run(last, steps)
        if last.step < steps:
            raise StoppedEarly
        return last, frames

    def learn(
        self,
        engine: Engine,
        ladder: Ladder,
        start: Checkpoint,
        bias: Flattening,
        learner: Learner,
        pace: Pace,
        *,
        is_periodic: bool,
    ) -> Checkpoint:
        """Until every coordinate has crossed, or to the limit. What is checkpointed is the walkers' values so far."""
        self._driven += 1
        last, seen = self._begin(start, ladder)
        shape = len(last.walkers), len(learner.tables)
        history = list(seen["values"]) if last.step else []
        for values in history:
            learner.show(values)

        def is_done() -> bool:
            return last.step >= pace.most or (last.step >= pace.least and bool(learner.have_crossed.all()))

        if is_done():
            return last
        watch, saved = (self.watcher("Learning the bias (at most)", pace.most, last.step), time.monotonic())
        seed = np.random.SeedSequence((self.seed, self._driven, last.step))
        pool = Pool(self.transport, engine, ladder, last.walkers, seed)
        while not is_done():
            pool.use(replace(ladder, flattening=(learner.tables * ladder.thermal_energies[0]).tolist()))
            try:
                pool.advance(last.ensembles.ravel(), pace.hill, [False])
            except NotFinite as error:
                raise UnsoundRun(
                    f"The simulation blew up while the bias was learned: {error}. Use a shorter time step."
                ) from None
            walkers = pool.walkers()
            history.append(bias.values(walkers.positions, walkers.boxes * is_periodic))
            learner.show(history[-1])
            last = replace(last, step=last.step + pace.hill)
            must_stop = watch(last.step, None)
            if must_stop or is_done() or time.monotonic() - saved > (self.commit_seconds or _SAVE_SECONDS):
                last, records = (
                    replace(last, walkers=pool.collect()[0]),
                    np.zeros(len(history), [("values", float, shape)]),
                )
                records["values"] = history
                self.journal.save(self._phases, (last, records))
                saved = time.monotonic()
            if must_stop:
                raise StoppedEarly
        return last

    def _begin(self, start: Checkpoint, ladder: Ladder) -> Progress:
        self._phases += 1
        return self.journal.load(self._phases) or (start, ladder.no_frames(len(start.walkers)))
