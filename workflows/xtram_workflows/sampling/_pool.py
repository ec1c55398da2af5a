"""All the walkers of a run, spread over workers. A walker stays on its worker."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from xtram.numerics import Ints
from xtram_workflows.errors import RunError
from xtram_workflows.sampling._cycles import Stretch, run_cycles
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling._plan import Plan
from xtram_workflows.sampling._propagator import Engine, Snapshots, Walkers

Request = tuple[str, tuple[Any, ...]]
"""A method of a worker or of its propagator, and the arguments."""


class Transport(Protocol):
    size: int

    def ask(self, requests: Sequence[Request]) -> list[Any]:
        """Send one request to each of the first workers, and wait for their answers."""

    def close(self) -> None: ...


def deal(walkers: int, together: int, workers: int, lanes: int) -> list[Ints]:
    """The walkers of each worker that is needed. Runs of ``together`` stay on one, unless that would take longer."""
    batches = math.ceil(walkers / lanes)
    room = math.ceil(batches / workers) * lanes
    needed = math.ceil(walkers / (room - room % together)) if together <= room else workers + 1
    if needed <= workers:
        return [rows.ravel() for rows in np.array_split(np.arange(walkers).reshape(-1, together), needed)]
    return np.array_split(np.arange(walkers), min(workers, batches))


class Pool:
    """Behaves as one propagator. ``together`` walkers in a row trade ensembles with each other."""

    def __init__(
        self,
        transport: Transport,
        engine: Engine,
        ladder: Ladder,
        walkers: Walkers,
        seed: np.random.SeedSequence,
        together: int = 1,
    ) -> None:
        self._transport, self._together = transport, together
        self._shares = deal(len(walkers), together, transport.size, engine.lanes)
        dynamics, swaps = seed.spawn(2)
        self._rng, count = np.random.default_rng(swaps), len(self._shares)
        seeds = zip(self._shares, dynamics.spawn(count), swaps.spawn(count) if count > 1 else [swaps], strict=True)
        self._ask("load", [(engine, ladder, walkers.take(rows), *own) for rows, *own in seeds])

    def run_cycles(self, plan: Plan, ensembles: Ints, step: int, length: int, count: int) -> Stretch:
        """Workers that hold whole repeats swap by themselves, and so need not wait for each other in every cycle."""
        if any(len(rows) % self._together for rows in self._shares):
            return run_cycles(self.advance, self._rng, plan, ensembles, step, length, count)
        own = (ensembles.ravel()[rows].reshape(-1, self._together) for rows in self._shares)
        return Stretch.side_by_side(self._ask("run_cycles", [(plan, one, step, length, count) for one in own]))

    def minimize(self, ensembles: Ints, iterations: int) -> bool:
        return all(self._ask("minimize", [(ensembles[rows], iterations) for rows in self._shares]))

    def advance(self, ensembles: Ints, steps: int, save: Sequence[bool]) -> NDArray[np.void]:
        parts = self._ask("advance", [(ensembles[rows], steps, save) for rows in self._shares])
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def use(self, ladder: Ladder) -> None:
        self._ask("use", [(ladder,)] * len(self._shares))

    def walkers(self) -> Walkers:
        return Walkers.join(self._ask("walkers", [()] * len(self._shares)))

    def collect(self) -> tuple[Walkers, Snapshots | None]:
        walkers, kept = zip(*self._ask("collect", [()] * len(self._shares)), strict=True)
        if kept[0] is None:
            return Walkers.join(walkers), None
        positions, boxes = np.concatenate([k.positions for k in kept]), np.concatenate([k.boxes for k in kept])
        return Walkers.join(walkers), Snapshots(positions, boxes)

    def _ask(self, method: str, arguments: list[tuple[Any, ...]]) -> list[Any]:
        answers = self._transport.ask([(method, one) for one in arguments])
        for answer in answers:
            if isinstance(answer, RunError):
                raise answer
        return answers
