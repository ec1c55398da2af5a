"""What an estimator returns."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xtram.checks import Judge, Verdict
from xtram.data import PerWalker, Settling, listed, temperature_values, whole_number
from xtram.errors import InputError
from xtram.numerics import Floats, frozen
from xtram.results._display import Frozen, Summary
from xtram.results._kinetics import Kinetics
from xtram.results._target import Groups, Target, population_reader
from xtram.solvers import overlap_matrix
from xtram.weights import Aim, Distribution, Estimate, Fit, FreeEnergies, interval

_VARIANCE_TAIL = 0.33  # a variance lies further out in the energies than a mean, and is lost sooner


class Result(Frozen):
    """What `estimate` returns, for m ensembles. It cannot be changed. Without error bars, every interval is NaN."""

    def __init__(self, fit: Fit, settling: Settling | None) -> None:
        vars(self).update(_fit=fit, _settling=settling, _judge=Judge(fit, settling))

    _fit: Fit
    _settling: Settling | None
    _judge: Judge

    @property
    def free_energies(self) -> Floats:
        """f^I in kT, (m,), with the first at 0. Direct counting gives none, so its others are NaN."""
        return self._free_energies.value

    @property
    def free_energy_intervals(self) -> Floats:
        """The 95 % intervals of `free_energies` in kT, (m, 2). Unbounded where no overlap leads to ensemble 0."""
        return self._free_energies.interval

    @property
    def converged(self) -> bool:
        """Whether the solver reached its tolerance. The verdict says so too."""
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

        Checks that need a target take the lowest temperature, or the first ensemble. `Target.verdict` makes them
        at your own. This one also asks whether every ensemble's free energy is known.
        """
        return self._judge.verdict_on_all(lambda: self._all_free_energies)

    def at(
        self,
        *,
        temperature: float | None = None,
        ensemble: int | None = None,
        reduced_energies: PerWalker | None = None,
    ) -> Target:
        """The estimates in one thermodynamic state, named by exactly one of the arguments.

        Parameters
        ----------
        temperature
            Any temperature, in the unit of the data's own. The data must come from `Dataset.from_temperatures`.
        ensemble
            The number of one of the data's ensembles.
        reduced_energies
            (frames,) for each walker: u(x) in kT in any other state.

        Examples
        --------
        At kT = 1.5, which was not simulated, x > 1 has a population of 0.207:

        >>> target = xtram.estimate(data).at(temperature=1.5)
        >>> target.populations.round(2)
        array([0.79, 0.21])
        """
        aim = self._aim(temperature, ensemble, reduced_energies)
        return Target(self._fit, aim, self._judge, lambda: self._all_free_energies)

    def melting_curve(self, temperatures: ArrayLike, groups: Groups | None = None) -> Estimate[Floats]:
        """Populations against temperature. Too far beyond the ladder the intervals are [0, 1], with a warning.

        Parameters
        ----------
        temperatures
            (t,): in the unit of the data's own.
        groups
            As for `Target.grouped`. By default each state is its own.

        Returns
        -------
        Estimate
            Values (t, n) and intervals (t, n, 2), for n states or groups.
        """
        read, points, unknown = population_reader(groups), [], []
        for temperature in temperature_values(temperatures):
            target = self.at(temperature=temperature)
            points.append(read(target))
            unknown.append(target._plain.island < 0)
        self._warn_of("populations", temperature_values(temperatures)[unknown])
        return Estimate(np.array([point.value for point in points]), np.array([point.interval for point in points]))

    def heat_capacity(self, temperatures: ArrayLike) -> Estimate[Floats]:
        """(⟨U²⟩ - ⟨U⟩²) / kT², which has no kinetic part. Too far beyond the ladder it is unbounded, with a warning.

        Parameters
        ----------
        temperatures
            (t,): in the unit of the data's own.

        Returns
        -------
        Estimate
            Values (t,) and intervals (t, 2), in the energy unit per K, or in k for "reduced".

        Examples
        --------
        >>> xtram.estimate(data).heat_capacity([1, 2]).value.round(1)
        array([0.5, 0.5])
        """
        energies, rows, unknown = self._fit.data.ladder.values[self._fit.weights.frames], [], []
        for temperature in temperature_values(temperatures):
            aim = self._aim(temperature, None, None)
            distribution = Distribution(self._fit, aim).widened()
            means = distribution.mean(energies)
            variances = distribution.mean((energies - means[0]) ** 2) - (means - means[0]) ** 2
            rows.append(variances * aim.beta / temperature)
            unknown.append(distribution.island < 0 or distribution.tail > _VARIANCE_TAIL)
        values = np.array(rows)
        self._warn_of("heat capacity", temperature_values(temperatures)[unknown])
        return Estimate(values[:, 0], np.maximum(interval(values, np.array(unknown)), 0.0))

    def markov_model(self, ensemble: int = 0) -> Any:
        """The Markov model of one ensemble at the estimate's lag, reversible with respect to its populations.

        Only pairs of frames within one stay count. Rates in a biased ensemble are not the molecule's.

        Parameters
        ----------
        ensemble
            The number of one of the data's ensembles.

        Returns
        -------
        deeptime.markov.msm.MarkovStateModel
            Its `count_model.state_symbols` are your own state numbers. States that this ensemble's transitions do not
            link are left out, if they hold under 0.1 % of its population.

        Raises
        ------
        InputError
            If they hold more.

        Examples
        --------
        >>> xtram.estimate(data).markov_model(ensemble=1).stationary_distribution.round(2)
        array([0.76, 0.24])
        """
        return self._kinetics(ensemble, None).model()

    def timescales(self, ensemble: int = 0, count: int = 3, *, lag: int | None = None) -> Estimate[Floats]:
        """The implied timescales of `markov_model`, slowest first. They hold only once they are level in the lag.

        Parameters
        ----------
        ensemble
            The number of one of the data's ensembles.
        count
            How many, or fewer where there are too few states.
        lag
            In frames. By default the estimate's, whose populations are kept at any other.

        Returns
        -------
        Estimate
            Values (count,) and intervals (count, 2), in frames.
        """
        return self._kinetics(ensemble, lag).timescales(whole_number("count", count, 1))

    def _kinetics(self, ensemble: int, lag: int | None) -> Kinetics:
        target = Distribution(self._fit, self._aim(None, ensemble, None)).widened()
        return Kinetics(target, self._fit.settings.lag if lag is None else whole_number("lag", lag, 1))

    def _warn_of(self, what: str, temperatures: Floats) -> None:
        if len(temperatures):
            where = listed("temperature", [self._fit.data.wording.temperature(one) for one in temperatures])
            warnings.warn(
                f"Too few frames are near the {where}, so nothing bounds the {what} there.",
                stacklevel=3,
            )

    @cached_property
    def _all_free_energies(self) -> FreeEnergies:
        return FreeEnergies(self._fit)

    @cached_property
    def _free_energies(self) -> Estimate[Floats]:
        known = self._all_free_energies
        with np.errstate(invalid="ignore"):
            values = known.values - known.values[0]
        unknown = ~known.are_linked_to_first(known.islands)
        values[0], unknown[0] = 0.0, False
        return Estimate(frozen(values[:, 0].copy()), frozen(interval(values, unknown)))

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
            if whole_number("ensemble", ensemble, 0) >= data.energies.count:
                raise InputError(f"There is no ensemble {ensemble}: there are {data.energies.count}, numbered from 0.")
            return Aim(data.wording.ensemble(ensemble), ensemble=int(ensemble))
        assert temperature is not None
        values = temperature_values(temperature)
        if len(values) != 1:
            raise InputError("at() takes one temperature. For several, use melting_curve().")
        return Aim(f"the ensemble at {data.wording.temperature(values[0])}", beta=data.beta_at(values[0]))

    def _summary(self) -> Summary:
        fit = self._fit
        title = f"{fit.settings.method}: {len(fit.weights.frames):,} samples in {len(fit.labels)} states"
        numbers = np.arange(fit.data.energies.count)
        columns = "ensemble", "free energy / kT"
        return Summary(title, columns, numbers, self.free_energies, self.free_energy_intervals, self.verdict)
