"""What a study adds to a molecule's energy. Each bias is defined once, as OpenMM forces, which both engines run."""

import importlib
import pkgutil

from xtram_workflows.sampling.biases._bias import BIASES, Bias, Construction, KnownEnergies, scaled_forces_of
from xtram_workflows.sampling.biases._flattening import ANGLES, FLATTENING, LENGTHS, POINTS, Flattening

for _module in pkgutil.iter_modules(__path__):  # a bias needs only its file here, and its key in a study
    importlib.import_module(f"{__name__}.{_module.name}")

__all__ = [
    "ANGLES",
    "BIASES",
    "FLATTENING",
    "LENGTHS",
    "POINTS",
    "Bias",
    "Construction",
    "Flattening",
    "KnownEnergies",
    "scaled_forces_of",
]
