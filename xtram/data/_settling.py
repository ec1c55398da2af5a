"""How long the energy takes to settle after a forced swap.

Until then the walker is too hot or too cold, and those very frames overlap best with the ensemble that it came from,
so keeping them biases the estimate badly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from xtram.data._dataset import Dataset, frames_of
from xtram.data._frames import Frames
from xtram.data._samples import ages, stay_starts
from xtram.numerics import Bools, Floats, Ints, stable_order, sums

SETTLED_EXCESS = 0.1  # standard deviations of the energy
_SEGMENT_OVER_SETTLING = 5  # then a fifth of the frames is lost
_NOISE = 3.5  # standard errors that one of a curve's many points seldom reaches by chance
_STILL_FALLING = 3  # standard errors, for a single comparison
_LEAST_ADVISED = 20  # frames in a segment, where the segments were too short to measure anything


@dataclass(frozen=True)
class Settling:
    """How the energy settles after a forced swap. Times are in frames.

    Attributes
    ----------
    time
        How long `curve` takes to fall below 0.1.
    discarded
        How much of the start of each segment was left out.
    stay
        The usual length of a segment in one ensemble.
    swaps
        How many swaps were measured.
    settled
        Whether the segments are long enough.
    advised_stay
        A length that leaves room.
    curve
        (stay,): the mean excess energy by time since the swap, in standard deviations. It is positive towards the
        ensemble that the walker left.

    Examples
    --------
    >>> sampling = {"protocol": "random-swapping", "temperatures": [1, 2], "length": "200000 steps"}
    >>> swapped = xtram_workflows.Study(system={"name": "double-well"}, sampling=sampling, seed=1).run("swapped")
    >>> swapped.analyze().results["xtram"].settling.settled
    True
    """

    time: int
    discarded: int
    stay: int
    swaps: int
    settled: bool
    advised_stay: int
    curve: Floats


def measure_settling(dataset: Dataset) -> Settling:
    data = frames_of(dataset)
    first = stay_starts(data)
    starts = np.flatnonzero(first)
    lengths = np.diff(starts, append=len(first))
    follows_swap = ~np.isin(starts, data.starts)
    if not follows_swap.any():
        longest = int(lengths.max())
        return Settling(0, 0, longest, swaps=0, settled=True, advised_stay=longest, curve=np.zeros(0))
    segment = _usual_segment(lengths, follows_swap)
    origins = np.where(follows_swap & (lengths >= segment), data.ensembles[starts - 1], -1)
    excess = _excess(data, ages(first) >= segment // 2, starts, origins, segment)
    if segment < 2 or len(excess) < 2:
        advised = max(segment, _LEAST_ADVISED)
        return Settling(0, 0, segment, len(excess), settled=segment >= 2, advised_stay=advised, curve=np.zeros(0))
    return _read_curve(excess)


def _usual_segment(lengths: Ints, follows_swap: Bools) -> int:
    """A low quantile, since segments at the ends of the ladder last two intervals. A walker's last is cut short."""
    whole = lengths[follows_swap & np.append(follows_swap[1:], False)]
    return int(np.quantile(whole, 0.25, method="lower") if len(whole) else lengths[follows_swap].max())


def _read_curve(excess: Floats) -> Settling:
    """``excess`` is (swaps, segment).

    The second half of a segment is the reference, so it must have settled by then.
    """
    swaps, segment = excess.shape
    half = segment // 2
    curve = excess.mean(axis=0)
    # Inertia makes the curve ring, hence the last excursion. Where noise hides that, the fitted decay still tells.
    above = np.flatnonzero(np.abs(curve) > SETTLED_EXCESS + _NOISE / math.sqrt(swaps))
    last_excursion = int(above[-1]) + 1 if len(above) else 0
    time = max(last_excursion, _decay_time(curve))

    second_quarter = excess[:, half // 2 : half].mean(axis=1)
    second_half = excess[:, half:].mean(axis=1)
    still_falling = time > half and _significance(second_quarter - second_half) > _STILL_FALLING
    remembers = second_half.mean() > SETTLED_EXCESS and _significance(second_half) > _NOISE
    settled = not (still_falling or remembers or last_excursion > half)
    discarded = min(time, half)
    if settled:
        return Settling(discarded, discarded, segment, swaps, True, _SEGMENT_OVER_SETTLING * max(1, discarded), curve)
    # Measured against an unsettled reference, the time is only a rough guide.
    guess = min(max(time, segment), 2 * segment)
    return Settling(time, discarded, segment, swaps, False, _SEGMENT_OVER_SETTLING * guess, curve)


def _excess(data: Frames, late: Bools, starts: Ints, origins: Ints, segment: int) -> Floats:
    """(swaps, segment): u^I - u^origin less its late mean in the same (ensemble, state), over its spread there.

    On a temperature ladder that is the excess energy, signed by the direction of the swap.
    """
    energies, count, rows = data.energies, data.energies.count, []
    settled = np.flatnonzero(late & (data.states >= 0))
    sizes = np.bincount(data.ensembles[settled], minlength=count)
    references = np.split(settled[stable_order(data.ensembles[settled], count)], np.cumsum(sizes)[:-1])
    arrivals = data.ensembles[starts].astype(np.int64)
    moves = np.where((origins >= 0) & (arrivals >= 0) & (origins != arrivals), arrivals * count + origins, -1)
    for move in np.unique(moves[moves >= 0]):
        ensemble, origin = divmod(int(move), count)

        def works(frames: Ints, ensemble: int = ensemble, origin: int = origin) -> Floats:
            with np.errstate(invalid="ignore"):  # frames that are left out may hold anything
                return energies.entries(frames, ensemble) - energies.entries(frames, origin)

        values, states = works(references[ensemble]), data.states[references[ensemble]]
        values, states = values[np.isfinite(values)], states[np.isfinite(values)]
        visits = np.bincount(states, minlength=data.state_count + 1)  # the last entry is state -1
        means = np.where(visits > 0, sums(states, values, len(visits)) / np.maximum(visits, 1), np.nan)
        freedom = len(values) - np.count_nonzero(visits)
        if freedom > 0 and (spread := math.sqrt(np.square(values - means[states]).sum() / freedom)) > 0:
            frames = (starts[moves == move, None] + np.arange(segment)).ravel()
            rows.append(((works(frames) - means[data.states[frames]]) / spread).reshape(-1, segment))
    excess = np.concatenate(rows) if rows else np.zeros((0, segment))
    known = np.isfinite(excess)
    # Fill a segment's gaps with the mean at that age, so that they pull the curve neither way.
    filler = np.where(known, excess, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(known, excess, filler)[known.any(axis=1)]


def _decay_time(curve: Floats) -> int:
    """When the best fit of A exp(-t / τ) + c has A exp(-t / τ) below the threshold."""
    times, centered, best = np.arange(len(curve)), curve - curve.mean(), (0.0, 0)
    for decay in np.geomspace(0.3, len(curve), 40):
        shape = np.exp(-times / decay)
        shape -= shape.mean()
        height = (shape @ centered) / (shape @ shape)
        if height > 0:
            best = max(
                best, (height * (shape @ centered), max(0, math.ceil(decay * math.log(height / SETTLED_EXCESS))))
            )
    return best[1]


def _significance(values: Floats) -> float:
    return float(values.mean() / max(values.std(ddof=1), 1e-12) * math.sqrt(len(values)))
