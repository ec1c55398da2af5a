"""All the walkers of a run, spread over workers. A walker stays on its worker."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from xtram.numerics import Floats, Ints
from xtram_workflows.errors import RunError
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling._propagator import Engine, Snapshots, Walkers

Request = tuple[str, tuple[Any, ...]]
"""A method of a propagator, or "load" for a new one, and its arguments."""


class Transport(Protocol):
    size: int

    def ask(self, requests: Sequence[Request]) -> list[Any]:
        """Send one request to each of the first workers, and wait for their answers."""

    def close(self) -> None: ...


class Pool:
    """Behaves as one propagator."""

    def __init__(
        self, transport: Transport, engine: Engine, ladder: Ladder, walkers: Walkers, seed: np.random.SeedSequence
    ) -> None:
        self._transport = transport
        self._shares = np.array_split(np.arange(len(walkers)), min(transport.size, len(walkers)))
        seeds = seed.spawn(len(self._shares))
        self._ask(
            "load", [(engine, ladder, walkers.take(rows), s) for rows, s in zip(self._shares, seeds, strict=True)]
        )

    def minimize(self, ensembles: Ints, iterations: int) -> bool:
        return all(self._ask("minimize", [(ensembles[rows], iterations) for rows in self._shares]))

    def advance(self, ensembles: Ints, steps: int, save: Sequence[bool]) -> NDArray[np.void]:
        parts = self._ask("advance", [(ensembles[rows], steps, save) for rows in self._shares])
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def explore(self, ensembles: Ints, steps: int, tables: Floats) -> Floats:
        return np.concatenate(self._ask("explore", [(ensembles[rows], steps, tables) for rows in self._shares]))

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
