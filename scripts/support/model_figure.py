"""The layout that the paper's figures 1 and 2 share."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from support.model_runs import Curve, Experiment
from support.output import NAMES, STYLES, SWAPPING_STYLE, new_figure

ESTIMATORS = {method: {"method": method} for method in NAMES}
PUBLISHED = {"xtram": {"discard": 0}}
SETTLED = {"xtram": {}}
_SWAPPING_STYLES = {
    "RS as published": {"color": "#CC79A7", "linestyle": "-"},
    "RS settled": SWAPPING_STYLE,
    "RS tuned": SWAPPING_STYLE | {"linestyle": ":"},
}


def arguments(description: str | None) -> tuple[Path, int, float]:
    """The folder, the number of runs, and the factor on their length."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path("results"))
    parser.add_argument("--quick", action="store_true", help="4 short runs instead of 100")
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    return (given.out, 4, 0.01) if given.quick else (given.out, 100, 1.0)


def draw(
    path: Path, experiment: Experiment, axis: str, span: tuple[float, float], rows: dict[str, dict[str, Curve]]
) -> None:
    figure, axes = new_figure(1 + len(rows), 2, (9.5, 3 * (1 + len(rows))))
    model, temperature, points = experiment.model, experiment.ladder[0], np.linspace(*span, 500)
    density = np.exp(-model.potential(points) / temperature) * (points**4 if experiment.solvent is None else 1)
    axes[0, 0].plot(points, model.potential(points), color="black")
    axes[0, 0].set(xlabel=f"{axis} (reduced)", ylabel="potential energy (reduced)")
    axes[0, 1].semilogy(points, density / np.trapezoid(density, points), color="black")
    axes[0, 1].set(xlabel=f"{axis} (reduced)", ylabel=f"probability density at kT = {temperature:g}", ylim=(1e-7, 10))
    for (title, curves), (left, right) in zip(rows.items(), axes[1:], strict=True):
        for name, curve in curves.items():
            _draw_curve(left, right, curve, NAMES.get(name, name), (STYLES | _SWAPPING_STYLES)[name])
        for ax, label in ((left, "mean relative error"), (right, "standard deviation of the error")):
            ax.set(xscale="log", yscale="log", xlabel="total steps", ylabel=label)
            ax.grid(alpha=0.2)
        left.set_title(title, loc="left", fontsize=10)
        left.legend(frameon=False, fontsize=8)
    figure.savefig(path, dpi=100)
    print(f"Wrote {path}")


def _draw_curve(left: Any, right: Any, curve: Curve, label: str, style: dict[str, str]) -> None:
    mean, spread = curve.errors.mean(axis=0), curve.errors.std(axis=0, ddof=1)
    margin = np.exp(2 * spread / np.sqrt(len(curve.errors)) / mean)
    left.plot(curve.steps, mean, label=label, **style)
    left.fill_between(curve.steps, mean / margin, mean * margin, color=style["color"], alpha=0.15, linewidth=0)
    right.plot(curve.steps, np.where(spread > 0.01 * mean, spread, np.nan), **style)
