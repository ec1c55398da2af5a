"""The error that an impossible system raises."""


class BuildError(ValueError):
    """A system cannot be built from what was given.

    Examples
    --------
    >>> xtram_systems.DoubleWell(-1)
    Traceback (most recent call last):
    xtram_systems.errors.BuildError: solvent_particles cannot be negative (-1).
    """
