"""Telling from its frames that a walker has blown up."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from xtram.numerics import Ints
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling._propagator import NotFinite

_EXPLODED = 100


def check_frames(frames: NDArray[np.void], ensembles: Ints, ladder: Ladder, atoms: int | None) -> None:
    """Raises `NotFinite`. ``frames`` is (times, walkers).

    An explosion takes some steps to reach NaN, and a checkpoint from within it could never be resumed. So the kinetic
    energy is looked at too, unless ``atoms`` is None.
    """
    potential, usual = frames["potential"], 1.5 * (atoms or 0) * ladder.thermal_energies[ensembles]
    is_calm = (frames["kinetic"] < _EXPLODED * usual) | (atoms is None)
    if is_calm.all() and np.isfinite(potential).all():
        return
    own = potential[:, np.arange(len(ensembles)), ladder.hamiltonian_of[ensembles]]
    signs = {
        "the energy became NaN or infinite in ensemble {}": ~np.isfinite(own),
        f"the kinetic energy rose {_EXPLODED}-fold, on its way to NaN, in ensemble {{}}": ~is_calm,
        "a frame of ensemble {} has a NaN energy in another ensemble": np.isnan(potential).any(axis=2),
    }
    for message, is_shown in signs.items():
        if is_shown.any():
            raise NotFinite(message.format(ensembles[np.nonzero(is_shown)[1][0]]))
