"""Position restraints, the same in every ensemble."""

from __future__ import annotations

from xtram_systems.biases import restraint_force
from xtram_workflows.collective_variables import CollectiveVariable
from xtram_workflows.coordinates import select_atoms
from xtram_workflows.sampling.biases._bias import Bias, Construction


class Restraints(Bias):
    key = "restraints"

    @staticmethod
    def add(construction: Construction) -> list[CollectiveVariable]:
        if wanted := construction.study.sampling.restraints:
            held, constant = select_atoms(construction.topology, wanted.selection).tolist(), wanted.force_constant
            places, periodic = construction.built_positions, construction.is_periodic
            construction.forces.append(restraint_force(held, places, constant.value, periodic=periodic))
            construction.changes.note(f"Restrained {len(held)} atoms to where they start, with {constant}.")
        return []
