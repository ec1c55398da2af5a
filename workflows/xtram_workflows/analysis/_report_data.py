"""What a report shows besides the populations. Each is None where it does not apply."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from xtram import Dataset, Estimate, InputError, Scan, Surface, Target, convergence, lag_scan
from xtram.data import dataset_of, frames_of
from xtram.numerics import BOLTZMANN, MANY_FRAMES, Floats, Ints
from xtram.results import population_reader
from xtram_workflows.analysis._estimates import (
    COUNTS_TRANSITIONS,
    Estimates,
    NamedPopulations,
    estimates_of,
    options_of,
    padded,
)
from xtram_workflows.analysis._kinetics import (
    ChapmanKolmogorov,
    ImpliedTimescales,
    Kinetics,
    implied_timescales,
    kinetics_at,
)
from xtram_workflows.analysis._melting import Melting, melting_temperature
from xtram_workflows.analysis._observables import Mean, means_of
from xtram_workflows.analysis._representatives import RepresentativeStructure, representatives_of
from xtram_workflows.analysis._target import choose_target, coldest_weights
from xtram_workflows.coordinates import Catalog, can_fold
from xtram_workflows.files import Quantity
from xtram_workflows.recording import Coordinates, Feature, TemperatureLadder
from xtram_workflows.states import edges_of, resampled, summed, with_found_reference, within_period

_TEMPERATURES = 25  # points of a melting curve
_LAGS = (1, 2, 5, 10, 20)  # frames, evenly spread on a log scale
_BINS, _COARSE_BINS = 36, 18  # of 10° and 20° on a circle
_FRAMES_FOR_FINE_SURFACE = 10_000  # or about 8 for each of its cells
_LEADING = 6  # states, one for each of the figures' colours
_TYPICAL_FRAMES = 400  # of a state, which give a mean to a twentieth of its spread
_FRAMES_FOR_A_PEAK = 100_000
_LEAST_HELIX = 5  # residues, which the hydrogen bond of one turn spans
_MOST_CAUTION = 2.0  # or a population of almost nothing would hold a run up for ever
_USUAL_GOAL = 0.02  # for the advice on length, where the study sets no target_error
_ONE_CROSSING = 1.96 * 2**0.5  # the half-width of the log odds, whose variance is 2 / n for n crossings
_FOLDED = ("folded", "native", "helix")


class FromAtoms(NamedTuple):
    """What a saved analysis keeps, because it has no atoms to work it out from."""

    means: list[Mean]
    fold: Estimates | None


@dataclass(frozen=True)
class ReportData:
    """Each is worked out when first asked for, since it takes further estimates."""

    estimates: Estimates
    from_atoms: FromAtoms | None = None
    _scans: dict[tuple[str, bool], Scan] = field(default_factory=dict)

    @cached_property
    def surface(self) -> Surface | None:
        states = self.estimates.states
        if not states.axes:
            return None
        fine = len(states.axes) == 1 or sum(map(len, states.trajectories)) > _FRAMES_FOR_FINE_SURFACE
        edges = [edges_of(axis, _BINS if fine else _COARSE_BINS) for axis in states.axes]
        values = map(within_period, states.axes)
        return self.estimates.target.surface(*values, bins=edges if len(edges) > 1 else edges[0])

    @cached_property
    def profiles(self) -> dict[str, Surface]:
        """The free energy along each of the angles that tell conformers apart."""
        table, edges = self.estimates.states.angles, np.linspace(-180, 180, _BINS + 1)
        if table is None:
            return {}
        return {name: self.estimates.target.surface(table.feature(name).values, bins=edges) for name in table.names}

    @cached_property
    def peaks(self) -> dict[str, tuple[int, ...]]:
        """The cell of the surface in which each leading state has the most weight."""
        assert self.surface is not None
        axes, counts = [np.concatenate(within_period(axis)) for axis in self.estimates.states.axes], {}
        for name, members in self.leading.groups.items():
            rows = resampled(self._weights_in(members), _FRAMES_FOR_A_PEAK)
            counts[name] = np.histogramdd([axis[rows] for axis in axes], self.surface.edges)[0]
        return {name: tuple(map(int, np.unravel_index(one.argmax(), one.shape))) for name, one in counts.items()}

    def traits(self, members: list[int]) -> list[tuple[Feature, float]]:
        """The means within some states of the few coordinates that tell a molecule's shapes apart."""
        catalog, trajectories = self.estimates.catalog, self.estimates.catalog.coordinates.trajectories
        if trajectories is None or any((one < 0).any() for one in trajectories.places):
            return []
        is_peptide = "helicity" in catalog.by_residue and len(catalog.by_residue["helicity"].residues) >= _LEAST_HELIX
        places = np.concatenate(trajectories.places)[resampled(self._weights_in(members), _TYPICAL_FRAMES)]
        drawn = Catalog(Coordinates(trajectories=trajectories.only(places)), catalog.own, catalog.reference)
        features = [drawn.feature(name) for name in ["rmsd", "rg", *["helicity"] * is_peptide] if drawn.has(name)]
        return [(one, float(one.values[0].mean())) for one in features]

    def _weights_in(self, members: list[int]) -> Floats:
        states, weights = self.estimates.states.trajectories, self.estimates.target.weights
        return np.concatenate([own * np.isin(path, members) for own, path in zip(weights, states, strict=True)])

    @cached_property
    def half_width(self) -> float:
        """The farthest that an interval reaches from its population, among the states that have any."""
        values, ends = self._populated
        return float(np.abs(ends - values[:, None]).max())

    @property
    def cautious_half_width(self) -> float:
        """What it would be if each population lay at the upper end of its interval.

        A rare state that was entered too seldom has both too low a population and too narrow an interval.
        """
        values, ends = self._populated
        growth = np.minimum(np.sqrt(ends[:, 1] / values), _MOST_CAUTION)
        return float((np.abs(ends - values[:, None]).max(axis=1) * growth).max())

    @property
    def _populated(self) -> tuple[Floats, Floats]:
        """Where the fold is what is asked for, the metastable states, which mostly divide it, are no goal."""
        estimates = self.estimates
        metastable = None if estimates.settings.finds_reference else estimates.metastable
        parts = [estimates.leading, (metastable or estimates.printed).populations]
        values, ends = map(np.concatenate, zip(*parts, strict=True))
        return values[values > 0], ends[values > 0]

    @property
    def least_certain(self) -> tuple[str, Estimate[float]]:
        """The printed state with the widest interval. Of a state and the rest, which are equally wide, the first."""
        groups, (values, ends) = self.estimates.printed
        row = int(np.argmax(np.ptp(ends, axis=1).round(9) * (values > 0)))
        return list(groups)[row], Estimate(float(values[row]), ends[row])

    @property
    def goal(self) -> float:
        """The half-width that is wanted: the study's target error, if it has one."""
        run = self.estimates.whole.provenance.run
        return (run and run.goal) or _USUAL_GOAL

    @property
    def factor_for_goal(self) -> float:
        """By which the simulation must grow. No interval counts as wider than one crossing each way would leave it."""
        values, ends = self._populated
        widths = np.minimum(np.abs(ends - values[:, None]).max(axis=1), _ONE_CROSSING * values * (1 - values))
        return float(widths.max() / self.goal) ** 2

    @property
    def intervals_tell(self) -> bool:
        return self.half_width < 0.5 and not self.estimates.has_free_energies_only

    @cached_property
    def timescales(self) -> ImpliedTimescales:
        return implied_timescales(self.estimates)

    @property
    def kinetics(self) -> ImpliedTimescales | None:
        """The `timescales`, where the report is to have them."""
        return self.timescales if self.estimates.settings.kinetics else None

    def markov_model(self, lag: int | None = None) -> Kinetics:
        return kinetics_at(self.estimates, self.timescales, lag)

    @cached_property
    def passage_times(self) -> dict[tuple[str, str], Estimate[float]]:
        """In frames. Empty unless the report has rates."""
        if self.kinetics is None or self.kinetics.lag is None:
            return {}
        pairs, (values, ends) = self.markov_model().passage_times()
        return {pair: Estimate(float(values[k]), ends[k]) for k, pair in enumerate(pairs)}

    @cached_property
    def chapman_kolmogorov(self) -> ChapmanKolmogorov | None:
        with suppress(InputError):
            return self.markov_model().chapman_kolmogorov() if self.passage_times else None
        return None

    @cached_property
    def means(self) -> list[Mean]:
        return self.from_atoms.means if self.from_atoms else list(means_of(self.estimates))

    @cached_property
    def leading_rows(self) -> Ints:
        """Which of the printed states are drawn: the few most populated."""
        values = self.estimates.printed.populations.value
        order = np.argsort(-values, kind="stable")[:_LEADING]
        return np.sort(order[values[order] > 0])

    @cached_property
    def leading(self) -> NamedPopulations:
        groups, (values, ends) = self.estimates.printed
        rows, named = self.leading_rows, list(groups.items())
        return NamedPopulations(dict(named[k] for k in rows), Estimate(values[rows], ends[rows]))

    @cached_property
    def representatives(self) -> list[RepresentativeStructure]:
        """Of the leading states, and of the metastable ones."""
        if not self.estimates.catalog.has_topology:
            return []
        return representatives_of(self.estimates, self.pictured.groups)

    @cached_property
    def pictured(self) -> NamedPopulations:
        """Every conformer. Or the leading states, and the metastable ones where those are not the printed ones."""
        further = self.estimates.metastable
        if conformers := self.estimates.states.conformers:
            (groups, (values, ends)), count = self.estimates.printed, len(conformers.named)
            return NamedPopulations(dict(list(groups.items())[:count]), Estimate(values[:count], ends[:count]))
        if further is None or further is self.estimates.printed:
            return self.leading
        named = {f"metastable {name}": members for name, members in further.groups.items()}
        populations = map(np.concatenate, zip(self.leading.populations, further.populations, strict=True))
        return NamedPopulations(self.leading.groups | named, Estimate(*populations))

    @cached_property
    def temperatures(self) -> Floats | None:
        """Across the ladder, if its ensembles differ in temperature and their energies tell about any other."""
        energies = self.estimates.states.simulation.energies
        run = self.estimates.whole.provenance.run
        if energies.temperatures is None or not (isinstance(energies, TemperatureLadder) or (run and run.flattening)):
            return None
        low, high = energies.temperatures.min(), energies.temperatures.max()
        return np.geomspace(low, high, _TEMPERATURES) if high > low else None

    @cached_property
    def melting_curve(self) -> Estimate[Floats] | None:
        """Of the printed states."""
        return None if self.temperatures is None else self._curve(self.temperatures)

    @cached_property
    def of_the_fold(self) -> ReportData | None:
        """The same analysis with a folded state, for a chain on a temperature ladder where the user chose no states."""
        if self.from_atoms:
            return ReportData(self.from_atoms.fold, FromAtoms([], None)) if self.from_atoms.fold else None
        estimates = self.estimates
        states, catalog, settings = estimates.states, estimates.catalog, estimates.settings
        trajectories = catalog.coordinates.trajectories
        if states.groups or states.kind != "tica" or self.temperatures is None or not catalog.has_topology:
            return None
        if trajectories is None or not can_fold(trajectories.topology):
            return None
        catalog = with_found_reference(catalog, coldest_weights(states))
        states = summed(states, settings, catalog, folded=True)
        return ReportData(estimates_of(estimates.whole, states, catalog, settings, estimates.chosen))

    @cached_property
    def melting(self) -> Melting | None:
        """Of the state called folded, or else of the first that was defined, or of the first of two named ones."""
        if self.of_the_fold:
            return self.of_the_fold.melting
        states, names = self.estimates.states, list(self.estimates.printed.groups)
        called = [name for name in names if name.lower() in _FOLDED]
        if self.temperatures is None or not (called or states.definitions or (states.are_named and len(names) == 2)):
            return None
        assert self.melting_curve is not None
        k = names.index(called[0]) if called else 0
        curve = Estimate(self.melting_curve.value[:, k], self.melting_curve.interval[:, k])

        def at(temperature: float) -> Estimate[float]:
            values, ends = self._curve(np.array([temperature]))
            return Estimate(float(values[0, k]), ends[0, k])

        found = melting_temperature(self.temperatures, curve, at)
        return Melting(names[k], found, (float(curve.value[0]), float(curve.value[-1])))

    @cached_property
    def heat_capacity(self) -> Estimate[Floats] | None:
        if self.temperatures is None:
            return None
        if not isinstance(energies := self.estimates.states.simulation.energies, TemperatureLadder):
            variances = [_variance(self._at(one), energies.potential or []) for one in self.temperatures]
            scales = 1 / (BOLTZMANN[energies.unit] * self.temperatures**2)
            values, ends = map(np.array, zip(*variances, strict=True))
            return Estimate(values * scales, ends * scales[:, None])
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the intervals tell
            return self.estimates.result.heat_capacity(self.temperatures)

    def _curve(self, temperatures: Floats) -> Estimate[Floats]:
        read = population_reader(self.estimates.macrostates)
        values, ends = map(np.array, zip(*(read(self._at(one)) for one in temperatures), strict=True))
        return Estimate(*padded(values, ends, len(self.estimates.printed.groups), np.nan))

    def _at(self, temperature: float) -> Target:
        simulation = self.estimates.states.simulation
        wanted = Quantity(temperature, "kT" if simulation.energies.unit == "reduced" else "K")
        return self.estimates.result.at(**choose_target(simulation, wanted, None).where)

    @cached_property
    def lag_scan(self) -> Scan | None:
        """Of a long run, from its last two million frames. The verdict's check of the lag has them all."""
        estimates = self.estimates
        if estimates.best not in COUNTS_TRANSITIONS or estimates.whole.ensemble_paths.rounds:
            return None
        settling = estimates.result.settling
        if settling:
            longest = (settling.stay - settling.discarded) // 2
        else:
            longest = max(map(len, estimates.states.trajectories)) // 4
        lags = sorted({lag for lag in _LAGS if lag <= max(longest, estimates.timing.lag)} | {estimates.timing.lag})
        scan = partial(lag_scan, lags=lags, method=estimates.best, discard=estimates.timing.discard)
        frames, where = frames_of(estimates.dataset), estimates.chosen.where
        if len(frames.states) <= MANY_FRAMES:
            return self._scanned(scan, estimates.dataset, where, estimates.macrostates)
        part, spans = frames.window(1 - MANY_FRAMES / len(frames.states), 1)
        if "reduced_energies" in where:
            energies = np.concatenate(where["reduced_energies"])
            where = {"reduced_energies": [energies[span] for span in spans]}
        return self._scanned(scan, dataset_of(part), where, estimates.macrostates)

    def convergence(self, method: str, *, of_printed: bool = True) -> Scan:
        """Its last point is the estimate itself."""
        estimates = self.estimates
        if method not in estimates.methods:
            raise InputError(f"This analysis has {', '.join(estimates.methods)}, not {method!r}.")
        groups = estimates.macrostates if of_printed else estimates.groups
        if (key := (method, groups == estimates.groups)) not in self._scans:
            total = sum(estimates.states.simulation.ensemble_paths.lengths)
            is_known = total > MANY_FRAMES and groups == estimates.groups
            fractions = np.geomspace(1 / 64, 1, 7)[: -1 if is_known else None]
            scan = partial(convergence, fractions=fractions, **options_of(method, estimates.timing))
            found = self._scanned(scan, estimates.dataset, estimates.chosen.where, groups)
            if is_known:
                parts = zip((found.populations, found.intervals), estimates.populations[method], strict=True)
                found = Scan(
                    np.append(found.frames, total), *(np.concatenate([early, [last]]) for early, last in parts)
                )
            self._scans[key] = found
        return self._scans[key]

    def _scanned(
        self, scan: Callable[..., Scan], data: Dataset, where: dict[str, Any], groups: dict[str, list[int]] | None
    ) -> Scan:
        found, count = scan(data, groups=groups, **where), len(groups or self.estimates.names)
        return Scan(found.frames, *padded(found.populations, found.intervals, count, np.nan))


def _variance(target: Target, values: list[Floats]) -> Estimate[float]:
    mean = target.expectation(values).value
    return target.expectation([(one - mean) ** 2 for one in values])
