"""Other engines' output: the stored runs of real ones, and files that are written here in their formats."""

from pathlib import Path

import netCDF4
import numpy as np

from helpers import K, extract

FIXTURES = Path(__file__).parent / "readers/fixtures"
OPENMM_LADDER = "300,312.25,325,338 K"


def unpack(name, folder):
    return extract(FIXTURES / f"{name}.tar.xz", folder)


def write_amber(folder, recording, wide=False, offset=0.0, blocks_each=1):
    """One of our runs with two frames for each swap, as Amber would have written it."""
    temperatures = np.round(recording.temperatures, 2)
    widths = (2, 12, 10, 15, 10, 10, 10, 8) if wide else (2, 10, 10, 10, 10, 10, 10, 8)
    lines = [
        "# Replica Exchange log file",
        "# Rep#, Velocity Scaling, T, Eptot, Temp0, NewTemp0, Success rate (i,i+1), ResStruct#",
    ]
    for block in range(len(recording.ensembles[0]) // 2):
        lines.append(f"# exchange {block + 1:8d}")
        for walker, ensembles in enumerate(recording.ensembles):
            last = max(2 * block - 1, 0)
            values = (
                -1,
                300.0 * bool(block),
                recording.energies[walker][last] / 4.184 + offset,
                *temperatures[ensembles[[last, 2 * block]]],
                0,
            )
            lines.append(
                f"{walker + 1:2d}"
                + "".join(f"{value:{width}.2f}" for value, width in zip(values, widths[1:], strict=False))
                + f"{-1:8d}"
            )
    (folder / "rem.log").write_text("\n".join(lines) + "\n")
    kept = slice(None) if blocks_each == 1 else slice(2 * blocks_each - 1, None, 2 * blocks_each)
    for walker, ensembles in enumerate(recording.ensembles):
        trajectory = recording.trajectory(walker)[kept]
        # The names run against the walkers' numbers.
        with netCDF4.Dataset(
            folder / f"mdcrd.{len(temperatures) - walker:03d}", "w", format="NETCDF3_64BIT_OFFSET"
        ) as file:
            file.setncatts({"Conventions": "AMBER", "ConventionVersion": "1.0"})
            for name, size in (("frame", None), ("atom", trajectory.n_atoms), ("spatial", 3)):
                file.createDimension(name, size)
            file.createVariable("time", "f4", "frame")[:] = trajectory.time
            file.createVariable("coordinates", "f4", ("frame", "atom", "spatial"))[:] = 10 * trajectory.xyz
            file.createVariable("temp0", "f8", "frame")[:] = temperatures[ensembles[kept]]
    trajectory[0].save_pdb(str(folder / "start.pdb"))
    return folder


def table_rows(run, by_time=False):
    """Of ``toy.Arrays``, in K and kJ/mol."""
    walkers, frames = np.indices(run.states.shape)
    columns = walkers, 0.5 * frames, 300 * run.temperatures[run.ensembles], 300 * K * run.energies - 1500, run.states
    rows = zip(*((column.T if by_time else column).ravel() for column in columns), strict=True)
    return [[f"{w}", f"{t:.1f}", f"{kelvin:.1f}", f"{energy:.4f}", f"{state}"] for w, t, kelvin, energy, state in rows]


def write_table(path, run, header="walker,time,temperature,energy (kJ/mol),state", by_time=False):
    path.write_text("\n".join([header, *map(",".join, table_rows(run, by_time))]) + "\n")
    return path


def ring_profile(degrees):
    return 1.5 * np.cos(2 * np.radians(degrees))


def write_umbrella(folder, kind, frames=1500):
    """Twelve windows on a ring at 300 K, sampled by Metropolis steps. The constant is 25 kJ/mol/rad²."""
    rng, centers = np.random.default_rng(0), np.arange(-180.0, 180, 30)
    angles, series = centers.copy(), []

    def reduced(x):
        return ring_profile(x) + 12.5 * np.radians((x - centers + 180) % 360 - 180) ** 2 / (K * 300)

    for _ in range(3 * frames):
        trial = (angles + rng.normal(0, 30, 12) + 180) % 360 - 180
        angles = np.where(np.log(rng.random(12)) < reduced(angles) - reduced(trial), trial, angles)
        series.append(angles)
    scale = np.pi / 180 if kind == "colvar" else 1.0
    headers = {
        "plain": "",
        "xvg": (
            '@ title "Pull COM"\n@ xaxis label "Time (ps)"\n@ yaxis label "Position (deg)"\n@ s0 legend "1"\n@ '
            's1 legend "1 ref"\n'
        ),
        "colvar": "#! FIELDS time chi umb.bias\n#! SET min_chi -pi\n#! SET max_chi pi\n",
    }
    lines = ["# twelve windows"]
    for window, values in enumerate(np.array(series)[::3].T):
        rows = (
            f"{0.2 * t:.1f} {scale * value:.6f}{'' if kind == 'plain' else ' 0.0'}\n" for t, value in enumerate(values)
        )
        (folder / f"window{window}.{'xvg' if kind == 'xvg' else 'dat'}").write_text(headers[kind] + "".join(rows))
        lines.append(
            f"window{window}.{'xvg' if kind == 'xvg' else 'dat'} {scale * centers[window]:.8f} "
            f"{25 * (np.pi / 180 / scale) ** 2:.10f}"
        )
    (folder / "metadata.txt").write_text("\n".join(lines) + "\n")
    return folder / "metadata.txt"
