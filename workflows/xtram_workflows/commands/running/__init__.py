"""What ``check`` and ``run`` stand on: a study made ready, and one job on a run folder."""

from xtram_workflows.commands.running._planned_run import PlannedRun, building
from xtram_workflows.commands.running._run_session import RunSession

__all__ = ["PlannedRun", "RunSession", "building"]
