"""The error that an impossible system raises."""


class BuildError(ValueError):
    """A system cannot be built from what was given."""
