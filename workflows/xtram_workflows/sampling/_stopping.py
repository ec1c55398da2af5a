"""Stopping cleanly on a signal or at a wall-time limit."""

from __future__ import annotations

import os
import signal
import threading
import time
from types import FrameType, TracebackType
from typing import Any


class Stopper:
    """While entered, SIGINT and SIGTERM only ask for a stop, and take their usual effect on leaving.

    A second Ctrl-C does not wait. If ``aloud``, the first signal gets an answer at once.
    """

    def __init__(self, wall_seconds: float | None, *, aloud: bool = False) -> None:
        self._aloud = aloud
        self._deadline = None if wall_seconds is None else time.monotonic() + wall_seconds
        self._asked = time.monotonic()
        self._signal: int | None = None
        self._signalled = 0.0
        self._before: dict[int, Any] = {}

    def due(self) -> bool:
        """Whether to stop now. Asked after each stretch of cycles, it allows for one more as long as the last."""
        now = time.monotonic()
        cycle, self._asked = now - self._asked, now
        return self._signal is not None or (self._deadline is not None and now + cycle > self._deadline)

    def __enter__(self) -> Stopper:
        self._asked = time.monotonic()
        if threading.current_thread() is threading.main_thread():
            self._before = {number: signal.signal(number, self._note) for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)
        if error is None and self._signal == signal.SIGINT:
            raise KeyboardInterrupt
        if error is None and self._signal is not None:
            raise SystemExit(128 + self._signal)

    def _note(self, number: int, frame: FrameType | None) -> None:
        # A launcher may pass on the very signal that the terminal already sent.
        if number == self._signal == signal.SIGINT and time.monotonic() - self._signalled > 0.5:
            raise KeyboardInterrupt
        if self._signal is None:
            self._signal, self._signalled = number, time.monotonic()
            if self._aloud:  # not through Python's buffer, which may be in use
                os.write(2, b"\nStopping at the next checkpoint. A second Ctrl-C does not wait.\n")
