"""OpenMM's ReplicaExchangeSampler, and openmmtools."""

import xtram_workflows.readers.openmm._openmmtools
import xtram_workflows.readers.openmm._sampler
