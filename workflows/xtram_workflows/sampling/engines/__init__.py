"""What propagates walkers: OpenMM contexts on some platform, or a compiled model."""

from xtram_workflows.sampling.engines._controls import (
    barostat_of,
    check_integrator,
    global_parameters,
    new_barostat,
    pressure_of,
)
from xtram_workflows.sampling.engines._model import ModelEngine
from xtram_workflows.sampling.engines._openmm import OpenMMEngine
from xtram_workflows.sampling.engines._platforms import Hardware, fastest, platform_named

__all__ = [
    "Hardware",
    "ModelEngine",
    "OpenMMEngine",
    "barostat_of",
    "check_integrator",
    "fastest",
    "global_parameters",
    "new_barostat",
    "platform_named",
    "pressure_of",
]
