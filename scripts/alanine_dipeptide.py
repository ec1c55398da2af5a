"""The paper's figure 3: biased alanine dipeptide from basin IV, under REMD and under random swapping (RS).

With --flatten it runs the paper's explicit water under a learned bias instead, which two cores finish.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from scipy import special

from support.model_runs import gain
from support.output import NAMES, STYLES, SWAPPING_STYLE, cell, cells, draw_convergence, new_figure, print_table
from support.repeats import Repeats, frame_nanoseconds, gain_together
from support.study import parser, simulate
from xtram_workflows import Analysis, analyze, plots, run, status


def ladder(count: int) -> dict[str, object]:
    return {"temperatures": {"min": "300 K", "max": "600 K", "count": count}}


# preset -> (system, what both protocols share, REMD, RS, the lag)
PRESETS = {
    "paper": (
        {"solvent": "explicit"},
        {"length": "5 ns", "frame_interval": "0.1 ps", "equilibration": "100 ps"},
        ladder(33) | {"repeats": 10},
        ladder(13) | {"repeats": 5},
        "1 ps",
    ),
    "laptop": (
        {"solvent": "implicit", "hydrogen_mass": "3 amu"},
        {"length": "5 ns", "timestep": "4 fs", "frame_interval": "1 ps", "equilibration": "100 ps"},
        ladder(4) | {"repeats": 10},
        ladder(4) | {"repeats": 5},
        "2 ps",
    ),
}
RARE, LEVELS = [2, 3], (1, 0.5)  # basins III and IV, and relative errors of their population
FLATTENED = {
    "flatten": "backbone",
    "walkers": 2,
    "timestep": "4 fs",
    "frame_interval": "0.1 ps",
    "density_equilibration": "10 ps",
}


def main() -> None:
    options = parser(__doc__, "alanine")
    options.add_argument("--data", type=Path, help="analyse ala2-parallel-tempering.npz instead of simulating")
    options.add_argument("--only", choices=("remd", "random-swapping"), help="run just this, and stop there")
    options.add_argument("--flatten", choices=("biased", "unbiased"), help="explicit water, with or without von Mises")
    given = options.parse_args()
    if given.flatten:
        flatten(given)
        return
    if given.data:
        real = analyze(given.data, energy_unit="kcal/mol", temperature="302 K", out=given.out / "explicit-water-report")
        draw(given.out / "alanine-explicit-water.png", real, None, 0.001)
        tabulate(real, None)
        return
    system, shared, exchange, swapping, lag = PRESETS[given.preset]
    protocols = {"remd": exchange | {"swap_interval": "1 ps"}, "random-swapping": swapping | {"swap_interval": "10 ps"}}
    for name in [given.only] if given.only else protocols:
        first_rank = simulate(
            {"name": "alanine-dipeptide"} | system,
            shared | protocols[name] | {"protocol": name},
            given,
            given.out / name,
        )
    exact = None if given.only or given.preset == "paper" else reference(system, given)
    if first_rank and not given.only:
        remd, rs = (analyze(given.out / name, lag=lag) for name in protocols)
        draw(given.out / "alanine-dipeptide.png", remd, rs, frame_nanoseconds(remd))
        # The figure shows how the shared start is forgotten. For the table, xtram chooses the lag and what to skip.
        tabulate(*(analyze(given.out / name, out=given.out / f"{name}-report") for name in protocols))
        frames = round(float(lag.split()[0]) / 1000 / frame_nanoseconds(remd))
        print_gains(given, {"remd": remd, "random-swapping": rs}, frames, exact or remd.populations[RARE].sum())


def reference(system: dict[str, object], given: argparse.Namespace) -> float | None:
    """The population of III and IV together, from a flattened run. None on all MPI ranks but the first."""
    sampling = {"temperatures": "300 K", "flatten": "backbone", "timestep": "4 fs", "repeats": 16}
    sampling |= {"frame_interval": "1 ps", "length": given.length or "10 ns"}
    study = {"seed": 1, "system": {"name": "alanine-dipeptide"} | system, "sampling": sampling}
    if (folder := run(study, given.out / "reference", progress=True)) is None:
        return None
    (value,), (interval,) = analyze(folder).targets["xtram"].grouped([RARE])
    print(f"III + IV, from a flattened run: {cell(value, interval)}")
    return float(value)


def print_gains(given: argparse.Namespace, analyses: dict[str, Analysis], lag: int, exact: float) -> None:
    runs = {name: Repeats(given.out / name, analysis, RARE, lag, exact, exact) for name, analysis in analyses.items()}
    comparisons = {
        "REMD, xTRAM over MBAR": (("remd", "mbar"), ("remd", "xtram"), "10×"),
        "xTRAM, RS over REMD": (("remd", "xtram"), ("random-swapping", "xtram"), "10×"),
        "RS with xTRAM over REMD with MBAR": (("remd", "mbar"), ("random-swapping", "xtram"), "100×"),
    }
    rows = []
    for way, curve_of, gain_of in (
        ("each run alone", Repeats.alone, gain),
        ("runs together", Repeats.together, gain_together),
    ):
        compared = {one for slow, fast, _ in comparisons.values() for one in (slow, fast)}
        curves = {(name, method): curve_of(runs[name], method) for name, method in compared}
        for label, (slow, fast, claim) in comparisons.items():
            rows.append((f"{label}, {way}", claim, *(gain_of(curves[slow], curves[fast], level) for level in LEVELS)))
    print_table(("Gain", "Paper", *(f"At an error of {level:.0%}" for level in LEVELS)), rows)


def flatten(given: argparse.Namespace) -> None:
    system = {
        "name": "alanine-dipeptide",
        "solvent": "explicit",
        "hydrogen_mass": "3 amu",
        "bias": given.flatten == "biased",
    }
    temperature = "300 K" if given.flatten == "biased" else "302 K"  # the paper's, and that of the real data
    length = "1 ns" if given.flatten == "biased" else "0.5 ns"  # the von Mises terms raise the barrier
    sampling = FLATTENED | {"temperatures": temperature, "length": length}
    folder = given.out / f"flattened-{given.flatten}"
    if simulate(system, sampling, given, folder):
        analysis, state = analyze(folder, out=folder.with_name(f"{folder.name}-report")), status(folder)
        ns, (_, (ends,)) = state.steps * state.walkers * 4e-6, analysis.targets["xtram"].grouped([[2, 3]])
        cost = (np.ptp(special.logit(ends)) / 2 / 2.09) ** 2 * ns
        row = (
            given.flatten,
            *cells(analysis),
            analysis.verdict.status,
            f"{ns:.3g}",
            state.built["flattening"]["pilot_ns"],
            f"{cost:.2g}",
        )
        print_table(("", *analysis.states, "Verdict", "ns", "Pilot", "Cost of III + IV"), [row])


def series_of(remd: Analysis, rs: Analysis | None) -> list[tuple[str, Analysis, str, dict[str, str]]]:
    series = [(f"REMD, {NAMES[method]}", remd, method, STYLES[method]) for method in remd.results]
    return series + ([("RS, xTRAM", rs, "xtram", SWAPPING_STYLE)] if rs else [])


def draw(path: Path, remd: Analysis, rs: Analysis | None, frame_ns: float) -> None:
    figure, axes = new_figure(2, 3, (12, 6.6))
    plots.surface(remd, axes[0, 0])
    for basin, ax in enumerate(axes[:, 1:].flat):
        for label, analysis, method, style in series_of(remd, rs):
            draw_convergence(ax, analysis.convergence(method), basin, frame_ns, label=label, **style)
        ax.set_title(f"basin {remd.states[basin]}")
    axes[1, 0].legend(
        *axes[0, 1].get_legend_handles_labels(), loc="center", frameon=False, title="bands: 95 % intervals"
    )
    axes[1, 0].axis("off")
    figure.savefig(path, dpi=90)
    print(f"Wrote {path}")


def tabulate(remd: Analysis, rs: Analysis | None) -> None:
    rows = [
        (
            label,
            *map(cell, analysis.targets[method].populations, analysis.targets[method].intervals),
            analysis.targets[method].verdict.status,
        )
        for label, analysis, method, _ in series_of(remd, rs)
    ]
    print_table(("", *remd.states, "Verdict"), rows)


if __name__ == "__main__":
    main()
