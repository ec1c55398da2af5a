"""A worker: holds one propagator and answers requests. Run as a program, it answers on its standard streams."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
import time
from typing import Any

import numpy as np

from xtram.numerics import Ints
from xtram_workflows.errors import RunError
from xtram_workflows.sampling._cycles import Stretch, run_cycles
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling._plan import Plan
from xtram_workflows.sampling._pool import Request
from xtram_workflows.sampling._propagator import Engine, Propagator, Walkers


class Worker:
    def __init__(self, slot: int) -> None:
        self._slot = slot
        self._propagator: Propagator | None = None

    def answer(self, request: Request) -> Any:
        """The result, or the failure as a value, so that the coordinator hears from every worker either way."""
        method, arguments = request
        try:
            return getattr(self if method in ("load", "run_cycles") else self._propagator, method)(*arguments)
        except RunError as error:
            return error
        except Exception as error:
            return RunError(f"A worker failed with {type(error).__name__}: {error}")

    def load(
        self,
        engine: Engine,
        ladder: Ladder,
        walkers: Walkers,
        dynamics: np.random.SeedSequence,
        swaps: np.random.SeedSequence,
    ) -> None:
        self._propagator = None  # free the device first
        self._propagator, self._rng = engine.build(ladder, walkers, dynamics, self._slot), np.random.default_rng(swaps)

    def run_cycles(self, plan: Plan, ensembles: Ints, step: int, length: int, count: int) -> Stretch:
        assert self._propagator is not None
        return run_cycles(self._propagator.advance, self._rng, plan, ensembles, step, length, count)


def ignore_stop_signals() -> None:
    """A terminal or a scheduler signals every process. Workers carry on, so that the coordinator can checkpoint."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)


def _leave_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def serve(slot: int, parent: int) -> None:
    ignore_stop_signals()
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the replies
    worker = Worker(slot)
    while True:
        try:
            pickle.dump(worker.answer(pickle.load(sys.stdin.buffer)), replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            os._exit(0)
