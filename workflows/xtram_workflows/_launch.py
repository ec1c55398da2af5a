"""Starting, resuming and extending a run: ties the study, the sampler and the run folder together."""

from __future__ import annotations

import io
import os
import secrets
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from pathlib import Path

import openmm
from openmm import app, unit

from xtram import InputError
from xtram._threads import usable_cores
from xtram_systems import BuildError, Molecule
from xtram_systems._models import Model
from xtram_workflows._text import read_text
from xtram_workflows._versions import versions
from xtram_workflows.report._progress import ProgressBar
from xtram_workflows.sampling._assemble import Assembly, assemble, temperatures_of
from xtram_workflows.sampling._build import build_model, build_molecule
from xtram_workflows.sampling._driver import Checkpoint, Driver, Watch
from xtram_workflows.sampling._ladder import Ladder
from xtram_workflows.sampling._model_engine import ModelEngine
from xtram_workflows.sampling._mpi import Ranks, launched_ranks
from xtram_workflows.sampling._openmm_engine import OpenMMEngine
from xtram_workflows.sampling._platforms import Hardware, fastest, platform_named
from xtram_workflows.sampling._prepare import Preparation, StoppedEarly, check_ladder, most_walkers
from xtram_workflows.sampling._propagator import Engine
from xtram_workflows.sampling._stopping import Stopper
from xtram_workflows.sampling._transport import InProcess, LocalProcesses, Transport
from xtram_workflows.storage import _layout
from xtram_workflows.storage._identity import check_same, identity_of
from xtram_workflows.storage._layout import Manifest
from xtram_workflows.storage._lock import check_claimable, locked
from xtram_workflows.storage._writer import Writer, write_file
from xtram_workflows.study._load import StudySource, load_study
from xtram_workflows.study._quantities import value_of
from xtram_workflows.study._schedule import schedule_of
from xtram_workflows.study._schema import Study, dump

_PRODUCTION = 10**6  # the seed of the recorded phase; set-up phases count from 1


def run(
    study: StudySource, out: str | os.PathLike[str], *, molecule: Molecule | None = None, progress: bool = False
) -> Path | None:
    """Simulate ``study``, a TOML file or a mapping like one, into the folder ``out``, and return that folder.

    The same call resumes a run, or extends it to a longer ``length``. ``molecule`` takes the place of the study's
    [system] table. On SIGINT or SIGTERM the run is checkpointed, and then ``KeyboardInterrupt`` or ``SystemExit`` is
    raised. Under MPI every rank makes this call, and all but the first return None.
    """
    with ExitStack() as stack:
        ranks = Ranks() if launched_ranks() > 1 else None
        if ranks is not None:
            if ranks.rank > 0:
                ranks.serve()
                return None
            stack.enter_context(closing(ranks))
        try:
            launch = _Launch(load_study(study, own_molecule=molecule is not None), Path(out), molecule, ranks, stack)
            launch.go(read_text(Path(study)) if isinstance(study, str | os.PathLike) else None, progress)
        except BuildError as error:
            raise InputError(str(error)) from None
    return Path(out)


