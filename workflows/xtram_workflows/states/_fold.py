"""The folded structure of a chain, found without a native one: the most populated in the cold."""

from __future__ import annotations

import mdtraj
import numpy as np

from xtram.numerics import Floats, thinned
from xtram_workflows.coordinates import Reference, frame_as_reference, traces_of
from xtram_workflows.recording import Trajectories
from xtram_workflows.states._conformers import resampled

_DRAWN, _CANDIDATES = 2000, 500  # frames. A structure with 2 % of the population has 10 candidates
_WIDTH = 0.12  # nm of Cα RMSD between two frames of one folded peptide, as in chignolin or Trp-cage
_ANOTHER_FOLD = 0.25  # nm, beyond the folded state's border
_RIVAL = 0.7  # of the folded structure's population, within which a run of usual length cannot rank the two


def folded_structure(trajectories: Trajectories, weights: Floats) -> Reference:
    """The frame with the most weight round it, as in the first step of Daura and others' (1999) clustering.

    A soft edge in place of their cutoff finds the very centre, and so the same one in independent runs.
    """
    rows, counts = np.unique(resampled(weights, _DRAWN), return_counts=True)
    frames = traces_of(trajectories, rows)
    frames.center_coordinates()
    candidates = thinned(np.arange(len(rows)), _CANDIDATES)
    rmsds = np.array([mdtraj.rmsd(frames, frames, one, precentered=True, parallel=False) for one in candidates])
    densities = np.exp(-0.5 * (rmsds / _WIDTH) ** 2) @ counts
    best = int(densities.argmax())

    warnings, apart = [], rmsds[best, candidates]
    rival = int(np.argmax(densities * (apart > _ANOTHER_FOLD)))
    if apart[rival] > _ANOTHER_FOLD and densities[rival] > _RIVAL * densities[best]:
        warnings.append(
            f"A structure {apart[rival]:.2f} nm from the folded one is nearly as populated, so another run may take "
            "that for the fold. To be sure of comparing like with like, name a structure with --reference."
        )
    return frame_as_reference(trajectories, int(np.concatenate(trajectories.places)[rows[candidates[best]]]), warnings)
