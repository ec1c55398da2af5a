"""The estimator's front door."""

from __future__ import annotations

from dataclasses import replace

from xtram import _validate
from xtram._dataset import RANDOM_SWAPPING, Dataset, frames_of
from xtram._errors import InputError
from xtram._fit import METHODS, Settings, fit
from xtram._result import Result
from xtram._reweighting import RULES
from xtram._settling import measure_settling
from xtram._wording import Wording


def estimate(
    data: Dataset,
    method: str = "xtram",
    lag: int = 1,
    errors: bool = True,
    *,
    discard: int | None = None,
    rule: str = "optimal",
) -> Result:
    """Estimate free energies and the weight of every frame.

    ``method`` is "xtram", "mbar", "counting" or "tram" (deeptime's, as a cross-check). ``lag`` is τ in frames.
    ``errors`` adds 95 % intervals.

    ``discard`` is the number of frames left out after each swap of random-swapping data. By default it is measured,
    and zero gives the paper's estimator. ``rule`` reweights between ensembles: "optimal" or "metropolis".
    """
    frames = frames_of(data)
    method, rule = _validate.one_of("method", method, METHODS), _validate.one_of("rule", rule, RULES)
    settings, settling = Settings(method, _validate.whole_number("lag", lag, 1), 0, rule), None
    if rule != "optimal" and method != "xtram":
        raise InputError(f'rule="{rule}" applies to method="xtram" only.')
    if discard is not None and _validate.whole_number("discard", discard, 0) and frames.protocol != RANDOM_SWAPPING:
        raise InputError('discard applies to protocol="random-swapping" only. To leave frames out, give them state -1.')
    if frames.protocol == RANDOM_SWAPPING and settings.counts_transitions:
        settling = measure_settling(data)
        # What is left of a stay must still hold one pair of frames.
        room = max(0, settling.stay - settings.lag - 1)
        settling = replace(settling, discarded=min(settling.discarded, room) if discard is None else int(discard))
        settings = replace(settings, discard=settling.discarded)
    wording = Wording(frames.temperatures, frames.energy_unit == "reduced")
    return Result(fit(frames, settings, errors=bool(errors)), settling, wording)
