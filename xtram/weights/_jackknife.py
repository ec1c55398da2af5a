"""95 % intervals from a jackknife over blocks of time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy import special

from xtram._arrays import Floats, Ints
from xtram._dataset import Frames

_BLOCKS = 20
_RUNS_AS_BLOCKS = 5
_MOST_BLOCKS = 40
REMAINDER = 0.05
"""The weight that a replicate leaves its block. At zero, each would need its own connected set and solver set-up."""

_Value = TypeVar("_Value", float, Floats)


class Estimate(NamedTuple, Generic[_Value]):
    """A value, or an array of them, and the 95 % interval (low, high) along one more axis."""

    value: _Value
    interval: Floats


@dataclass(frozen=True)
class Blocks:
    """The block of each frame. ``in_time`` says that the blocks follow one another through a single run."""

    of_frame: Ints
    count: int
    in_time: bool


def blocks_of(data: Frames) -> Blocks:
    """All walkers of a run are cut at the same times, because exchanges couple them.

    Five independent runs or more are blocks of their own. Walkers too short to cut are dealt out whole.
    """
    runs = int(data.runs.max()) + 1
    if runs >= _RUNS_AS_BLOCKS:
        return _without_empty(np.repeat(data.runs % _MOST_BLOCKS, data.lengths), in_time=False)
    each = -(-_BLOCKS // runs)
    whole = (data.lengths < each) & (np.count_nonzero(data.lengths) >= each)
    sizes = np.diff(-(-np.arange(each + 1) * data.lengths[:, None] // each), axis=1)
    if whole.any():
        walkers = np.flatnonzero(whole & (data.lengths > 0))
        walkers = walkers[np.argsort(data.ensembles[data.starts[walkers]], kind="stable")]
        sizes[walkers] = 0
        sizes[walkers, np.arange(len(walkers)) % each] = data.lengths[walkers]
    numbers = (each * data.runs[:, None] + np.arange(each)).astype(np.int8)
    return _without_empty(np.repeat(numbers.ravel(), sizes.ravel()), runs == 1 and not whole.any(), data.states)


def _without_empty(of_frame: Ints, in_time: bool, states: Ints | None = None) -> Blocks:
    used = of_frame if states is None or states.min() >= 0 else of_frame[states >= 0]
    filled = np.bincount(used, minlength=int(of_frame.max()) + 1) > 0
    if not filled.all():
        of_frame = np.maximum(np.cumsum(filled) - 1, 0)[of_frame]
    return Blocks(of_frame.astype(np.int8, copy=False), int(filled.sum()), in_time)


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
