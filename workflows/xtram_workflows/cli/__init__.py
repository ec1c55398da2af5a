"""The ``xtram`` program: from flags to commands. Nothing else imports it."""

__all__: list[str] = []
