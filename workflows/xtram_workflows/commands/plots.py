"""The report's figures, one by one, on Matplotlib axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from xtram_workflows.commands.analysis import Analysis, report_data_of
from xtram_workflows.commands.markov_model import MarkovModel, kinetics_of
from xtram_workflows.report import (
    draw_chapman_kolmogorov,
    draw_convergence,
    draw_heat_capacity,
    draw_lag_scan,
    draw_melting_curve,
    draw_overlap,
    draw_paths,
    draw_settling,
    draw_surface,
    draw_timescales,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "chapman_kolmogorov",
    "convergence",
    "heat_capacity",
    "lag_scan",
    "melting_curve",
    "overlap",
    "paths",
    "settling",
    "surface",
    "timescales",
]


def surface(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The free energy at the target in kT, along the coordinates of `surface`, or else those that define the states.

    Parameters
    ----------
    analysis
        What `analyze` returned.
    ax
        The axes to draw on, which are returned. By default those of a new pyplot figure.

    Examples
    --------
    >>> ax = xtram_workflows.plots.surface(analysis)
    """
    return draw_surface(report_data_of(analysis), ax)


def melting_curve(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The main states' populations against temperature. Needs a temperature ladder.

    Parameters
    ----------
    analysis
        What `analyze` returned.
    ax
        The axes to draw on, which are returned. By default those of a new pyplot figure.

    Examples
    --------
    >>> ax = xtram_workflows.plots.melting_curve(analysis)
    """
    return draw_melting_curve(report_data_of(analysis), ax)


def heat_capacity(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """That of the potential energy, against temperature. Needs a temperature ladder.

    Parameters
    ----------
    analysis
        What `analyze` returned.
    ax
        The axes to draw on, which are returned. By default those of a new pyplot figure.

    Examples
    --------
    >>> ax = xtram_workflows.plots.heat_capacity(analysis)
    """
    return draw_heat_capacity(report_data_of(analysis), ax)


def convergence(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The main states' populations against the total simulation time, by each estimator.

    Parameters
    ----------
    analysis
        What `analyze` returned.
    ax
        The axes to draw on, which are returned. By default those of a new pyplot figure.

    Examples
    --------
    >>> ax = xtram_workflows.plots.convergence(analysis)
    """
    return draw_convergence(report_data_of(analysis), ax)


def lag_scan(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The main states' populations against xTRAM's lag.

    Parameters
    ----------
    analysis
        What `analyze` returned.
    ax
        The axes to draw on, which are returned. By default those of a new pyplot figure.

    Examples
    --------
    >>> ax = xtram_workflows.plots.lag_scan(analysis)
    """
    return draw_lag_scan(report_data_of(analysis), ax)


def overlap(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The share of each ensemble's samples that reweighting gives to each other one.

    Parameters
    ----------
    analysis
        What `analyze` returned.
    ax
        The axes to draw on, which are returned. By default those of a new pyplot figure.

    Examples
    --------
    >>> ax = xtram_workflows.plots.overlap(analysis)
    """
    return draw_overlap(report_data_of(analysis), ax)


def paths(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The ensembles that the first few walkers pass through.

    Parameters
    ----------
    analysis
        What `analyze` returned.
    ax
        The axes to draw on, which are returned. By default those of a new pyplot figure.

    Examples
    --------
    >>> ax = xtram_workflows.plots.paths(analysis)
    """
    return draw_paths(report_data_of(analysis), ax)


def settling(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The excess energy after a forced swap. Needs random swapping.

    Parameters
    ----------
    analysis
        What `analyze` returned.
    ax
        The axes to draw on, which are returned. By default those of a new pyplot figure.

    Examples
    --------
    >>> ax = xtram_workflows.plots.settling(swapped.analyze())
    """
    return draw_settling(report_data_of(analysis), ax)


def timescales(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """The slowest implied timescales at the target, against the lag. They hold where they are level.

    Parameters
    ----------
    analysis
        What `analyze` returned.
    ax
        The axes to draw on, which are returned. By default those of a new pyplot figure.

    Examples
    --------
    >>> ax = xtram_workflows.plots.timescales(plain)
    """
    return draw_timescales(report_data_of(analysis), ax)


def chapman_kolmogorov(model: MarkovModel | Analysis, ax: Axes | None = None) -> Axes:
    """The chance to be in the same state some lags later: as the model predicts it, and as it was seen.

    Parameters
    ----------
    model
        What `Analysis.markov_model` returned, or an analysis, for its model at the usual lag.
    ax
        The axes to draw on, which are returned. By default those of a new pyplot figure.

    Examples
    --------
    >>> ax = xtram_workflows.plots.chapman_kolmogorov(model)
    """
    kinetics = kinetics_of(model.markov_model() if isinstance(model, Analysis) else model)
    return draw_chapman_kolmogorov(kinetics.chapman_kolmogorov(), kinetics.estimates.wording, ax)
