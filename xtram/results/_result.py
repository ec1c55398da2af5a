"""What an estimator returns."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xtram.checks import Diagnostics, Evidence, Verdict
from xtram.data import Groups, Macrostates, PerWalker, Settling, Temperature, listed, temperature_values, whole_number
from xtram.errors import InputError
from xtram.numerics import Floats, frozen
from xtram.results._display import Frozen, ResultTable
from xtram.results._kinetics import MarkovModelEstimator
from xtram.results._target import Target, population_reader
from xtram.solvers import overlap_matrix
from xtram.weights import Distribution, Estimate, Fit, FreeEnergies, TargetState, interval

_VARIANCE_TAIL = 0.33  # a variance lies further out in the energies than a mean, and is lost sooner


class Result(Frozen):
    """What `estimate` returns, for m ensembles. It cannot be changed. Without error bars, every interval is NaN.

    Examples
    --------
    >>> result = xtram.estimate(data)
    >>> result.free_energies.shape, result.overlap.shape, result.verdict.status
    ((2,), (2, 2), 'ok')
    """

    def __init__(self, evidence: Evidence, macrostates: Macrostates | None) -> None:
        diagnostics = Diagnostics(evidence, macrostates)
        vars(self).update(
            _evidence=evidence, _fit=evidence.reported, _macrostates=macrostates, _diagnostics=diagnostics
        )

    _evidence: Evidence
    _fit: Fit
    _macrostates: Macrostates | None
    _diagnostics: Diagnostics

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
        return self._evidence.settling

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
        return self._diagnostics.verdict_on_all(lambda: self._all_free_energies)

    def at(
        self,
        *,
        temperature: Temperature | None = None,
        ensemble: int | None = None,
        reduced_energies: PerWalker | None = None,
    ) -> Target:
        """The estimates in one thermodynamic state, named by exactly one of the arguments.

        Parameters
        ----------
        temperature
            A number in the data's own unit, text like "300 K" or "1.5 kT", or an OpenMM quantity. The data must come
            from `Dataset.from_temperatures`.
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
        target_state = self._target_state(temperature, ensemble, reduced_energies)
        return Target(
            Distribution(self._fit, target_state), self._macrostates, self._diagnostics, lambda: self._all_free_energies
        )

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

        Examples
        --------
        >>> xtram.estimate(data).melting_curve([1, 2]).value.round(2)
        array([[0.84, 0.16],
               [0.76, 0.24]])
        """
        read, points, unknown = population_reader(groups), [], []
        for temperature in (ladder := temperature_values(temperatures, self._fit.data.energy_unit)):
            target = self.at(temperature=temperature)
            points.append(read(target))
            unknown.append(target._plain.island < 0)
        self._warn_of("populations", ladder[unknown])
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
        for temperature in (ladder := temperature_values(temperatures, self._fit.data.energy_unit)):
            target_state = self._target_state(temperature, None, None)
            distribution = Distribution(self._fit, target_state).widened(self._macrostates)
            rows.append(distribution.variance(energies) * self._fit.data.beta_at(temperature) / temperature)
            unknown.append(distribution.island < 0 or distribution.tail > _VARIANCE_TAIL)
        values = np.array(rows)
        self._warn_of("heat capacity", ladder[unknown])
        return Estimate(values[:, 0], np.maximum(interval(values, np.array(unknown)), 0.0))

    def markov_model(self, ensemble: int = 0) -> Any:
        """The Markov model of one ensemble at the estimate's lag, reversible with respect to its populations.

        Only pairs of frames with no swap between them count. Rates in a biased ensemble are not the molecule's.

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

        Examples
        --------
        >>> xtram.estimate(data).timescales(ensemble=1).interval.shape
        (1, 2)
        """
        return self._kinetics(ensemble, lag).timescales(whole_number("count", count, 1))

    def _kinetics(self, ensemble: int, lag: int | None) -> MarkovModelEstimator:
        target = Distribution(self._fit, self._target_state(None, ensemble, None)).widened(self._macrostates)
        return MarkovModelEstimator(
            target, self._macrostates, self._fit.settings.lag if lag is None else whole_number("lag", lag, 1)
        )

    def _warn_of(self, what: str, temperatures: Floats) -> None:
        if len(temperatures):
            where = listed("temperature", [self._fit.data.wording.temperature(one) for one in temperatures])
            warnings.warn(f"Too few frames are near the {where}, so nothing bounds the {what} there.", stacklevel=3)

    @cached_property
    def _all_free_energies(self) -> FreeEnergies:
        return FreeEnergies(self._fit, self._macrostates)

    @cached_property
    def _free_energies(self) -> Estimate[Floats]:
        known = self._all_free_energies
        with np.errstate(invalid="ignore"):
            values = known.values - known.values[0]
        unknown = ~known.are_linked_to_first(known.islands)
        values[0], unknown[0] = 0.0, False
        return Estimate(frozen(values[:, 0].copy()), frozen(interval(values, unknown)))

    def _target_state(
        self, temperature: Temperature | None, ensemble: int | None, reduced_energies: PerWalker | None
    ) -> TargetState:
        data = self._fit.data
        if sum(given is not None for given in (temperature, ensemble, reduced_energies)) != 1:
            raise InputError("Give exactly one of temperature, ensemble and reduced_energies.")
        if reduced_energies is not None:
            return TargetState(
                "the target state",
                reduced_energies=data.joined("reduced energy", reduced_energies, allow_infinity=True),
            )
        if ensemble is not None:
            if whole_number("ensemble", ensemble, 0) >= data.energies.count:
                raise InputError(f"There is no ensemble {ensemble}: there are {data.energies.count}, numbered from 0.")
            return TargetState(data.wording.ensemble(ensemble), ensemble=int(ensemble))
        assert temperature is not None
        values = temperature_values(temperature, data.energy_unit)
        if len(values) != 1:
            raise InputError("at() takes one temperature. For several, use melting_curve().")
        return TargetState(f"the ensemble at {data.wording.temperature(values[0])}", beta=data.beta_at(values[0]))

    def _summary(self) -> ResultTable:
        fit = self._fit
        title = f"{fit.settings.method} free energies in kT, from {len(fit.weights.frames):,} samples"
        columns = "ensemble", "free_energy"
        return ResultTable(
            title, columns, range(fit.data.energies.count), self.free_energies, self.free_energy_intervals, self.verdict
        )


def with_macrostates(result: Result, macrostates: Groups) -> Result:
    """What `estimate` would have returned with them, at no cost."""
    return Result(result._evidence, Macrostates(macrostates))


def markov_estimator(result: Result, ensemble: int, lag: int) -> MarkovModelEstimator:
    return result._kinetics(ensemble, lag)
