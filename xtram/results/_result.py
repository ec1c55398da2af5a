"""What an estimator returns."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from xtram import _display, _jackknife, _validate
from xtram._arrays import Floats, frozen
from xtram._checks import Checks
from xtram._distribution import Distribution
from xtram._errors import InputError
from xtram._fit import Aim, Fit
from xtram._jackknife import Estimate
from xtram._overlap import overlap_matrix
from xtram._settling import Settling
from xtram._target import Groups, Target
from xtram._units import BOLTZMANN
from xtram._validate import PerWalker
from xtram._verdict import Verdict
from xtram._wording import Wording


class Result(_display.Frozen):
    """What :func:`estimate` returns. Without error bars, every interval is NaN."""

    def __init__(self, fit: Fit, settling: Settling | None, wording: Wording) -> None:
        vars(self).update(_fit=fit, _settling=settling, _wording=wording, _checks=Checks(fit, settling, wording))

    _fit: Fit
    _settling: Settling | None
    _wording: Wording
    _checks: Checks

    @property
    def free_energies(self) -> Floats:
        """f^I in kT, (m,), with the first at 0. Direct counting gives none, so its others are NaN."""
        return self._free_energies.value

    @property
    def free_energy_intervals(self) -> Floats:
        """(m, 2)."""
        return self._free_energies.interval

    @property
    def converged(self) -> bool:
        return bool(self._fit.converged)

    @property
    def dropped_states(self) -> list[int]:
        """The states that were visited, but are not connected both ways to the bulk of the data."""
        return [int(state) for state in self._fit.dropped]

    @property
    def settling(self) -> Settling | None:
        """How the energy settles after a swap. None unless this is xTRAM or TRAM on random-swapping data."""
        return self._settling

    @cached_property
    def overlap(self) -> Floats:
        """(m, m): the share of ensemble I's samples that reweighting gives to J. NaN for direct counting."""
        solution, count = self._fit.solution, self._fit.data.energies.count
        return frozen(np.full((count, count), np.nan) if solution is None else overlap_matrix(solution))

    @cached_property
    def verdict(self) -> Verdict:
        """Worked out when first asked for, since it takes a few more estimates.

        Checks that need a target take the lowest temperature, or the first ensemble. :attr:`Target.verdict` makes them
        at your own.
        """
        return self._checks.verdict(None)

    def at(
        self,
        *,
        temperature: float | None = None,
        ensemble: int | None = None,
        reduced_energies: PerWalker | None = None,
    ) -> Target:
        """Estimates at a temperature, in a simulated ensemble, or in any state for which u(x) is given.

        ``reduced_energies`` has one (frames,) array for each walker.
        """
        return Target(self._fit, self._aim(temperature, ensemble, reduced_energies), self._checks)

    def melting_curve(self, temperatures: ArrayLike, groups: Groups | None = None) -> Estimate[Floats]:
        """The populations of the states, or of groups of them, at each temperature: (temperatures, n)."""
        groups = groups if groups is None or hasattr(groups, "__len__") else list(groups)
        points = []
        for temperature in _validate.temperature_values(temperatures):
            target = self.at(temperature=temperature)
            points.append((target.populations, target.intervals) if groups is None else target.grouped(groups))
        return Estimate(np.array([point[0] for point in points]), np.array([point[1] for point in points]))

    def heat_capacity(self, temperatures: ArrayLike) -> Estimate[Floats]:
        """(⟨U²⟩ - ⟨U⟩²) / kT² at each temperature, in the energy unit per K. It has no kinetic part."""
        energies, rows = self._fit.data.ladder.values[self._fit.weights.frames], []
        for temperature in _validate.temperature_values(temperatures):
            aim = self._aim(temperature, None, None)
            distribution = Distribution(self._fit, aim)
            means = distribution.mean(energies)
            variances = distribution.mean((energies - means[0]) ** 2) - (means - means[0]) ** 2
            rows.append(variances * aim.beta / temperature)
        values = np.array(rows)
        return Estimate(values[:, 0], _jackknife.interval(values))

    @cached_property
    def _free_energies(self) -> Estimate[Floats]:
        with np.errstate(invalid="ignore"):
            values = self._fit.free_energies - self._fit.free_energies[0]
        values[0] = 0.0
        return Estimate(frozen(values[:, 0].copy()), frozen(_jackknife.interval(values)))

    def _aim(self, temperature: float | None, ensemble: int | None, reduced_energies: PerWalker | None) -> Aim:
        data = self._fit.data
        if sum(given is not None for given in (temperature, ensemble, reduced_energies)) != 1:
            raise InputError("Give exactly one of temperature, ensemble and reduced_energies.")
        if reduced_energies is not None:
            return Aim(
                "the target state",
                reduced_energies=data.joined("reduced energy", reduced_energies, allow_infinity=True),
            )
        if ensemble is not None:
            if _validate.whole_number("ensemble", ensemble, 0) >= data.energies.count:
                raise InputError(f"There is no ensemble {ensemble}: there are {data.energies.count}, numbered from 0.")
            return Aim(self._wording.ensemble(ensemble), ensemble=int(ensemble))
        assert temperature is not None
        values = _validate.temperature_values(temperature)
        if len(values) != 1:
            raise InputError("at() takes one temperature. For several, use melting_curve().")
        if data.ladder and data.energy_unit:
            beta = 1 / (BOLTZMANN[data.energy_unit] * values[0])
        return Aim(f"the ensemble at {self._wording.temperature(values[0])}", beta=beta)

    def _summary(self) -> _display.Summary:
        fit = self._fit
        title = f"{fit.settings.method}: {len(fit.weights.frames):,} samples in {len(fit.labels)} states"
        numbers = np.arange(fit.data.energies.count)
        columns = "ensemble", "free energy / kT"
        return _display.Summary(title, columns, numbers, self.free_energies, self.free_energy_intervals, self.verdict)
