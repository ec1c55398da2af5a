"""Running passes over frames on several cores. NumPy releases the interpreter lock in all the heavy steps."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

_T = TypeVar("_T")
_MAX_THREADS = 8  # the passes are bound by memory, which more cores share
_PARTS = 8  # fixed, so that sums come out the same to the last bit on any number of cores


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parts(work: Callable[[list[slice]], _T], total: int, chunk: int, *, threads: bool = True) -> list[_T]:
    """Cut ``range(total)`` into slices of ``chunk``, and call ``work`` on a few consecutive lists of them."""
    slices = [slice(start, min(start + chunk, total)) for start in range(0, total, chunk)]
    each = max(4, -(-len(slices) // _PARTS))
    parts = [slices[start : start + each] for start in range(0, len(slices), each)]
    return at_once([partial(work, part) for part in parts], threads=threads)


def at_once(jobs: Sequence[Callable[[], _T]], *, threads: bool = True) -> list[_T]:
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    count = min(int(wanted) if wanted.isdigit() else usable_cores(), _MAX_THREADS, len(jobs))
    if count <= 1 or not threads:
        return [job() for job in jobs]
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(lambda job: job(), jobs))


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Our matrices are small. BLAS threads would only spin against our own."""
    with _controller().limit(limits=1, user_api="blas"):
        yield


@cache
def _controller() -> Any:
    return ThreadpoolController()
