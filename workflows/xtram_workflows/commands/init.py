"""Study files to start from."""

from __future__ import annotations

import os
from pathlib import Path

from xtram import InputError

_TEMPLATES = Path(__file__).with_name("templates")
_ALIASES = {"alanine-dipeptide": "remd", "rs": "random-swapping"}


def init(template: str, file: str | os.PathLike[str] = "study.toml") -> Path:
    """Write a commented study file, and return its path.

    Parameters
    ----------
    template
        "conformers", "flatten", "folding", "protein", "remd", "random-swapping", "umbrella" or "double-well".
    file
        It must not exist yet.

    Examples
    --------
    >>> xtram_workflows.init("umbrella", "windows.toml").name
    'windows.toml'
    """
    known = {path.stem: path for path in sorted(_TEMPLATES.glob("*.toml"))}
    name = _ALIASES.get(template.lower(), template.lower())
    if name not in known:
        raise InputError(f"There is no template {template!r}. Choose from {', '.join(known)}.")
    try:
        with Path(file).open("xb") as new:
            new.write(known[name].read_bytes())
    except FileExistsError:
        raise InputError(f"{file} exists already. Name another file.") from None
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None
    return Path(file)
