"""The counts between ensembles, b_i^IJ: each sample's one count, split by its probabilities p^IJ(x)."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from xtram._arrays import Floats, Ints, run_starts
from xtram._energies import Energies
from xtram._samples import Samples
from xtram._threads import in_parts

RULES = ("optimal", "metropolis")
_CHUNK_ENTRIES = 100_000  # frames × ensembles that stay in a core's cache
_LOWEST, _HIGHEST = -500.0, 150.0  # exponents that lead neither to slow subnormal numbers nor to overflow
_ABSENT = -1e30


def chunk_frames(energies: Energies) -> int:
    return max(64, _CHUNK_ENTRIES // max(energies.count, 4))


def shifts_of(samples: Samples, free_energies: Floats) -> Floats:
    """ln N^J + f^J."""
    sizes = samples.ensemble_sizes
    return np.where(sizes > 0, np.log(np.maximum(sizes, 1)) + free_energies, _ABSENT)


def densities(energies: Energies, frames: Ints, own: Ints, shifts: Floats) -> tuple[Floats, Floats]:
    """N^J exp(f^J - u^J(x)), (frames, m), divided by a factor for each frame, and the log of that factor."""
    exponents, scales = energies.exponents(frames, own, shifts)
    # The frame's own ensemble is nearly always close enough to the largest, which is slow to find row by row.
    if exponents.max() > _HIGHEST:
        largest = exponents.max(axis=1)
        exponents -= largest[:, None]
        scales = scales + largest
    np.maximum(exponents, _LOWEST, out=exponents)
    return np.exp(exponents, out=exponents), scales


def exchange_counts(
    energies: Energies, samples: Samples, shifts: Floats, rule: str, subset: Ints | None = None
) -> Floats:
    """b, (pairs, m), from all samples or from those at the ascending positions ``subset``."""
    frames, pairs, own = samples.frames, samples.pairs, samples.ensembles
    if subset is not None:
        frames, pairs, own = frames[subset], pairs[subset], own[subset]
    proposals, ones = np.count_nonzero(samples.ensemble_sizes), np.ones(energies.count)

    def work(chunks: list[slice]) -> tuple[int, Floats]:
        first = int(pairs[chunks[0].start])
        part = np.zeros((pairs[chunks[-1].stop - 1] + 1 - first, energies.count))
        for chunk in chunks:
            if rule == "optimal":
                shares = densities(energies, frames[chunk], own[chunk], shifts)[0]
                factors = 1 / (shares @ ones)
            else:
                shares = _metropolis(energies.exponents(frames[chunk], own[chunk], shifts)[0], own[chunk], proposals)
                factors = np.ones(len(shares))
            starts = run_starts(pairs[chunk])
            summing = sparse.csr_array(
                (factors, np.arange(len(factors)), np.append(starts, len(factors))), shape=(len(starts), len(factors))
            )
            part[pairs[chunk][starts] - first] += summing @ shares
        return first, part

    counts = np.zeros((len(samples.pair_states), energies.count))
    for first, part in in_parts(work, len(frames), chunk_frames(energies), threads=subset is None):
        counts[first : first + len(part)] += part
    return counts


def _metropolis(exponents: Floats, own: Ints, proposals: int) -> Floats:
    """Each ensemble is proposed with the same chance. The paper's N^I / N breaks detailed balance at unequal counts."""
    shares = np.exp(np.clip(exponents, _LOWEST, 0.0)) / proposals
    shares[np.arange(len(own)), own] += 1 - shares.sum(axis=1)
    return shares
