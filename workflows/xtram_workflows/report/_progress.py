"""The progress of a run, on standard error."""

from __future__ import annotations

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

_PATIENCE, _REMINDER = 3.0, 15.0  # s before the first line, and between two about the same step
_LOGGERS = "xtram_systems", "xtram_workflows"

_LOG_SECONDS = 30.0  # which keeps a day's log to 3000 lines


class ProgressBar:
    """A bar in a terminal, and else a line now and then, which is logged unless it is ``shown``.

    ``timestep`` is in ps, or None for a model.
    """

    def __init__(self, shown: bool, timestep: float | None) -> None:
        self._shown, self._timestep = shown, timestep
        self._console = Console(stderr=True, highlight=False, soft_wrap=True)
        columns = (
            TextColumn("{task.description}"),
            BarColumn(20),
            TaskProgressColumn(),
            TextColumn("{task.fields[note]}"),
        )
        live = shown and self._console.is_terminal
        self._bar = Progress(*columns, console=self._console, refresh_per_second=2) if live else None

    def __enter__(self) -> ProgressBar:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *failure: object) -> None:
        if self._bar:
            self._bar.stop()

    def phase(self, name: str, start: int, walkers: int) -> Callable[[int, int, float | None], None]:
        """Begin a phase. The function returned takes the step, the one at which it should end, and the acceptance."""
        bar, began = self._bar, time.monotonic()
        due = began + (0.2 if bar else _LOG_SECONDS)
        if bar:
            for finished in bar.task_ids:
                bar.remove_task(finished)
            task = bar.add_task(name, total=None, completed=start, note="")
        else:
            self._tell(f"{name}...")

        def show(step: int, steps: int, acceptance: float | None) -> None:
            nonlocal due
            now = time.monotonic()
            if step == start or (now < due and not (walkers and step >= steps)):
                return
            due, rate = now + (0.2 if bar else _LOG_SECONDS), (step - start) / (now - began)
            notes = [f"{timedelta(seconds=round((steps - step) / rate))} left"]
            if walkers:
                total = rate * walkers
                notes.insert(
                    0, f"{total * self._timestep * 86.4:,.0f} ns/day" if self._timestep else f"{total:.2g} steps/s"
                )
            if acceptance is not None:
                notes.append(f"{acceptance:.0%} accepted")
            if bar:
                bar.update(task, total=steps, completed=step, note=", ".join(notes))
            else:
                self._tell(f"{name} {step / steps:.0%}: {', '.join(notes)}")

        return show

    def _tell(self, line: str) -> None:
        (self._console.print if self._shown else logging.getLogger(__name__).info)(line)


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
