"""The public face of an analysis."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

from xtram import Dataset, Estimate, Result, Scan, Target, Verdict
from xtram.numerics import Floats, Ints
from xtram.results import estimates_frame
from xtram_workflows.analysis import Estimates, ReportData
from xtram_workflows.analysis.saving import load_analysis, save_analysis
from xtram_workflows.commands.markov_model import MarkovModel
from xtram_workflows.report import as_dict, as_text, summary_html, write_report
from xtram_workflows.study import AnalysisSettings, validate


class Analysis:
    """What `analyze` returns, for n reported states. It prints as a table with the verdict.

    Examples
    --------
    >>> analysis.states, analysis.intervals.shape, analysis.best
    (['left', 'right'], (2, 2), 'xtram')
    """

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._report_data = ReportData(estimates)

    @property
    def states(self) -> list[str]:
        """The names of what is reported: the states, or their groups."""
        return self._estimates.names

    @property
    def macrostates(self) -> dict[str, list[int]]:
        """The states that are printed and judged, each with the numbers in `assignments` that it sums.

        They are those of `states`, except that TICA's clusters are summed into metastable states A, B and so on.
        """
        return self._estimates.printed.groups

    @property
    def groups(self) -> dict[str, list[int]] | None:
        """The states that each reported group sums, if there are groups."""
        return self._estimates.states.groups

    @property
    def assignments(self) -> list[Ints]:
        """The state of each frame that was analysed, one (frames,) array for each walker."""
        return self._estimates.states.trajectories

    @property
    def best(self) -> str:
        """The key of `results` that leads: the `method`, but "mbar" under a moving bias or with one state."""
        return self._estimates.best

    @property
    def populations(self) -> Floats:
        """Those of the `best` estimator, (n,), in the order of `states`."""
        return self._estimates.leading.value

    @property
    def intervals(self) -> Floats:
        """The 95 % intervals of `populations`, (n, 2)."""
        return self._estimates.leading.interval

    @property
    def observables(self) -> dict[str, Estimate[float]]:
        """The mean at the target of each coordinate of `observe`, in its own unit."""
        return {mean.name: mean.estimate for mean in self._report_data.means}

    @property
    def melting_temperature(self) -> Estimate[float] | None:
        """Where the folded state has half of the population. None unless that is within a temperature ladder."""
        melting = self._report_data.melting
        return melting.temperature if melting else None

    def coordinate(self, name: str) -> list[Floats]:
        """A named coordinate in each frame of `assignments`, one (frames,) array for each walker.

        Parameters
        ----------
        name
            Such as "rg" or "phi6". Lengths are in nm, and angles in degrees.

        Examples
        --------
        >>> analysis.coordinate("x")[0].shape
        (10000,)
        """
        return self._estimates.catalog.feature(name).values

    @property
    def verdict(self) -> Verdict:
        """On the `best` estimate of the `macrostates` at the target."""
        return self._estimates.verdict

    @property
    def dataset(self) -> Dataset:
        """What the estimators were given."""
        return self._estimates.dataset

    @property
    def results(self) -> dict[str, Result]:
        """By estimator: "xtram", "mbar" and "counting", and "tram" if it was asked for."""
        return {method: self._estimates.by(method)[0] for method in self._estimates.methods}

    @property
    def targets(self) -> dict[str, Target]:
        """Each of `results` at the target."""
        return {method: self._estimates.by(method)[1] for method in self._estimates.methods}

    def convergence(self, method: str = "xtram") -> Scan:
        """The reported populations from the first 1/64, 1/32 and so on of every walker.

        Parameters
        ----------
        method
            One of the keys of `results`.

        Examples
        --------
        >>> analysis.convergence().populations.shape
        (7, 2)
        """
        return self._report_data.convergence(method, of_printed=False)

    @property
    def tica(self) -> list[Floats] | None:
        """The TICA coordinates of each frame of `assignments`, (frames, dimensions) for each walker.

        None unless the states are TICA's clusters.
        """
        return self._estimates.states.tica

    def markov_model(self, lag: str | None = None) -> MarkovModel:
        """The Markov model at the target, which must have been simulated without a bias.

        Parameters
        ----------
        lag
            A time like "20 ps". By default the one at which the implied timescales have levelled off. A shorter one
            gives a warning.

        Raises
        ------
        InputError
            If there is no such lag, with the reason.

        Examples
        --------
        >>> plain.markov_model(lag="500 steps")
        <MarkovModel: 2 states, at a lag of 500 steps>
        """
        paths, scan = self._estimates.states.simulation.ensemble_paths, self._report_data.timescales
        frames = paths.frames_in(validate(AnalysisSettings, {"lag": lag}).lag, "lag")
        kinetics = self._report_data.markov_model(frames)
        kinetics.model  # noqa: B018
        if scan.lag is None or kinetics.lag < scan.lag:
            warnings.warn("The timescales have not levelled off at this lag, so rates may be too fast.", stacklevel=2)
        elif scan.remark:
            warnings.warn(scan.remark, stacklevel=2)
        return MarkovModel(kinetics)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write all but the atoms' positions to one NumPy archive, which `load` opens without the run.

        Parameters
        ----------
        path
            A file. Only an earlier saved analysis is replaced.

        Examples
        --------
        >>> analysis.save("analysis.npz").name
        'analysis.npz'
        """
        save_analysis(self._report_data, Path(path))
        return Path(path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Analysis:
        """Open what `save` wrote. Nothing in the file is run as code.

        Parameters
        ----------
        path
            The file.

        Examples
        --------
        >>> xtram_workflows.Analysis.load(analysis.save("analysis.npz")).states
        ['left', 'right']
        """
        found = load_analysis(Path(path))
        analysis = Analysis(found.estimates)
        analysis._report_data = found
        return analysis

    def to_frame(self) -> Any:
        """What it prints, as a pandas table: a row for each of the `macrostates`, with its interval's two ends.

        Examples
        --------
        >>> analysis.to_frame().columns.tolist()
        ['population', 'low', 'high']
        """
        groups, populations = self._estimates.printed
        return estimates_frame({"state": list(groups)}, "population", *populations)

    def to_dict(self) -> dict[str, Any]:
        """What `xtram analyze --json` prints, as plain lists and numbers with None for NaN and infinity.

        Examples
        --------
        >>> analysis.to_dict()["temperature"]
        1.5
        """
        return as_dict(self._report_data)

    def write_report(self, out: str | os.PathLike[str]) -> Path:
        """Write the HTML report with its figures and tables, and return the path of the page.

        Parameters
        ----------
        out
            A folder. An earlier report in it is replaced, and nothing else is.

        Examples
        --------
        >>> analysis.write_report("report").name
        'report.html'
        """
        return write_report({"": self._report_data}, Path(out))

    def __repr__(self) -> str:
        return as_text(self._report_data)

    def _repr_html_(self) -> str:
        return summary_html(self._report_data)


def report_data_of(analysis: Analysis) -> ReportData:
    return analysis._report_data
