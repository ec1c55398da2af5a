"""95 % intervals from a jackknife over blocks of time."""

from __future__ import annotations

from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy import special

from xtram.numerics import Floats
from xtram.solvers import REMAINDER

_Value = TypeVar("_Value", float, Floats)


class Estimate(NamedTuple, Generic[_Value]):
    """A pair that unpacks as `value, interval`.

    Attributes
    ----------
    value
        A number, or an array of them.
    interval
        The 95 % interval (low, high), along one more axis.
    """

    value: _Value
    interval: Floats


def standard_error(values: Floats) -> Floats:
    """``values`` is (..., 1 + blocks): the estimate, then its replicates. NaN where there are none."""
    blocks = values.shape[-1] - 1
    if blocks < 2:
        return np.full(values.shape[:-1], np.nan)
    with np.errstate(invalid="ignore"):
        spread = values[..., 1:].std(axis=-1, ddof=1)
    return np.asarray(spread * (blocks - 1 + REMAINDER) / (1 - REMAINDER) / np.sqrt(blocks))


def critical(blocks: int, chance: float = 0.05) -> float:
    """Student's t, two-sided."""
    return float(special.stdtrit(max(blocks - 1, 1), 1 - chance / 2))


def interval(values: Floats) -> Floats:
    half = critical(values.shape[-1] - 1) * standard_error(values)
    return np.stack([values[..., 0] - half, values[..., 0] + half], axis=-1)


def log_odds(weights: Floats, rest: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(weights) - np.log(rest)


def population(weights: Floats, rest: Floats) -> Estimate[Floats]:
    """weights / (weights + rest), each (..., 1 + blocks).

    The interval is symmetric in the log odds: in the log for a rare state, and never above 1 for a common one.
    """
    value = weights[..., 0] / (weights[..., 0] + rest[..., 0])
    ends = special.expit(interval(log_odds(weights, rest)))
    if weights.shape[-1] > 1:
        certain = (weights[..., 0] == 0) | (rest[..., 0] == 0)
        ends = np.where(certain[..., None], value[..., None], np.where(np.isnan(ends), [0.0, 1.0], ends))
    return Estimate(value, ends)
