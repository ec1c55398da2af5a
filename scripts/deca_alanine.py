"""The paper's figure 4: the helix population of deca-alanine at 290 K, from REMD that starts extended."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from support.model_runs import gain
from support.output import NAMES, STYLES, cell, draw_convergence, new_figure, print_table
from support.repeats import Repeats, frame_nanoseconds, gain_together
from support.study import parser, simulate
from xtram_workflows import Analysis, Recording, analyze, read

LEVELS = 0.1, 0.03  # errors of the helix population
# preset -> (system, sampling, the distance between clusters)
PRESETS = {
    "paper": (
        {"solvent": "explicit"},
        {
            "temperatures": {"min": "290 K", "max": "400 K", "count": 24},
            "length": "40 ns",
            "frame_interval": "0.2 ps",
            "equilibration": "100 ps",
            "repeats": 10,
        },
        3.0,
    ),
    "laptop": (
        {"solvent": "implicit", "hydrogen_mass": "3 amu"},
        {
            "temperatures": {"min": "290 K", "max": "500 K", "count": 6},
            "length": "12 ns",
            "repeats": 10,
            "frame_interval": "2 ps",
            "timestep": "4 fs",
            "equilibration": "100 ps",
        },
        1.5,
    ),
}


def main() -> None:
    given = parser(__doc__, "deca-alanine").parse_args()
    (system, sampling, distance), out = PRESETS[given.preset], given.out
    if not simulate({"name": "deca-alanine"} | system, sampling | {"swap_interval": "2 ps"}, given, out / "remd"):
        return
    recording = read(out / "remd")
    settings = {"states": "tica", "features": "distances", "cluster_distance": distance, "groups": "helix"}
    whole = analyze(recording, **settings)
    # All walkers start extended. The figure and the gains show how that is forgotten, and the table leaves it out.
    analysis = analyze(recording, **settings, skip=f"{len(whole.assignments[0]) // 10} frames", out=out / "report")
    print(
        analysis,
        f"\n{len(analysis.groups['helix'])} of {len(analysis.targets['xtram'].populations)} clusters are helical.",
    )
    figure, ax = new_figure(1, 1, (6, 3.8))
    frame_ns, rows = frame_nanoseconds(whole), []
    for method, target in analysis.targets.items():
        draw_convergence(ax, whole.convergence(method), 0, frame_ns, label=NAMES[method], **STYLES[method])
        values, intervals = target.grouped(analysis.groups)
        rows.append((NAMES[method], cell(values[0], intervals[0]), target.verdict.status))
    ax.set_ylabel("helix population at 290 K (fraction)")
    ax.legend(frameon=False)
    figure.savefig(out / "deca-alanine.png", dpi=100)
    print_table(("Estimator", "Helix", "Verdict"), rows)
    print_gains(out / "remd", whole)
    save_structures(recording, analysis, out)


def print_gains(folder: Path, analysis: Analysis) -> None:
    """Errors are from xTRAM's estimate of all the data."""
    if not analysis.groups["helix"]:
        return
    runs, rows = Repeats(folder, analysis, analysis.groups["helix"], 1, analysis.populations[0]), []
    for way, curve_of, gain_of in (
        ("each run alone", runs.alone, gain),
        ("runs together", runs.together, gain_together),
    ):
        slow, fast = curve_of("mbar"), curve_of("xtram")
        rows.append((f"xTRAM over MBAR, {way}", "2×", *(gain_of(slow, fast, level) for level in LEVELS)))
    print_table(("Gain", "Paper", *(f"At an error of {level}" for level in LEVELS)), rows)


def save_structures(recording: Recording, analysis: Analysis, out: Path) -> None:
    """For each group's three most populated clusters, the frame closest to the cluster's other likely frames."""
    import mdtraj

    target = analysis.targets["xtram"]
    for group, members in analysis.groups.items():
        for rank, state in enumerate(sorted(members, key=lambda state: -target.populations[state])[:3], start=1):
            weights = [
                weight * (states == state) for weight, states in zip(target.weights, analysis.assignments, strict=True)
            ]
            walker = int(np.argmax([weight.sum() for weight in weights]))
            likely = np.argsort(-weights[walker])[: min(200, np.count_nonzero(weights[walker]))]
            if len(likely):
                frames = recording.trajectory(walker)[-len(weights[walker]) :][likely]
                alpha = frames.atom_slice(frames.topology.select("name CA"))
                central = np.argmin([mdtraj.rmsd(alpha, alpha, index).mean() for index in range(len(alpha))])
                frames[central].center_coordinates().save_pdb(str(out / f"{group}-{rank}.pdb"))
                print(
                    f"Wrote {out / f'{group}-{rank}.pdb'}: cluster {state}, population {target.populations[state]:.3f}"
                )


if __name__ == "__main__":
    main()
