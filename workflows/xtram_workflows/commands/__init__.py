"""One module for each command, which ties the stages together, and the public faces ``analysis`` and ``plots``.

Nothing is imported here, so that a command loads only the stages that it needs.
"""

__all__ = ["analysis", "analyze", "demo", "export", "init", "plots", "read", "run", "status"]
