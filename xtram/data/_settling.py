"""How long the energy takes to settle after a forced swap.

Until then the walker is too hot or too cold, and those very frames overlap best with the ensemble that it came from,
so keeping them biases the estimate badly.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xtram._arrays import Bools, Floats, Ints, stable_order, sums
from xtram._dataset import Dataset, Frames, frames_of
from xtram._samples import ages, stay_starts
from xtram._verdict import DOUBTFUL, UNRELIABLE, Finding
from xtram._wording import Wording

THRESHOLD = 0.1  # standard deviations of the energy
_STAY_OVER_SETTLING = 5
_FEW_SWAPS = 20


@dataclass(frozen=True)
class Settling:
    """Times are in frames.

    ``curve`` is the mean excess energy by time since the swap, in standard deviations, positive towards the ensemble
    that the walker left. It takes ``time`` to fall below 0.1, and ``discarded`` frames of each stay were left out.
    ``stay`` is the usual length of a stay, and ``swaps`` the number measured. ``settled`` says that the stays are long
    enough, and ``advised_stay`` is a length that leaves room.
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
        return Settling(0, 0, int(lengths.max()), 0, True, int(lengths.max()), np.zeros(0))
    # Stays at the ends of the ladder last two intervals or more, and a walker's last is cut short.
    whole = lengths[follows_swap & np.append(follows_swap[1:], False)]
    stay = int(np.quantile(whole, 0.25, method="lower") if len(whole) else lengths[follows_swap].max())
    origins = np.where(follows_swap & (lengths >= stay), data.ensembles[starts - 1], -1)
    excess = _excess(data, ages(first) >= stay // 2, starts, origins, stay)
    if stay < 2 or len(excess) < 2:
        return Settling(0, 0, stay, len(excess), stay >= 2, max(stay, 20), np.zeros(0))
    curve, half = excess.mean(axis=0), stay // 2
    above = np.flatnonzero(np.abs(curve) > THRESHOLD + 3.5 / math.sqrt(len(excess)))
    # Inertia makes the curve ring, hence the last excursion. Where noise hides that, the fitted decay still tells.
    time = max(int(above[-1]) + 1 if len(above) else 0, _decay_time(curve))
    late = excess[:, half:].mean(axis=1)
    still_falling = time > half and _significance(excess[:, half // 2 : half].mean(axis=1) - late) > 3
    remembers = late.mean() > THRESHOLD and _significance(late) > 3.5
    settled = not (still_falling or remembers or (len(above) > 0 and above[-1] >= half))
    if settled:
        time = min(time, half)
    advised = _STAY_OVER_SETTLING * max(1, time if settled else min(max(time, stay), 2 * stay))
    return Settling(time, min(time, half), stay, len(excess), settled, advised, curve)


def settling_findings(settling: Settling, wording: Wording) -> Iterator[Finding]:
    if not settling.settled:
        yield Finding(
            UNRELIABLE,
            f"The energy has not settled halfway through a stay of {wording.time(settling.stay)}, so the estimate is "
            f"biased whatever is discarded. Use a swap interval of {wording.time(settling.advised_stay)} or more.",
        )
    elif settling.discarded < settling.time and np.abs(settling.curve[settling.discarded :]).max() > 2 * THRESHOLD:
        left = settling.curve[settling.discarded :].mean()
        yield Finding(
            UNRELIABLE if left > THRESHOLD / 2 else DOUBTFUL,
            f"The energy takes {wording.time(settling.time)} to settle after a swap, but only "
            f"{wording.time(settling.discarded)} were discarded, which biases the estimate. Leave discard unset, and "
            "keep the lag well below the swap interval.",
        )
    elif 0 < settling.swaps < _FEW_SWAPS:
        yield Finding(DOUBTFUL, f"Only {settling.swaps} swaps show how the energy settles after one. Run longer.")


def _excess(data: Frames, late: Bools, starts: Ints, origins: Ints, stay: int) -> Floats:
    """(swaps, stay): u^I - u^origin less its late mean in the same (ensemble, state), over its spread there.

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
            frames = (starts[moves == move, None] + np.arange(stay)).ravel()
            rows.append(((works(frames) - means[data.states[frames]]) / spread).reshape(-1, stay))
    excess = np.concatenate(rows) if rows else np.zeros((0, stay))
    known = np.isfinite(excess)
    # Fill a stay's gaps with the mean at that age, so that they pull the curve neither way.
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
            best = max(best, (height * (shape @ centered), max(0, math.ceil(decay * math.log(height / THRESHOLD)))))
    return best[1]


def _significance(values: Floats) -> float:
    return float(values.mean() / max(values.std(ddof=1), 1e-12) * math.sqrt(len(values)))
