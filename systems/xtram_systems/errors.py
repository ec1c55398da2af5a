"""The error that an impossible system raises."""

INSTALL_OPENFF = (
    "It comes from conda-forge: in xtram's folder, run `micromamba create -f environment.yml`, and then "
    "`micromamba activate xtram`."
)


class BuildError(ValueError):
    """A system cannot be built from what was given.

    Examples
    --------
    >>> xtram_systems.DoubleWell(-1)
    Traceback (most recent call last):
    xtram_systems.errors.BuildError: solvent_particles cannot be negative (-1).
    """
