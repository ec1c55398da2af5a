"""When a run that is to reach a precision is analysed, and when it may stop."""

from __future__ import annotations

import math
from dataclasses import dataclass

from xtram_workflows.sampling._plan import Plan

_FIRST_FRAMES = 200  # of each walker
_GROWTH = 1.25
_POOLED = 4  # looks, which span a factor of two in length


@dataclass(frozen=True)
class Look:
    """One analysis on the way: the farthest end of any interval from its population, and the verdict.

    The ``cautious_half_width`` allows for rare states that are underestimated. Older runs have none.
    """

    step: int
    half_width: float
    status: str
    cautious_half_width: float = 0.0


def next_look(step: int, plan: Plan) -> int:
    """The steps of the looks are fixed beforehand, so that they do not depend on stops or on the data."""
    cycle = math.lcm(plan.frame, plan.swap or 1, plan.coordinates or 1)
    look = cycle * math.ceil(_FIRST_FRAMES * max(plan.frame, plan.coordinates) / cycle)
    while look <= step:
        look = cycle * math.ceil(look * _GROWTH / cycle)
    return look


def needed_steps(looks: list[Look], goal: float) -> float | None:
    """In all, for intervals that shrink as 1 / √length. None before there is an interval."""
    known = [look for look in looks[-_POOLED:] if look.half_width < 0.5]
    if not known:
        return None
    pooled = sum(look.step * (look.half_width / goal) ** 2 for look in known) / len(known)
    return max(pooled, known[-1].step * (known[-1].cautious_half_width / goal) ** 2)


def may_stop(looks: list[Look], goal: float) -> bool:
    """Stopping at the first narrow interval would favour those that are narrow by luck.

    So the earlier looks, scaled to this length, must agree that it is enough, and the verdict must be "ok" twice.
    """
    needed = needed_steps(looks, goal)
    if len(looks) < _POOLED or needed is None:
        return False
    return looks[-1].half_width <= goal and needed <= looks[-1].step and all(one.status == "ok" for one in looks[-2:])
