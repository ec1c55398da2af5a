"""Formats that belong to no engine: tables, arrays, WHAM's metadata and bare trajectories."""

import xtram_workflows.readers.general._npz
import xtram_workflows.readers.general._pytram
import xtram_workflows.readers.general._refused
import xtram_workflows.readers.general._table
import xtram_workflows.readers.general._trajectories
import xtram_workflows.readers.general._wham
