"""95 % intervals from a jackknife over blocks of time."""

from __future__ import annotations

from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy import special

from xtram.numerics import Bools, Floats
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

    Examples
    --------
    >>> value, (low, high) = xtram.estimate(data).at(temperature=1).expectation(x)
    >>> bool(low < value < high)
    True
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
    return np.asarray(spread * _gain(blocks) * np.sqrt(blocks))


def influences(values: Floats) -> Floats:
    """(..., blocks): what each block adds to the estimate's error, to first order."""
    replicates = values[..., 1:]
    with np.errstate(invalid="ignore"):
        return np.asarray((replicates.mean(axis=-1, keepdims=True) - replicates) * _gain(replicates.shape[-1]))


def shifts_up_to(least_error: float, values: Floats) -> Floats:
    """What to add to the replicates of one quantity so that its standard error is at least this."""
    blocks, error = len(values) - 1, float(standard_error(values))
    if not error < least_error:
        return np.zeros(blocks)
    # Any pattern will do where the replicates have none of their own to enlarge.
    pattern = values if error > 1e-6 * least_error else np.cos(np.arange(len(values)) * np.pi)
    return np.asarray((pattern[1:] - pattern[1:].mean()) * (least_error - error) / standard_error(pattern))


def _gain(blocks: int) -> float:
    """A replicate leaves its block a remainder, and the others weigh more for what it lacks."""
    return (blocks - 1 + REMAINDER) / (1 - REMAINDER) / blocks


def critical(blocks: int, chance: float = 0.05) -> float:
    """Student's t, two-sided."""
    return float(special.stdtrit(max(blocks - 1, 1), 1 - chance / 2))


def interval(values: Floats, unknown: Bools | bool = False) -> Floats:
    """Unbounded where the value is ``unknown``, but NaN without replicates."""
    half = special.stdtrit(_freedom(values), 0.975) * standard_error(values)
    ends = np.stack([values[..., 0] - half, values[..., 0] + half], axis=-1)
    return np.where(np.asarray(unknown)[..., None] & (values.shape[-1] > 1), [-np.inf, np.inf], ends)


def _freedom(values: Floats) -> Floats:
    """Satterthwaite's degrees of freedom. A variance that comes from one or two of the blocks is poorly known."""
    blocks = values.shape[-1] - 1
    if blocks < 2:
        return np.ones(values.shape[:-1])
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        squares = np.square(influences(values))
        scatter = (squares / squares.mean(axis=-1, keepdims=True)).var(axis=-1)  # 2 for Gaussian blocks
        return np.asarray(np.fmin(2 * blocks / scatter, blocks - 1))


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
