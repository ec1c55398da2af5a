"""Showing how a long build goes. A quick one shows nothing."""

from __future__ import annotations

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE, _REMINDER = 3.0, 15.0  # s before the first line, and between two about the same step
_LOGGERS = "xtram_systems", "xtram_workflows"


class _LatestStep(logging.Handler):
    """Keeps the step that was logged last."""

    step = "Building the system"

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            self.step = record.getMessage()


@contextmanager
def showing_the_build() -> Iterator[None]:
    handler, done, began = _LatestStep(), threading.Event(), time.monotonic()

    def show() -> None:
        shown, shown_at = "", began
        while not done.wait(0.5 if shown else _PATIENCE):
            if handler.step != shown or time.monotonic() - shown_at > _REMINDER:
                shown, shown_at = handler.step, time.monotonic()
                print(f"{shown}... ({shown_at - began:.0f} s so far)", file=sys.stderr, flush=True)

    levels = {logger: logger.level for logger in map(logging.getLogger, _LOGGERS)}
    for logger in levels:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        for logger, level in levels.items():
            logger.removeHandler(handler)
            logger.setLevel(level)
