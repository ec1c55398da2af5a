"""Reading a run folder, up to its last checkpoint. Safe while the run goes on."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram_workflows.sampling._driver import Checkpoint, Plan
from xtram_workflows.storage import _layout
from xtram_workflows.storage._content import Content, Feature
from xtram_workflows.storage._layout import Manifest
from xtram_workflows.storage._trajectories import Stream, Trajectories, end_to_end
from xtram_workflows.study._load import validate
from xtram_workflows.study._quantities import Quantity
from xtram_workflows.study._schema import System

_DEFINING = (
    "system.",
    "sampling.pressure",
    "sampling.parameters",
    "sampling.umbrella",
    "sampling.solute",
    "sampling.save",
)


@dataclass(frozen=True)
class StoredRun:
    folder: Path
    manifest: Manifest
    plan: Plan
    checkpoint: Checkpoint

    @staticmethod
    def open(folder: Path) -> StoredRun | None:
        """None while the run is being set up."""
        checkpoint = _layout.read_checkpoint(folder)  # first, since the manifest is complete before it exists
        manifest = _layout.read_manifest(folder)
        if checkpoint is None or manifest.plan is None:
            if not (folder / _layout.CHECKPOINT).exists():  # by now
                _layout.check_no_frames(folder)
            return None
        for path, size in _layout.committed_sizes(folder, manifest, checkpoint).items():
            if path.name == _layout.FRAMES:  # trajectories may have been deleted to save space
                _layout.check_size(path, size)
        return StoredRun(folder, manifest, manifest.plan, checkpoint)

    @staticmethod
    def with_frames(folder: Path) -> StoredRun:
        run = StoredRun.open(folder)
        if run is None or run.checkpoint.step < run.plan.frame:
            raise InputError(f"{folder} has no frames yet.")
        return run

    def frames(self) -> NDArray[np.void]:
        """(frames, walkers), mapped rather than read."""
        shape = self.checkpoint.step // self.plan.frame, len(self.checkpoint.walkers)
        if shape[0] == 0:
            return self.plan.ladder.no_frames(shape[1])
        return np.asarray(np.memmap(self.folder / _layout.FRAMES, self.plan.ladder.frame_dtype(), "r", shape=shape))

    def trajectories(self) -> Trajectories | None:
        plan, step = self.plan, self.checkpoint.step
        if not plan.coordinates:
            return None
        paths = (_layout.trajectory_path(self.folder, walker) for walker in range(len(self.checkpoint.walkers)))
        streams = [Stream(path, step // plan.coordinates, ".trr") for path in paths]
        places, stride = np.full((len(streams), step // plan.frame), -1), plan.coordinates // plan.frame
        places[:, stride - 1 :: stride] = end_to_end(streams)
        return Trajectories(self._topology, streams, list(places))

    def _topology(self) -> Any:
        from xtram_workflows.readers._structures import load_topology

        return load_topology(self.folder / _layout.TOPOLOGY)

    def content(self) -> Content:
        from xtram_workflows.sampling._build import build_model

        manifest, plan, ladder = self.manifest, self.plan, self.plan.ladder
        frames = self.frames().T

        def column(name: str, dtype: type) -> list[Any]:
            return list(np.array(frames[name], dtype=dtype, order="C"))

        model = build_model(validate(System, manifest.study.get("system", {})))
        features, labels = [], None
        if model:
            features = [Feature(model._coordinate, column("coordinate", float))]
            labels = [(values >= model.boundary).astype(np.int8) for values in features[0].values]
        elif len(manifest.umbrella_atoms) == 2:
            features = [Feature("distance", column("coordinate", float), "nm")]
        elif manifest.umbrella_atoms:
            features = [Feature("dihedral", column("coordinate", float), "deg", (-180.0, 180.0))]
        energies, plain = list(np.array(ladder.enthalpy(frames), order="C")), ladder.only_temperature
        defining = {key: value for key, value in manifest.identity.items() if key.startswith(_DEFINING)}
        return Content(
            source="xtram run",
            ensembles=column("ensemble", np.int16),
            next_ensembles=column("next_ensemble", np.int16),
            temperatures=np.array(ladder.temperatures),
            energy_unit=ladder.energy_unit,
            energies=energies if plain else None,
            matrix=None if plain else [ladder.reduced_everywhere(walker) for walker in frames],
            target_energies=None if plain else energies,
            protocol="random-swapping" if plan.protocol == "random-swapping" else "equilibrium",
            frame_time=Quantity(plan.frame, "steps") if model else Quantity(plan.frame * manifest.timestep, "ps"),
            runs=np.indices(self.checkpoint.ensembles.shape)[0].ravel().tolist(),
            labels=labels,
            label_names=list(model.states) if model else None,
            features=features,
            trajectories=self.trajectories(),
            details={
                "path": os.fspath(self.folder),
                "study": manifest.study,
                "seed": manifest.seed,
                "timestep": None if model else manifest.timestep,
                "hardware": manifest.hardware,
                "versions": manifest.versions,
                "retries": self.checkpoint.retries,
                "fingerprint": hashlib.sha256(json.dumps(defining, sort_keys=True).encode()).hexdigest()[:12],
            },
        )
