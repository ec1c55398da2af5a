"""The free energy of every ensemble, and between which of them a difference means anything."""

from __future__ import annotations

import numpy as np
from scipy import special

from xtram.data import Macrostates
from xtram.errors import InputError
from xtram.numerics import Bools, Floats, Ints
from xtram.weights._distribution import Distribution
from xtram.weights._fit import Fit, TargetState

_STRAY_FRAMES = 10  # so few of an ensemble's may fail to connect by chance
_TILT_FRAMES = 20_000  # enough to tell each ensemble's share on either side of a bipartition


class FreeEnergies:
    """``values`` is (m, 1 + blocks), up to a constant in each column. ``islands`` are as in ``Distribution.island``.

    The replicates are widened like those of the ensemble with the most samples.
    """

    def __init__(self, fit: Fit, macrostates: Macrostates | None) -> None:
        self._fit, self._tilt = fit, None
        self.values, self.islands = fit.weights.free_energies.copy(), fit.islands.copy()
        if fit.solution is None:
            return
        sizes, solved = fit.solution.samples.ensemble_sizes, np.unique(fit.solution.graph.ensembles)
        if fit.blocks is not None:
            self._tilt = (
                Distribution(fit, TargetState("", ensemble=int(solved[sizes[solved].argmax()])))
                .widened(macrostates)
                .tilt
            )
        for ensemble in range(len(sizes)):
            self._complete(ensemble)
        self.islands[np.setdiff1d(np.flatnonzero(sizes > _STRAY_FRAMES), solved)] = -1  # they lie where no others do

    def of(self, target: Distribution) -> Floats:
        """(1 + blocks,), for a target that is not widened."""
        return np.asarray(-np.log(target.total) - target.log_scale + self._widening(target.target_state))

    def are_linked_to_first(self, islands: Ints | int) -> Bools:
        return np.asarray((islands == self.islands[0]) & (self.islands[0] >= 0))

    def _complete(self, ensemble: int) -> None:
        """One that is outside the solution is reached by reweighting, like any other target."""
        target_state = TargetState("", ensemble=ensemble)
        if not np.isnan(self.values[ensemble, 0]):
            self.values[ensemble] += self._widening(target_state)
            return
        try:
            target = Distribution(self._fit, target_state)
        except InputError:
            self.values[ensemble], self.islands[ensemble] = np.inf, -1
        else:
            self.values[ensemble], self.islands[ensemble] = self.of(target), target.island

    def _widening(self, target_state: TargetState) -> Floats | float:
        if self._tilt is None:
            return 0.0
        some = slice(None, None, -(-len(self._tilt.rows) // _TILT_FRAMES))
        logs = self._fit.log_weights(target_state, some)
        if not np.isfinite(logs.max()):
            return 0.0
        shares = np.bincount(self._tilt.rows[some], special.softmax(logs), len(self._tilt.factors))
        return np.append(0.0, -np.log(shares @ self._tilt.factors))
