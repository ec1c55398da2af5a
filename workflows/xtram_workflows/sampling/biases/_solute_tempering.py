"""Solute tempering (REST2): each ensemble scales the solute's energy by λ = T / T_effective."""

from __future__ import annotations

import math

from xtram import InputError
from xtram_systems.biases import add_solute_tempering, solute_tempering_parameters
from xtram_workflows.collective_variables import CollectiveVariable
from xtram_workflows.coordinates import select_atoms, solute_atoms
from xtram_workflows.sampling._ladder import temperatures_of
from xtram_workflows.sampling.biases._bias import Bias, Construction


class SoluteTempering(Bias):
    key = "solute_tempering"

    @staticmethod
    def add(construction: Construction) -> list[CollectiveVariable]:
        sampling = construction.study.sampling
        if wanted := sampling.solute_tempering:
            bath, effective = temperatures_of(sampling.temperatures)[0], temperatures_of(wanted.temperatures)
            if not math.isclose(effective[0], bath):
                raise InputError(f"sampling.solute_tempering.temperatures must start at {bath:g} K, the bath's.")
            rows = [solute_tempering_parameters(bath / hot) for hot in effective]
            construction.parameters.update({name: [row[name] for row in rows] for name in rows[0]})
            construction.facts["effective_temperatures"] = effective
            topology = construction.topology
            solute = select_atoms(topology, wanted.selection or "protein", may_be_empty=not wanted.selection)
            solute = solute if len(solute) else solute_atoms(topology)
            add_solute_tempering(construction.system, solute.tolist())
        return []
