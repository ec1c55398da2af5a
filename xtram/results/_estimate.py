"""The estimator's front door."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from xtram.checks import Evidence
from xtram.data import (
    RANDOM_SWAPPING,
    Dataset,
    Macrostates,
    Settling,
    frames_of,
    measure_settling,
    one_of,
    whole_number,
)
from xtram.errors import InputError
from xtram.results._result import Result
from xtram.solvers import RULES
from xtram.weights import METHODS, EstimatorSettings, fit_to


def estimate(
    data: Dataset,
    method: str = "xtram",
    lag: int = 1,
    errors: bool = True,
    *,
    discard: int | None = None,
    rule: str = "optimal",
    macrostates: Mapping[str, Iterable[int]] | None = None,
) -> Result:
    """Estimate the free energy of each ensemble and the weight of every frame.

    Parameters
    ----------
    data
        The trajectories and their energies.
    method
        "xtram", "tram", "mbar" or "counting". TRAM is xTRAM's maximum-likelihood successor, on the same samples.
    lag
        τ in frames: how far apart the two ends of a counted transition are.
    errors
        Whether to work out 95 % intervals. Without them, every interval is NaN.
    discard
        For random swapping, the frames left out after each swap. By default it is measured. Zero gives the paper's
        estimator.
    rule
        How xTRAM splits a frame's count between the ensembles: "optimal" or "metropolis".
    macrostates
        The sums of states that you will report, like `{"folded": [0, 3], "unfolded": [1, 2]}`. The verdict then is
        on those, and every interval allows for how seldom their borders were crossed.

    Returns
    -------
    Result
        Its `at` gives populations and averages at a target.

    References
    ----------
    Mey, Wu and Noé, Phys. Rev. X 4, 041018 (2014). The manual's page on the method lists the differences.
    TRAM is from Wu, Paul, Wehmeyer and Noé, PNAS 113, E3221 (2016).

    Examples
    --------
    With `data` from `Dataset.from_temperatures`, where f is exactly -ln(2) / 2 = -0.347:

    >>> result = xtram.estimate(data)
    >>> result.free_energies.round(2)
    array([ 0.  , -0.35])
    """
    frames = frames_of(data)
    method = one_of("method", method, METHODS)
    rule = one_of("rule", rule, RULES)
    settings = EstimatorSettings(method, whole_number("lag", lag, 1), discard=0, rule=rule)
    if rule != "optimal" and method != "xtram":
        raise InputError(f'rule="{rule}" applies to method="xtram" only.')
    if discard is not None and whole_number("discard", discard, 0) and frames.protocol != RANDOM_SWAPPING:
        raise InputError('discard applies to protocol="random-swapping" only. To leave frames out, give them state -1.')
    settling = None
    if frames.protocol == RANDOM_SWAPPING and settings.counts_transitions:
        settling = _settling(data, settings.lag, discard)
        settings = replace(settings, discard=settling.discarded)
    named = None if macrostates is None else Macrostates(macrostates)
    return Result(Evidence(fit_to(frames, settings, errors=bool(errors)), settling), named)


def _settling(data: Dataset, lag: int, discard: int | None) -> Settling:
    settling = measure_settling(data)
    if discard is None:
        room = max(0, settling.stay - lag - 1)  # what is left of a segment must still hold one pair of frames
        discard = min(settling.discarded, room)
    return replace(settling, discarded=int(discard))
