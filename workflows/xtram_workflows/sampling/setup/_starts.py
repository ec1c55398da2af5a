"""The structures that the walkers start from."""

from __future__ import annotations

from typing import Any

import numpy as np
import openmm

from xtram import InputError
from xtram.numerics import Floats
from xtram_systems import Molecule
from xtram_systems.molecules import Changes, conformation, in_nm, parse_models
from xtram_workflows.files import read_text
from xtram_workflows.sampling.engines import barostat_of
from xtram_workflows.study import Sampling


def starting_structures(molecule: Molecule, sampling: Sampling, changes: Changes) -> tuple[Floats, Floats]:
    """Positions (starts, atoms, 3), with any virtual sites in their places, and boxes (starts, 3, 3)."""
    system = molecule.system
    box = np.array([in_nm(edge) for edge in system.getDefaultPeriodicBoxVectors()])
    positions, boxes = ([], []) if sampling.starts else ([molecule.positions], [box])
    for path in sampling.starts or ():
        for model in parse_models(path, read_text(path)):
            positions.append(conformation(molecule, model, str(path)))
            boxes.append(model.box if model.box is not None and system.usesPeriodicBoundaryConditions() else box)
    if sampling.starts:
        changes.note(f"Dealt {len(positions)} starting structures out to the walkers in turn.")
    if len(boxes) > 1 and not sampling.pressure and barostat_of(system) is None:
        if sampling.density_equilibration or np.ptp(boxes, axis=0).max() > 1e-3:
            raise InputError(
                "Walkers at constant volume need one box, which sampling.starts would not leave them. Set a pressure."
            )
        boxes = [boxes[0]] * len(boxes)
    return _with_sites(system, positions), np.array(boxes)


def _with_sites(system: Any, positions: list[Floats]) -> Floats:
    if not any(system.isVirtualSite(index) for index in range(system.getNumParticles())):
        return np.array(positions)
    bare = openmm.XmlSerializer.clone(system)
    while bare.getNumForces():
        bare.removeForce(0)
    context = openmm.Context(bare, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference"))
    placed = []
    for one in positions:
        context.setPositions(one)
        context.computeVirtualSites()
        placed.append(in_nm(context.getState(getPositions=True).getPositions(asNumpy=True)))
    return np.array(placed)
