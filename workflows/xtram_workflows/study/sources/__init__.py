"""Where a study's system comes from. Each source is one record with the keys that go together, and builds itself."""

import xtram_workflows.study.sources._prepared
import xtram_workflows.study.sources._small_molecules
import xtram_workflows.study.sources._structures
from xtram_workflows.study.sources._built_in import BasinBias
from xtram_workflows.study.sources._source import SOURCES, Source, no_source, source_of, system_keys

__all__ = ["SOURCES", "BasinBias", "Source", "no_source", "source_of", "system_keys"]
