"""A run as ordinary trajectories and tables."""

from __future__ import annotations

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram_workflows.files import Stream
from xtram_workflows.recording import Trajectories
from xtram_workflows.sampling import COORDINATE_FIELDS
from xtram_workflows.storage._layout import TOPOLOGY, check_size, committed_sizes
from xtram_workflows.storage._run import StoredRun
from xtram_workflows.storage._writer import writing


def export_run(stored: StoredRun, out: Path, by: str, suffix: str) -> None:
    """``by`` is "temperature" or "walker", and ``suffix`` is "xtc" or "dcd"."""
    for path, size in committed_sizes(stored.folder, stored.manifest, stored.checkpoint).items():
        check_size(path, size)
    repeats, each = stored.checkpoint.ensembles.shape
    with writing(out):
        for repeat in range(repeats):
            folder = out / f"repeat-{repeat:03d}" if repeats > 1 else out
            folder.mkdir(parents=True, exist_ok=True)
            _export_repeat(stored, slice(repeat * each, (repeat + 1) * each), folder, by, suffix)
        if stored.trajectories is not None:
            (out / TOPOLOGY).write_bytes((stored.folder / TOPOLOGY).read_bytes())


def _export_repeat(stored: StoredRun, walkers: slice, folder: Path, by: str, suffix: str) -> None:
    frames, trajectories = stored.frames()[:, walkers], stored.trajectories
    owners = frames["ensemble"] if by == "temperature" else np.indices(frames.shape)[1]
    stems = {int(owner): folder / f"{by}-{owner:03d}" for owner in np.unique(owners)}
    for owner, stem in stems.items():
        _write_table(stem.with_suffix(".csv"), stored, frames, owners == owner)
    if trajectories is not None:
        stride = stored.plan.coordinates // stored.plan.frame
        paths = {owner: stem.with_suffix(f".{suffix}") for owner, stem in stems.items()}
        _write_frames(paths, trajectories, trajectories.streams[walkers], owners[stride - 1 :: stride])


def _write_table(path: Path, run: StoredRun, frames: NDArray[np.void], mine: NDArray[np.bool_]) -> None:
    ladder, (times, walkers) = run.plan.ladder, np.nonzero(mine)
    rows, steps, molecular = frames[mine], (times + 1) * run.plan.frame, ladder.energy_unit != "reduced"
    ensembles = rows["ensemble"].astype(int)
    columns = {
        "time (ps)" if molecular else "time (steps)": steps * run.manifest.timestep if molecular else steps,
        "walker": walkers,
        "ensemble": ensembles,
        "next_ensemble": rows["next_ensemble"],
        "temperature (K)" if molecular else "temperature (kT)": np.array(ladder.temperatures)[ensembles],
        f"energy ({ladder.energy_unit})": rows["potential"][np.arange(len(rows)), ladder.hamiltonian_of[ensembles]],
        f"kinetic ({ladder.energy_unit})": rows["kinetic"],
    }
    if ladder.pressures is not None:
        columns |= {"volume (nm^3)": rows["volume"], "pressure (bar)": np.array(ladder.pressures)[ensembles]}
    columns |= {
        name: rows[name] for name in COORDINATE_FIELDS[: ladder.coordinate_count] if not np.isnan(rows[name]).all()
    }
    if not ladder.only_temperature:
        columns |= {
            f"reduced_energy_{number}": values for number, values in enumerate(ladder.reduced_everywhere(rows).T)
        }
    np.savetxt(path, np.column_stack(list(columns.values())), "%.15g", ",", header=",".join(columns), comments="")


def _write_frames(paths: dict[int, Path], trajectories: Trajectories, streams: list[Stream], owners: Any) -> None:
    import mdtraj

    from xtram_workflows.coordinates import Imager

    imager = Imager(trajectories.topology)
    with ExitStack() as stack:
        files = {
            int(owner): stack.enter_context(mdtraj.open(os.fspath(paths[owner]), "w")) for owner in np.unique(owners)
        }
        start = 0
        for chunks in zip(
            *(stream.chunks(trajectories.topology, None, len(streams)) for stream in streams), strict=True
        ):
            here, start = owners[start : start + len(chunks[0])], start + len(chunks[0])
            together = imager.apply(mdtraj.join(chunks, check_topology=False))
            for owner, file in files.items():
                times, walkers = np.nonzero(here == owner)
                if len(times):
                    append_frames(file, paths[owner].suffix, together[walkers * len(here) + times])


def append_frames(file: Any, suffix: str, frames: Any) -> None:
    if suffix == ".xtc":
        file.write(frames.xyz, time=frames.time, box=frames.unitcell_vectors)
    else:  # in ångströms
        lengths = frames.unitcell_lengths
        file.write(10 * frames.xyz, None if lengths is None else 10 * lengths, frames.unitcell_angles)
