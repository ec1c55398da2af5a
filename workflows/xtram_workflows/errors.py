"""Failures that are not the user's input."""


class RunError(RuntimeError):
    """A simulation could not go on. Its folder is intact up to the last checkpoint."""
