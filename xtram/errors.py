"""The error that bad input raises."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> xtram.estimate(data, lag=0)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    xtram.errors.InputError: lag ...
    """
