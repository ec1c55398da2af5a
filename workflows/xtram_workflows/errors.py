"""Failures that are not the user's input."""


class RunError(RuntimeError):
    """A simulation could not go on. Its folder is intact up to the last checkpoint.

    Examples
    --------
    >>> try:
    ...     run = study.run("well")
    ... except xtram_workflows.RunError as error:
    ...     print(error)
    """


class UnsoundRun(RunError):
    """The study itself must change, so the run cannot be resumed."""

    def __init__(self, message: str) -> None:
        super().__init__(f"{message} A changed study needs a new run folder.")
