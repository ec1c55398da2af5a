"""The run folder: its format, its lock, adding whole cycles to it, and reading up to its last checkpoint."""

from xtram_workflows.storage._damage import Soundness
from xtram_workflows.storage._export import export_run
from xtram_workflows.storage._identity import check_same, fingerprint, identity_of
from xtram_workflows.storage._layout import (
    CHECKPOINT,
    CHEMISTRY,
    INTEGRATOR,
    MANIFEST,
    REPAIRED,
    STUDY,
    SYSTEM,
    TOPOLOGY,
    Manifest,
    check_no_frames,
    is_run,
    read_checkpoint,
    read_manifest,
    reference_name,
    trajectory_frame_bytes,
)
from xtram_workflows.storage._lock import check_claimable, locked
from xtram_workflows.storage._run import StoredRun
from xtram_workflows.storage._setup import SetupFiles
from xtram_workflows.storage._status import Status, status_of
from xtram_workflows.storage._trajectory_writer import write_trajectory
from xtram_workflows.storage._writer import Writer, write_file, writing

__all__ = [
    "CHECKPOINT",
    "CHEMISTRY",
    "INTEGRATOR",
    "MANIFEST",
    "REPAIRED",
    "STUDY",
    "SYSTEM",
    "TOPOLOGY",
    "Manifest",
    "SetupFiles",
    "Soundness",
    "Status",
    "StoredRun",
    "Writer",
    "check_claimable",
    "check_no_frames",
    "check_same",
    "export_run",
    "fingerprint",
    "identity_of",
    "is_run",
    "locked",
    "read_checkpoint",
    "read_manifest",
    "reference_name",
    "status_of",
    "trajectory_frame_bytes",
    "write_file",
    "write_trajectory",
    "writing",
]
