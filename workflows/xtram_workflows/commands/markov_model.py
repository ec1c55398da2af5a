"""The public face of a Markov model."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from xtram import Estimate
from xtram.numerics import Floats
from xtram.results import estimates_frame
from xtram_workflows.analysis import Kinetics

_TIMESCALES = 10  # beyond which they seldom outlast the lag


class MarkovModel:
    """What `Analysis.markov_model` returns: the dynamics at the target, between n fine states.

    Parameters
    ----------
    kinetics
        What the analysis has worked out.

    Examples
    --------
    Later examples use this `model`.

    >>> sampling = {"temperatures": "5 kT", "length": "500000 steps", "frame_interval": "100 steps"}
    >>> hot = xtram_workflows.Study(system={"name": "double-well"}, sampling=sampling, seed=1)
    >>> plain = hot.run("plain").analyze()
    >>> model = plain.markov_model()
    >>> model.states, model.time_unit
    (['left', 'right'], 'steps')
    """

    def __init__(self, kinetics: Kinetics) -> None:
        self._kinetics, self._wording = kinetics, kinetics.estimates.wording

    @property
    def states(self) -> list[str]:
        """The names of the fine states, in the order of the matrix."""
        return [self._kinetics.estimates.states.names[state] for state in self._kinetics.model.states]

    @property
    def time_unit(self) -> str:
        """Of every time here: "ps" for a molecule, "steps" for a model system, or else "frames"."""
        return self._wording.time_unit

    @property
    def lag(self) -> float:
        """The time that the `transition_matrix` spans."""
        return self._kinetics.lag * self._wording.frame_time

    @property
    def transition_matrix(self) -> Floats:
        """(n, n): the chance to go from the row's state to the column's."""
        matrix: Floats = self.deeptime.transition_matrix
        return matrix

    @property
    def populations(self) -> Floats:
        """(n,): the analysis's, with respect to which the model is reversible."""
        populations: Floats = self.deeptime.stationary_distribution
        return populations

    @cached_property
    def timescales(self) -> Estimate[Floats]:
        """The slowest implied ones, with their intervals."""
        return Estimate(*(self._wording.frame_time * part for part in self._kinetics.model.timescales(_TIMESCALES)))

    @cached_property
    def deeptime(self) -> Any:
        """The same as deeptime's `MarkovStateModel`, for PCCA+, committors and fluxes. Its times are in frames."""
        return self._kinetics.model.model()

    def passage_times(self) -> Any:
        """A pandas table of the mean first passage times between the printed states, or the six most populated.

        Each runs from equilibrium within one state to the first frame in the other, and has a 95 % interval.

        Examples
        --------
        >>> model.passage_times().loc["left", "right"].index.tolist()
        ['time', 'low', 'high']
        """
        pairs, (values, ends) = self._kinetics.passage_times()
        index, scale = {"from": [one for one, _ in pairs], "to": [one for _, one in pairs]}, self._wording.frame_time
        return estimates_frame(index, "time", scale * values, scale * ends)

    def __repr__(self) -> str:
        return f"<MarkovModel: {len(self.states)} states, at a lag of {self._wording.time(self._kinetics.lag)}>"


def kinetics_of(model: MarkovModel) -> Kinetics:
    return model._kinetics
