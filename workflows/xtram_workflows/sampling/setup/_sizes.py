"""Numbers of walkers that are plainly slips."""

from __future__ import annotations

from xtram import InputError
from xtram_workflows.study import Sampling

_MOST_OF_A_MODEL = 1_000_000  # a thousand repeats of a thousand walkers
_MOST_OF_A_MOLECULE, _MANY = 20_000, 1000  # each of which has a file
_MOST_ATOMS = 200_000_000  # of all walkers, whose checkpoint then takes 10 GB


def check_walkers(sampling: Sampling, ensembles: int, atoms: int | None) -> list[str]:
    """Refuses too many, and returns a warning for many. ``atoms`` is None for a model."""
    each, repeats = sampling.walkers or ensembles, sampling.repeats if isinstance(sampling.repeats, int) else 1
    size = f"{each:,} walkers in {repeats:,} repeats make {each * repeats:,}" if repeats > 1 else f"There are {each:,}"
    limit = _MOST_OF_A_MODEL if atoms is None else min(_MOST_OF_A_MOLECULE, _MOST_ATOMS // atoms)
    if each * repeats > limit:
        raise InputError(
            f"{size} walkers, over the limit of {limit:,} for this system. Lower sampling.repeats, sampling.walkers or "
            "the count of ensembles."
        )
    is_many = atoms is not None and each * repeats > _MANY
    return [f"{size} walkers, and each runs for the whole length. Is that meant?"] * is_many
