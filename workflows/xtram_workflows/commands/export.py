"""A run as ordinary trajectories and tables."""

from __future__ import annotations

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xtram import InputError
from xtram._validate import one_of
from xtram_workflows.storage import _layout
from xtram_workflows.storage._run import StoredRun
from xtram_workflows.storage._trajectories import Stream, Trajectories
from xtram_workflows.storage._writer import writing


def export(
    run: str | os.PathLike[str], out: str | os.PathLike[str], *, by: str = "temperature", format: str = "xtc"
) -> list[Path]:
    """Write a trajectory and a CSV file of energies for each "temperature" (ensemble) or each "walker".

    ``format`` is "xtc" or "dcd". Each repeat gets a folder of its own. Returns the files written.
    """
    by, suffix = one_of("by", by, ("temperature", "walker")), one_of("format", format, ("xtc", "dcd"))
    stored, out = StoredRun.with_frames(Path(run)), Path(out)
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} holds something else. Name a new or empty folder for the export.")
    for path, size in _layout.committed_sizes(stored.folder, stored.manifest, stored.checkpoint).items():
        _layout.check_size(path, size)
    (repeats, each), trajectories = stored.checkpoint.ensembles.shape, stored.trajectories()
    with writing(out):
        for repeat in range(repeats):
            folder, first = out / f"repeat-{repeat:03d}" if repeats > 1 else out, repeat * each
            folder.mkdir(parents=True, exist_ok=True)
            frames = stored.frames()[:, first : first + each]
            owners = frames["ensemble"] if by == "temperature" else np.broadcast_to(np.arange(each), frames.shape)
            stems = {int(owner): folder / f"{by}-{owner:03d}" for owner in np.unique(owners)}
            for owner, stem in stems.items():
                _write_table(stem.with_suffix(".csv"), stored, frames, owners == owner)
            if trajectories is not None:
                stride = stored.plan.coordinates // stored.plan.frame
                paths = {owner: stem.with_suffix(f".{suffix}") for owner, stem in stems.items()}
                _write_frames(
                    paths, trajectories, trajectories.streams[first : first + each], owners[stride - 1 :: stride]
                )
        if trajectories is not None:
            (out / _layout.TOPOLOGY).write_bytes((stored.folder / _layout.TOPOLOGY).read_bytes())
    return sorted(path for path in out.rglob("*") if path.is_file())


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
    if not np.isnan(rows["coordinate"]).all():
        columns["coordinate"] = rows["coordinate"]
    if not ladder.only_temperature:
        columns |= {
            f"reduced_energy_{number}": values for number, values in enumerate(ladder.reduced_everywhere(rows).T)
        }
    np.savetxt(path, np.column_stack(list(columns.values())), "%.15g", ",", header=",".join(columns), comments="")


def _write_frames(paths: dict[int, Path], trajectories: Trajectories, streams: list[Stream], owners: Any) -> None:
    import mdtraj

    with ExitStack() as stack:
        files = {
            int(owner): stack.enter_context(mdtraj.open(os.fspath(paths[owner]), "w")) for owner in np.unique(owners)
        }
        start = 0
        for chunks in zip(
            *(stream.chunks(trajectories.topology, None, len(streams)) for stream in streams), strict=True
        ):
            here, start = owners[start : start + len(chunks[0])], start + len(chunks[0])
            together = mdtraj.join(chunks, check_topology=False)
            for owner, file in files.items():
                times, walkers = np.nonzero(here == owner)
                if len(times):
                    _append(file, paths[owner].suffix, together[walkers * len(here) + times])


def _append(file: Any, suffix: str, frames: Any) -> None:
    if suffix == ".xtc":
        file.write(frames.xyz, time=frames.time, box=frames.unitcell_vectors)
    else:  # in ångströms
        lengths = frames.unitcell_lengths
        file.write(10 * frames.xyz, None if lengths is None else 10 * lengths, frames.unitcell_angles)
