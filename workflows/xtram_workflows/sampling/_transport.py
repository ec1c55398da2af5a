"""Where workers live: in this process, or in processes of their own on this machine."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Sequence
from typing import Any, Protocol

from xtram_workflows._errors import RunError
from xtram_workflows.sampling._worker import Request, Worker


class Transport(Protocol):
    size: int

    def ask(self, requests: Sequence[Request]) -> list[Any]:
        """Send one request to each of the first workers, and wait for their answers."""

    def close(self) -> None: ...


class InProcess:
    size = 1

    def __init__(self) -> None:
        self._worker = Worker(0)

    def ask(self, requests: Sequence[Request]) -> list[Any]:
        return [self._worker.answer(request) for request in requests]

    def close(self) -> None:
        self._worker = Worker(0)


class LocalProcesses:
    """Fresh interpreters, never forks. Unlike ``multiprocessing`` they do not import the user's script again."""

    def __init__(self, size: int, threads: int) -> None:
        self.size = size
        # Pickle travels only on these pipes, between our own processes.
        environment = os.environ | {"OPENMM_CPU_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        self._processes = [
            subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {Worker.__module__} import serve; serve({slot}, {os.getpid()})"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                process_group=0,  # out of reach of Ctrl-C even before it can ignore it
            )
            for slot in range(size)
        ]

    def ask(self, requests: Sequence[Request]) -> list[Any]:
        answers, slot = [], 0
        try:
            for slot, request in enumerate(requests):
                pipe = self._processes[slot].stdin
                assert pipe is not None
                pickle.dump(request, pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()
            for slot in range(len(requests)):
                pipe = self._processes[slot].stdout
                assert pipe is not None
                answers.append(pickle.load(pipe))
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            code = self._processes[slot].wait()
            cause = f"killed by {signal.Signals(-code).name}" if code < 0 else f"exit status {code}"
            hint = " The system does that when memory runs out." if code == -signal.SIGKILL else ""
            raise RunError(f"Worker {slot} died ({cause}).{hint}") from None
        return answers

    def close(self) -> None:
        for process in self._processes:
            process.kill()  # a worker holds nothing that is still wanted
            with contextlib.suppress(BrokenPipeError), process:
                pass
