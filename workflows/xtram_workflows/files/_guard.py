"""Running a library's binary reader so that a damaged file can neither crash nor hang this process."""

from __future__ import annotations

import contextlib
import faulthandler
import gc
import os
import pickle
import resource
import signal
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

from xtram import InputError

_T = TypeVar("_T")
_SECONDS, _BYTES_PER_SECOND = 8, 20_000  # of processor time: far slower than any reader
_HEADROOM = 4 << 30  # bytes that a reader may take, so that a damaged header cannot exhaust the machine


def guarded(path: Path, work: Callable[[], _T]) -> _T:
    """``work()``, done in a child process with limits on time and memory. Any failure is put down to ``path``."""
    try:
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about BLAS's threads, which survive a fork
        child = os.fork()
    if child == 0:
        try:
            gc.freeze()  # the parent's garbage may own threads that do not exist here, and crash when collected
            os.close(reading)
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(_attempt(path, size, work), pipe, pickle.HIGHEST_PROTOCOL)
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            outcome: _T | InputError = pickle.load(pipe)  # from our own child, never from the file
    except (EOFError, pickle.UnpicklingError):
        outcome = InputError(f"{path} is damaged: its reader crashed or never finished.")
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _attempt(path: Path, size: int, work: Callable[[], _T]) -> _T | InputError:
    faulthandler.disable()
    silence = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):  # these libraries print from C
        os.dup2(silence, stream)
    warnings.simplefilter("ignore")
    threadpool_limits(1, user_api="openmp")  # else GNU's would wait for ever for the threads that the parent had
    with contextlib.suppress(OSError, ValueError):  # a limit is already lower, or there is no /proc
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (_SECONDS + size // _BYTES_PER_SECOND,) * 2)
        mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (mapped + _HEADROOM + 100 * size,) * 2)
    try:
        return work()
    except InputError as error:
        return error
    except ImportError as error:
        return InputError(f"Reading {path} needs another package: {' '.join(str(error).split())[:300]}")
    except MemoryError:
        return InputError(f"There is not enough memory to read {path}. Is it damaged?")
    except Exception as error:
        return InputError(f"Cannot read {path}: {str(error).strip()[:200] or type(error).__name__}. Is it damaged?")
