"""How the coordinator reaches its workers, and the workers of one machine."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from xtram_workflows.errors import RunError
from xtram_workflows.sampling._pool import Request
from xtram_workflows.sampling.parallel._worker import Worker


class LocalProcesses:
    """This process is the first worker, so that no idle coordinator has to be woken on a busy core.

    The others are fresh interpreters, never forks. Unlike ``multiprocessing``'s, they do not import the user's script.
    """

    def __init__(self, size: int, threads: int) -> None:
        self.size = size
        # Pickle travels only on these pipes, between our own processes.
        environment = os.environ | {"OPENMM_CPU_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        self._own = Worker(0)
        self._processes = {
            slot: subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {Worker.__module__} import serve; serve({slot}, {os.getpid()})"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                process_group=0,  # out of reach of Ctrl-C even before it can ignore it
            )
            for slot in range(1, size)
        }

    def ask(self, requests: Sequence[Request]) -> list[Any]:
        for slot in range(1, len(requests)):
            with self._talking_to(slot) as (asking, _):
                pickle.dump(requests[slot], asking, pickle.HIGHEST_PROTOCOL)
                asking.flush()
        answers = [self._own.answer(requests[0])]
        for slot in range(1, len(requests)):
            with self._talking_to(slot) as (_, hearing):
                answers.append(pickle.load(hearing))
        return answers

    def close(self) -> None:
        self._own = Worker(0)
        for process in self._processes.values():
            process.kill()  # a worker holds nothing that is still wanted
            with contextlib.suppress(BrokenPipeError), process:
                pass

    @contextlib.contextmanager
    def _talking_to(self, slot: int) -> Iterator[tuple[Any, Any]]:
        process = self._processes[slot]
        try:
            yield process.stdin, process.stdout
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            code = process.wait()
            cause = f"killed by {signal.Signals(-code).name}" if code < 0 else f"exit status {code}"
            hint = " The system does that when memory runs out." if code == -signal.SIGKILL else ""
            raise RunError(f"Worker {slot} died ({cause}).{hint}") from None
