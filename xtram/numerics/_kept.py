"""Where compiled code, and whatever else can be worked out again, is kept."""

import os
from pathlib import Path


def cache_folder(name: str = "") -> Path:
    """It is the user's own, wherever xtram is installed, and may not exist yet."""
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "xtram" / name
    except RuntimeError:  # a container's user may have no home, and then keeps nothing
        return Path(os.devnull) / name
