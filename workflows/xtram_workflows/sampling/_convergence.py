"""When a run that is to reach a precision is analysed, and when it may stop."""

from __future__ import annotations

import math
from dataclasses import dataclass

from xtram_workflows.sampling._plan import Plan

_FIRST_FRAMES = 200  # of each walker, or 10 for each block of the error bars
_GROWTH = 1.25  # between two checks, so that a run overshoots by a quarter at most
_POOLED = 4  # checks, which span a factor of two in length


@dataclass(frozen=True)
class ConvergenceCheck:
    """One analysis on the way: the farthest end of any interval from its population, and the verdict.

    The ``cautious_half_width`` allows for rare states that are underestimated. The ``state`` is the least certain one,
    whose ``population`` and ``interval`` these are. ``lacking`` is the factor by which crossings are too few for the
    verdict. Older runs have only the first three.
    """

    step: int
    half_width: float
    status: str
    cautious_half_width: float = 0.0
    state: str | None = None
    population: float | None = None
    interval: list[float] | None = None
    crossings: int | None = None
    lacking: float = 0.0


def next_check_step(step: int, plan: Plan) -> int:
    """The steps of the checks are fixed beforehand, so that they do not depend on stops or on the data."""
    cycle = math.lcm(plan.frame, plan.swap or 1, plan.coordinates or 1)
    check = cycle * math.ceil(_FIRST_FRAMES * max(plan.frame, plan.coordinates) / cycle)
    while check <= step:
        check = cycle * math.ceil(check * _GROWTH / cycle)
    return check


def needed_steps(convergence_checks: list[ConvergenceCheck], goal: float) -> float | None:
    """In all, for intervals that shrink as 1 / √length. None before there is an interval."""
    known = [check for check in convergence_checks[-_POOLED:] if check.half_width < 0.5]
    if not known:
        return None
    pooled = sum(check.step * (check.half_width / goal) ** 2 for check in known) / len(known)
    return max(pooled, known[-1].step * (known[-1].cautious_half_width / goal) ** 2)


def expected_stop(convergence_checks: list[ConvergenceCheck], goal: float, plan: Plan) -> int | None:
    """The step of the first check at which the run may stop, by all that is known now."""
    needed = needed_steps(convergence_checks, goal)
    if needed is None:
        return None
    last = convergence_checks[-1]
    step, checks = last.step, max(1, _POOLED - len(convergence_checks), 2 * (last.status != "ok"))
    while checks > 0 or step < max(needed, last.step * last.lacking):
        step, checks = next_check_step(step, plan), checks - 1
    return step


def may_stop(convergence_checks: list[ConvergenceCheck], goal: float) -> bool:
    """Stopping at the first narrow interval would favour those that are narrow by luck.

    So the earlier checks, scaled to this length, must agree that it is enough, and the verdict must be "ok" twice.
    """
    needed = needed_steps(convergence_checks, goal)
    if len(convergence_checks) < _POOLED or needed is None:
        return False
    return (
        convergence_checks[-1].half_width <= goal
        and needed <= convergence_checks[-1].step
        and all(one.status == "ok" for one in convergence_checks[-2:])
    )