class _Launch:
    def __init__(
        self, study: Study, folder: Path, molecule: Molecule | None, ranks: Ranks | None, stack: ExitStack
    ) -> None:
        self.study, self.folder, self.molecule, self.ranks, self.stack = study, folder, molecule, ranks, stack
        self.model = build_model(study.system)
        integrator = molecule and molecule.integrator
        timestep = integrator.getStepSize().value_in_unit(unit.picosecond) if integrator else None
        self.schedule = schedule_of(study.sampling, self.model is not None, timestep)
        self.identity = identity_of(study, self.schedule, molecule)
        self.platform = platform_named(study.sampling.platform)

    def go(self, text: str | None, progress: bool) -> None:
        sampling, folder = self.study.sampling, self.folder
        check_claimable(folder)
        stopper = self.stack.enter_context(Stopper(value_of(sampling.wall_time)))
        # Everything that can be wrong with a new study shows before its folder exists.
        fresh = None if (folder / _layout.CHECKPOINT).exists() else self._assemble()
        self.stack.enter_context(locked(folder))
        bar = self.stack.enter_context(ProgressBar(progress, None if self.model else self.schedule.timestep))

        def watcher(phase: str, steps: int, start: int = 0, walkers: int = 0) -> Watch:
            show = bar.phase(phase, steps, start, walkers)

            def watch(step: int, acceptance: float | None) -> bool:
                show(step, None if sampling.protocol == "random-swapping" else acceptance)
                return stopper.due()

            return watch

        checkpoint = _layout.read_checkpoint(folder)
        if checkpoint is None:
            assert fresh is not None
            try:
                manifest, checkpoint, engine, transport = self._begin(*fresh, text, watcher)
            except StoppedEarly:
                return
        else:
            manifest = self._resumed(_layout.read_manifest(folder), checkpoint)
            engine, transport = None, None
            if checkpoint.step < manifest.length:
                engine, transport, used = self._equip(self._stored_engine(manifest), checkpoint)
                manifest = replace(manifest, hardware=used)
            self._record(manifest, text)
        writer = Writer(folder, manifest, checkpoint)
        if engine is not None and transport is not None:
            assert manifest.plan is not None
            watch = watcher("Sampling", manifest.length, checkpoint.step, len(checkpoint.walkers))
            seed, wait = (manifest.seed, _PRODUCTION), value_of(sampling.checkpoint_interval)
            Driver(transport, engine, manifest.plan, seed, writer.commit, watch, wait).run(checkpoint, manifest.length)

    def _assemble(self) -> tuple[Model | Assembly, Ladder]:
        sampling = self.study.sampling
        source = self.model or assemble(
            self.molecule or build_molecule(self.study.system), sampling, self.schedule.timestep
        )
        ladder = (
            source.ladder if isinstance(source, Assembly) else Ladder(temperatures_of(sampling.temperatures), "reduced")
        )
        check_ladder(sampling, ladder)
        return source, ladder

    def _begin(
        self, source: Model | Assembly, ladder: Ladder, text: str | None, watcher: Callable[[str, int], Watch]
    ) -> tuple[Manifest, Checkpoint, Engine, Transport]:
        study, folder, schedule = self.study, self.folder, self.schedule
        assembly = source if isinstance(source, Assembly) else None
        engine, transport, used = self._equip(
            assembly.engine if assembly else None, assembly, most_walkers(study.sampling, ladder)
        )
        manifest = Manifest(
            study=dump(study),
            identity=self.identity,
            seed=secrets.randbits(32) if study.seed is None else study.seed,
            timestep=schedule.timestep,
            length=schedule.length,
            versions=versions(),
            hardware=used,
            saved_atoms=assembly.engine.saved_atoms if assembly else [],
            umbrella_atoms=assembly.engine.umbrella_atoms if assembly else [],
            own_integrator=bool(assembly and assembly.engine.own_integrator),
        )
        self._record(manifest, text)
        if assembly:
            structure, pdb = assembly.structure, io.StringIO()
            app.PDBFile.writeFile(structure.topology.to_openmm(), 10 * structure.xyz[0], pdb)
            write_file(folder, _layout.TOPOLOGY, pdb.getvalue().encode())
            write_file(folder, _layout.SYSTEM, assembly.engine.system.encode())
            write_file(folder, _layout.INTEGRATOR, assembly.engine.integrator.encode())
        plan, checkpoint = Preparation(study, schedule, source, engine, transport, manifest.seed, watcher).run(ladder)
        manifest = replace(manifest, plan=plan)
        self._record(manifest, None)
        Writer(folder, manifest, checkpoint).commit(checkpoint, plan.ladder.no_frames(len(checkpoint.walkers)), None)
        return manifest, checkpoint, engine, transport

    def _resumed(self, stored: Manifest, checkpoint: Checkpoint) -> Manifest:
        seed = stored.seed if self.study.seed is None else self.study.seed
        check_same(self.folder, stored.identity | {"seed": stored.seed}, self.identity | {"seed": seed})
        if self.schedule.length < checkpoint.step:
            raise InputError(
                f"{self.folder} already holds {checkpoint.step} steps, more than the {self.schedule.length} of "
                f"sampling.length ({self.study.sampling.length}). A run can only be made longer."
            )
        return replace(stored, study=dump(self.study), length=self.schedule.length)

    def _record(self, manifest: Manifest, text: str | None) -> None:
        write_file(self.folder, _layout.MANIFEST, manifest.encode())
        if text is not None:
            write_file(self.folder, _layout.STUDY, text.encode())

    def _stored_engine(self, manifest: Manifest) -> OpenMMEngine | None:
        if self.model:
            return None
        system, integrator = (read_text(self.folder / name) for name in (_layout.SYSTEM, _layout.INTEGRATOR))
        return OpenMMEngine(system, integrator, manifest.own_integrator, manifest.saved_atoms, manifest.umbrella_atoms)

    def _equip(
        self, recipe: OpenMMEngine | None, start: Assembly | Checkpoint | None, walkers: int = 0
    ) -> tuple[Engine, Transport, dict[str, object]]:
        """Choose the platform and start the workers. Returns what was chosen too."""
        sampling, cores = self.study.sampling, usable_cores()
        walkers = len(start.walkers) if isinstance(start, Checkpoint) else walkers
        workers = self.ranks.on_this_machine if self.ranks else min(sampling.workers or cores, walkers)
        threads = sampling.threads or max(1, cores // workers)
        engine: Engine
        used: dict[str, object] = {}
        if recipe is None:
            assert self.model is not None
            # A model's cycle is over sooner than a message reaches another process.
            engine, workers = ModelEngine(self.model, self.schedule.timestep), min(sampling.workers or 1, walkers)
        else:
            assert start is not None
            hardware = Hardware(self.platform, threads, tuple(sampling.devices or ()), sampling.precision)
            if self.platform == "auto":
                system = openmm.XmlSerializer.deserialize(recipe.system)
                if isinstance(start, Checkpoint):
                    system.setDefaultPeriodicBoxVectors(*start.walkers.boxes[0])
                positions = start.walkers.positions[0] if isinstance(start, Checkpoint) else start.positions
                hardware = fastest(system, positions, hardware, workers)
            if hardware.on_device and not sampling.workers:
                workers = min(max(1, len(hardware.devices)), walkers)
            engine, used = replace(recipe, hardware=hardware), asdict(hardware)
        if self.ranks:
            return engine, self.ranks, used | {"workers": self.ranks.size}
        transport = InProcess() if workers == 1 else LocalProcesses(workers, threads)
        return engine, self.stack.enter_context(closing(transport)), used | {"workers": workers}
