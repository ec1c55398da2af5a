"""Whether to believe an estimate."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

OK, DOUBTFUL, UNRELIABLE = _STATUSES = "ok", "doubtful", "unreliable"


FALSE_ALARM = 0.01
"""The chance that a statistical check may take of flagging a sound run, for each family of quantities."""


class Finding(NamedTuple):
    """What one check has against an estimate. The ``reason`` ends with what to do."""

    status: str
    reason: str


@dataclass(frozen=True)
class Verdict:
    """Whether to believe an estimate.

    Attributes
    ----------
    status
        "ok", "doubtful" or "unreliable".
    reasons
        Empty if the status is "ok". Each says what to do, and the gravest come first.
    """

    status: str
    reasons: list[str]


def verdict_of(findings: Iterable[Finding]) -> Verdict:
    ranked = sorted(findings, key=lambda finding: -_STATUSES.index(finding.status))
    return Verdict(ranked[0].status if ranked else OK, [finding.reason for finding in ranked])
