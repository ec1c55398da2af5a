"""The replica-exchange record in a GROMACS log."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xtram import InputError
from xtram.numerics import Floats, Ints
from xtram_workflows.files import whole_lines
from xtram_workflows.readers._notes import ReaderNotes

_NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]?\d{1,3})?"
_EVENTS = re.compile(
    rf"\n(?:Replica exchange at step (\d{{1,15}}) |Repl ex (.*)|Accepted Exchanges:(.*)"
    rf"|Repl (\d+) <-> (\d+) +dE_term = *({_NUMBER})|(Replica exchange interval:))"
)
_HEADER = 4_000_000  # characters in which the parameters must have appeared


@dataclass(frozen=True)
class ExchangeLog:
    """One slot's log. After the attempt at ``steps[k]``, slot i has the coordinates that slot ``moves[k, i]`` had.

    ``fresh`` marks the first attempt after a start or a restart. ``checks`` has rows (step, slot a, slot b, dE_term).
    ``pressure`` is in bar, and ``command`` is mdrun's command line.
    """

    path: Path
    ladder: Floats
    temperature: float
    pressure: float | None
    timestep: float
    start_time: float
    interval: int
    command: list[str]
    steps: Ints
    moves: Ints
    fresh: list[bool]
    checks: Floats

    @property
    def slot(self) -> int:
        """The ladder is printed with one decimal, the log's own temperature with more."""
        return int(np.abs(self.ladder - self.temperature).argmin())


def read_exchange_log(path: Path, notes: ReaderNotes, *, of_lambdas: bool = False) -> ExchangeLog | None:
    """None for a run without replica exchange. ``of_lambdas`` allows a ladder of λ states' numbers."""
    header, events = "", _Events(path)
    for block in whole_lines(path, notes):
        if not events.size:
            header += block
            if "Replica exchange interval:" not in header:
                if len(header) > _HEADER:
                    return None
                continue
            ladder, block = _ladder(path, header, of_lambdas), header
            events.size = len(ladder)
        if "dplumed" in block:
            _check_plumed(path, block, notes)
        events.read("\n" + block)
    if not events.size:
        return None

    def setting(pattern: str) -> float:
        if not (match := re.search(rf"\n\s*{pattern}\s*({_NUMBER})", header)):
            raise InputError(f"{path} lacks its input parameter {pattern.split('[')[0]}. Is it damaged?")
        return float(match[1])

    pressure = None
    if re.search(r"\n\s*(?:pcoupl|epc) += +(?!No\b)\w", header):
        rows = re.findall(rf"ref[-_]p\[ +\d\]=\{{ *({_NUMBER}), *({_NUMBER}), *({_NUMBER})\}}", header)[:3]
        acting = [float(row[axis]) for axis, row in enumerate(rows) if float(row[axis])]
        pressure = sum(acting) / max(len(acting), 1)
    command = re.search(r"Command line:\n(.*)", header)
    log = ExchangeLog(
        path=path,
        ladder=ladder,
        temperature=setting("ref[-_]t:"),
        pressure=pressure,
        timestep=setting("(?:dt|delta[-_]t) +="),
        start_time=setting("(?:tinit|init[-_]t) +="),
        interval=int(setting("Replica exchange interval:")),
        command=command[1].split() if command else [],
        steps=np.array(events.steps, dtype=np.int64),
        moves=np.array(events.moves, dtype=np.int16).reshape(-1, len(ladder)),
        fresh=events.fresh,
        checks=np.array(events.checks, dtype=float).reshape(-1, 4),
    )
    if (abs(ladder[log.slot] - log.temperature) > 0.06 and not of_lambdas) or not (
        log.timestep > 0 and log.interval > 0
    ):
        raise InputError(f"{path} is damaged: its ref-t ({log.temperature:g}), dt or interval does not fit its ladder.")
    return log


