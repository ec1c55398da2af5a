"""Whether to believe an estimate."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

OK, DOUBTFUL, UNRELIABLE = _STATUSES = "ok", "doubtful", "unreliable"


class Finding(NamedTuple):
    status: str
    reason: str


@dataclass(frozen=True)
class Verdict:
    """``status`` is "ok", "doubtful" or "unreliable". Each reason says what to do, and the gravest come first."""

    status: str
    reasons: list[str]


def verdict_of(findings: Iterable[Finding]) -> Verdict:
    ranked = sorted(findings, key=lambda finding: -_STATUSES.index(finding.status))
    return Verdict(ranked[0].status if ranked else OK, [finding.reason for finding in ranked])


def listed(noun: str, names: Sequence[object], most: int = 6) -> str:
    """Such as "state 3" or "states 3, 4 and 7 more"."""
    words = [str(name) for name in names[:most]] + [f"{len(names) - most} more"] * (len(names) > most)
    return f"{noun} {words[0]}" if len(words) == 1 else f"{noun}s {', '.join(words[:-1])} and {words[-1]}"
