"""Starting, resuming and extending a run: ties the study, the sampler and the run folder together."""

from __future__ import annotations

import io
import os
import secrets
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from openmm import app, unit

from xtram import InputError
from xtram.numerics import Floats
from xtram_systems import BuildError, Molecule
from xtram_systems.models import Model
from xtram_workflows.files import read_text, value_of
from xtram_workflows.report import ProgressBar
from xtram_workflows.sampling import Checkpoint, Driver, Ladder, Stopper, Watch
from xtram_workflows.sampling.engines import ModelEngine, OpenMMEngine, platform_named
from xtram_workflows.sampling.parallel import Ranks, launched_ranks
from xtram_workflows.sampling.setup import (
    Assembly,
    Equipment,
    Preparation,
    StoppedEarly,
    assemble,
    build_model,
    build_molecule,
    check_ladder,
    equip,
    most_walkers,
    temperatures_of,
)
from xtram_workflows.storage import (
    CHECKPOINT,
    INTEGRATOR,
    MANIFEST,
    STUDY,
    SYSTEM,
    TOPOLOGY,
    Manifest,
    Writer,
    check_claimable,
    check_no_frames,
    check_same,
    identity_of,
    locked,
    read_checkpoint,
    read_manifest,
    write_file,
)
from xtram_workflows.study import Study, StudySource, dump, load_study, schedule_of
from xtram_workflows.versions import versions

_PRODUCTION = 10**6  # the seed of the recorded phase; set-up phases count from 1


def run(
    study: StudySource, out: str | os.PathLike[str], *, molecule: Molecule | None = None, progress: bool = False
) -> Path | None:
    """Simulate a study. The same call resumes a run, or extends it to a longer `length`.

    On SIGINT or SIGTERM the run is checkpointed, and then `KeyboardInterrupt` or `SystemExit` is raised.

    Parameters
    ----------
    study
        The path of a study file, or a mapping with the same tables.
    out
        The run folder: new, empty, or this study's own.
    molecule
        Takes the place of the study's `[system]` table.
    progress
        Whether to show the progress on standard error.

    Returns
    -------
    Path or None
        The run folder. Under MPI every rank makes this call, and all but the first return None.

    Raises
    ------
    RunError
        If the simulation cannot go on.

    Examples
    --------
    >>> import xtram_workflows
    >>> sampling = {"temperatures": ["1 kT", "3 kT", "9 kT"], "length": "100000 steps"}
    >>> folder = xtram_workflows.run({"seed": 1, "system": {"name": "double-well"}, "sampling": sampling}, "well")
    >>> xtram_workflows.status(folder).state
    'finished'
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
        platform_named(study.sampling.platform)

    def go(self, text: str | None, progress: bool) -> None:
        sampling, folder = self.study.sampling, self.folder
        check_claimable(folder)
        stopper = self.stack.enter_context(Stopper(value_of(sampling.wall_time)))
        # Everything that can be wrong with a new study shows before its folder exists.
        fresh = None if (folder / CHECKPOINT).exists() else self._assemble()
        self.stack.enter_context(locked(folder))
        bar = self.stack.enter_context(ProgressBar(progress, None if self.model else self.schedule.timestep))

        def watcher(phase: str, steps: int, start: int = 0, walkers: int = 0) -> Watch:
            show = bar.phase(phase, steps, start, walkers)

            def watch(step: int, acceptance: float | None) -> bool:
                show(step, None if sampling.protocol == "random-swapping" else acceptance)
                return stopper.due()

            return watch

        checkpoint = read_checkpoint(folder)
        if checkpoint is None:
            check_no_frames(folder)
            try:
                manifest, checkpoint, equipment = self._begin(*fresh or self._assemble(), text, watcher)
            except StoppedEarly:
                return
        else:
            manifest = self._resumed(read_manifest(folder), checkpoint)
            if checkpoint.step == manifest.length:
                self._record(manifest, text)
                Writer(folder, manifest, checkpoint)  # cuts off what a longer run left unfinished
                return
            walkers = checkpoint.walkers
            equipment = self._equip(
                self._stored_engine(manifest), len(walkers), (walkers.positions[0], walkers.boxes[0])
            )
            manifest = replace(manifest, hardware=equipment.chosen)
            self._record(manifest, text)
        assert manifest.plan is not None
        driver = Driver(
            equipment.transport,
            equipment.engine,
            manifest.plan,
            seed=(manifest.seed, _PRODUCTION),
            commit=Writer(folder, manifest, checkpoint).commit,
            watch=watcher("Sampling", manifest.length, checkpoint.step, len(checkpoint.walkers)),
            commit_seconds=value_of(sampling.checkpoint_interval),
        )
        driver.run(checkpoint, manifest.length)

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
    ) -> tuple[Manifest, Checkpoint, Equipment]:
        study, folder, schedule = self.study, self.folder, self.schedule
        assembly = source if isinstance(source, Assembly) else None
        recipe, start = (assembly.engine, (assembly.positions, assembly.box)) if assembly else (None, None)
        equipment = self._equip(recipe, most_walkers(study.sampling, ladder), start)
        manifest = Manifest(
            study=dump(study),
            identity=self.identity,
            seed=secrets.randbits(32) if study.seed is None else study.seed,
            timestep=schedule.timestep,
            length=schedule.length,
            versions=versions(),
            hardware=equipment.chosen,
            saved_atoms=assembly.engine.saved_atoms if assembly else [],
            umbrella_atoms=assembly.engine.umbrella_atoms if assembly else [],
            own_integrator=bool(assembly and assembly.engine.own_integrator),
        )
        self._record(manifest, text)
        if assembly:
            structure, pdb = assembly.structure, io.StringIO()
            app.PDBFile.writeFile(structure.topology.to_openmm(), 10 * structure.xyz[0], pdb)
            write_file(folder, TOPOLOGY, pdb.getvalue().encode())
            write_file(folder, SYSTEM, assembly.engine.system.encode())
            write_file(folder, INTEGRATOR, assembly.engine.integrator.encode())
        preparation = Preparation(
            study, schedule, source, equipment.engine, equipment.transport, manifest.seed, watcher
        )
        plan, checkpoint = preparation.run(ladder)
        manifest = replace(manifest, plan=plan)
        self._record(manifest, None)
        Writer(folder, manifest, checkpoint).commit(checkpoint, plan.ladder.no_frames(len(checkpoint.walkers)), None)
        return manifest, checkpoint, equipment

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
        write_file(self.folder, MANIFEST, manifest.encode())
        if text is not None:
            write_file(self.folder, STUDY, text.encode())

    def _equip(self, recipe: OpenMMEngine | None, walkers: int, structure: tuple[Floats, Floats] | None) -> Equipment:
        engine = ModelEngine(self.model, self.schedule.timestep) if self.model else recipe
        assert engine is not None
        equipment = equip(engine, self.study.sampling, walkers, self.ranks, structure)
        if self.ranks is None:
            self.stack.enter_context(closing(equipment.transport))
        return equipment

    def _stored_engine(self, manifest: Manifest) -> OpenMMEngine | None:
        if self.model:
            return None
        system, integrator = (read_text(self.folder / name) for name in (SYSTEM, INTEGRATOR))
        return OpenMMEngine(system, integrator, manifest.own_integrator, manifest.saved_atoms, manifest.umbrella_atoms)
