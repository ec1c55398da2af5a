"""Workers as MPI ranks. Rank 0 coordinates, owns the run folder and is a worker too."""

from __future__ import annotations

import os
import signal
import time
from collections.abc import Sequence
from importlib.util import find_spec
from types import FrameType
from typing import Any

from xtram import InputError
from xtram_workflows.sampling._pool import Request
from xtram_workflows.sampling.parallel._worker import Worker

_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE")
_RANK_VARIABLES = ("PMIX_RANK", "PMI_RANK")


def launched_ranks() -> int:
    """How many ranks the launcher started. MPI is not even imported for one.

    Slurm's count of tasks is also inherited by a lone process in a job step, so it needs a sign of MPI beside it.
    """
    under_slurm = "SLURM_STEP_NUM_TASKS" in os.environ
    if under_slurm and find_spec("mpi4py") is None:
        return 1  # if there are others after all, they find the folder locked
    names = [*_SIZE_VARIABLES, *["SLURM_STEP_NUM_TASKS"] * any(name in os.environ for name in _RANK_VARIABLES)]
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdigit()), 1)


class Ranks:
    def __init__(self) -> None:
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise InputError(f'Running under MPI needs mpi4py (the "mpi" extra) and an MPI library: {error}') from None
        self._world = MPI.COMM_WORLD
        self.size: int = self._world.Get_size()
        self.rank: int = self._world.Get_rank()
        if self.size != launched_ranks():
            raise InputError(
                f"The launcher started {launched_ranks()} ranks, but MPI sees {self.size}. "
                "Start xtram with the mpiexec of the MPI library that mpi4py uses."
            )
        machine = self._world.Split_type(MPI.COMM_TYPE_SHARED)
        self.on_this_machine: int = machine.Get_size()
        self._worker = Worker(machine.Get_rank())
        machine.Free()
        self._owed = 0

    def ask(self, requests: Sequence[Request]) -> list[Any]:
        for rank in range(1, len(requests)):
            self._world.send(requests[rank], dest=rank)
        self._owed = len(requests)
        answers = [self._worker.answer(requests[0]), *(self._receive(rank) for rank in range(1, len(requests)))]
        self._owed = 0
        return answers

    def close(self) -> None:
        if self._owed:  # interrupted while other ranks were at work: they cannot be reached in order
            self._world.Abort(1)
        for rank in range(1, self.size):
            self._world.send(None, dest=rank)

    def serve(self) -> None:
        """What every rank but the first does until the run ends."""

        def carry_on(number: int, frame: FrameType | None) -> None:
            """The launcher signals every rank, and rank 0 needs the others to write its last checkpoint."""

        before = {number: signal.signal(number, carry_on) for number in (signal.SIGINT, signal.SIGTERM)}
        while (request := self._receive(0)) is not None:
            self._world.send(self._worker.answer(request), dest=0)
        for number, handler in before.items():
            signal.signal(number, handler)

    def _receive(self, source: int) -> Any:
        # A blocking receive spins, and would take a core from a working rank where ranks share cores.
        start = time.perf_counter()
        while not self._world.iprobe(source=source):
            time.sleep(min((time.perf_counter() - start) / 100, 0.01))
        return self._world.recv(source=source)
