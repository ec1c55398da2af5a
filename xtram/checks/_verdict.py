"""Whether to believe an estimate."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

OK, DOUBTFUL, UNRELIABLE = _STATUSES = "ok", "doubtful", "unreliable"
CROSS_MORE = "Run longer, or add an ensemble that crosses the barrier."
FALSE_ALARM = 0.01
"""The chance that a statistical check may take of flagging a sound run, for each family of quantities."""


@dataclass(frozen=True)
class Finding:
    """What one check has against an estimate.

    Attributes
    ----------
    code
        Names the kind of problem, such as "few-transitions". It stays the same from one release to the next.
    message
        What was found.
    remedy
        What to do about it.
    status
        "doubtful" or "unreliable".
    value, threshold
        What the check measured, and where its findings begin. None where it measures nothing.
    states
        The numbers of the states concerned, if there are any.
    subject
        The coordinate concerned, if there is one.
    needed
        The number that the remedy calls for, such as a lag in frames or a count of temperatures. None if it has none.

    Examples
    --------
    >>> finding = xtram.estimate(data).at(temperature=1e-9).verdict.findings[0]
    >>> finding.code, finding.status
    ('few-effective-samples', 'unreliable')
    """

    code: str
    message: str
    remedy: str
    status: str = DOUBTFUL
    value: float | None = None
    threshold: float | None = None
    states: tuple[int, ...] = ()
    subject: str | None = None
    needed: float | None = None


@dataclass(frozen=True)
class Verdict:
    """Whether to believe an estimate.

    Attributes
    ----------
    status
        "ok", "doubtful" or "unreliable": that of the gravest finding.
    reasons
        The message and the remedy of each finding, as one text. Empty if the status is "ok".
    findings
        The gravest come first.

    Examples
    --------
    >>> xtram.estimate(data).at(temperature=1.5).verdict.status
    'ok'
    """

    status: str
    reasons: list[str]
    findings: list[Finding] = field(default_factory=list, compare=False, repr=False)


def status_if(is_grave: object) -> str:
    return UNRELIABLE if is_grave else DOUBTFUL


def verdict_of(findings: Iterable[Finding]) -> Verdict:
    ranked = sorted(findings, key=lambda finding: -_STATUSES.index(finding.status))
    return Verdict(ranked[0].status if ranked else OK, [f"{one.message} {one.remedy}" for one in ranked], ranked)