def walkers_in_slots(moves: Ints) -> Ints:
    """(attempts + 1, slots): the walker in each slot at the start and after each attempt."""
    orders = np.concatenate([np.arange(moves.shape[1], dtype=moves.dtype)[None], moves])
    span = 1
    while span < len(orders):  # composing permutations is associative, so the running product takes log n passes
        orders[span:] = np.take_along_axis(orders[:-span], orders[span:], axis=1)
        span *= 2
    return orders


def slots_of_walkers(attempts: Ints, moves: Ints, steps: Ints | Floats) -> tuple[Ints, Ints]:
    """(walkers, steps): the slot that produced each frame, and the one after it. A frame comes before the swap."""
    orders = walkers_in_slots(moves)
    before, after = (np.argsort(orders[np.searchsorted(attempts, steps, side)], axis=1).T for side in ("left", "right"))
    return before, after


def _check_plumed(path: Path, block: str, notes: ReaderNotes) -> None:
    """PLUMED prints the change of its bias at each swap, also when it only watches."""
    if any(float(value) for value in re.findall(rf"dplumed = *({_NUMBER})", block)):
        raise _hamiltonian(path, "PLUMED's -hrex, or a bias that differs by replica")
    notes.warn(
        "PLUMED ran with these replicas, and changed no swap. A bias that they all shared might not show in that."
    )


def _ladder(path: Path, header: str, of_lambdas: bool) -> Floats:
    match = re.search(r"\nReplica exchange in (.*)\n(.*)", header)
    if match and of_lambdas and match[1].strip() == "lambda" and re.fullmatch(r"[ \d]+", match[2]):
        return np.array(match[2].split(), dtype=float)
    if match and ("lambda" in match[1] or "and" in match[1]):
        raise _hamiltonian(path, f"in {match[1].strip()}")
    if not match or not re.fullmatch(r"(?: *\d+\.\d)+ *", match[2]):
        raise InputError(f"{path} has no readable ladder after 'Replica exchange in temperature'.")
    ladder = np.array(re.findall(r"\d+\.\d", match[2]), dtype=float)
    if len(set(ladder)) < len(ladder):
        raise _hamiltonian(path, "-hrex, with equal temperatures")
    return ladder


def _hamiltonian(path: Path, kind: str) -> InputError:
    return InputError(
        f"{path} is from Hamiltonian replica exchange ({kind}). Its files lack each frame's energy under the other "
        "Hamiltonians. For λ states, write dhdl.xvg with calc-lambda-neighbors = -1. Otherwise compute them with "
        "mdrun -rerun, and pass them as reduced_energies in an .npz file, or name the unscaled replica's trajectory "
        "alone."
    )


class _Events:
    def __init__(self, path: Path) -> None:
        self.path, self.size = path, 0
        self.steps: list[int] = []
        self.moves: list[list[int]] = []
        self.fresh: list[bool] = []
        self.checks: list[tuple[int, str, str, str]] = []
        self._step, self._restarted = -1, True
        self._known: dict[str, list[int]] = {}

    def read(self, text: str) -> None:
        for step, neighbours, accepted, first, second, term, restart in _EVENTS.findall(text):
            if step:
                self._step = int(step)
            elif term:
                self.checks.append((self._step, first, second, term))
            elif restart:
                self._restarted = True
            else:
                line = neighbours or accepted
                if line not in self._known:
                    self._known[line] = self._move(line, listed=not neighbours)
                self.steps.append(self._step)
                self.moves.append(self._known[line])
                self.fresh.append(self._restarted)
                self._restarted = False

    def _move(self, line: str, *, listed: bool) -> list[int]:
        """The numbers in ``Repl ex`` are slots, and an x swaps its two neighbours."""
        slots = list(range(self.size))
        try:
            move = list(map(int, line.replace("x", " ").split()))
            if (sorted(move) if listed else move) == slots:
                for piece in line.split("x")[1:]:
                    upper = int(piece.split(None, 1)[0])
                    move[upper - 1], move[upper] = move[upper], move[upper - 1]
                return move
        except (ValueError, IndexError):
            pass
        raise InputError(f"{self.path}: the exchange at step {self._step} is damaged: {line.strip()[:60]!r}.")
