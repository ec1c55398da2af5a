"""The paper's figure 2: the folding model under simulated tempering, parallel tempering and random swapping."""

from support.model_figure import ESTIMATORS, PUBLISHED, SETTLED, arguments, draw
from support.model_runs import Experiment, curves, gain
from support.output import print_table


def main() -> None:
    out, runs, scale = arguments(__doc__)
    six, four = (1.1, 1.7, 6), (1.1, 1.7, 4)
    first = Experiment(None, "simulated-tempering", six, 1e7 * scale, frame=50)
    st = curves(first, runs, 1e4, ESTIMATORS)
    pt = curves(Experiment(None, "remd", six, 1e7 * scale, frame=50), runs, 1e4, ESTIMATORS)
    rs = {
        "RS as published": curves(Experiment(None, "random-swapping", four, 3e6 * scale), runs, 1e4, PUBLISHED)[
            "xtram"
        ],
        "RS settled": curves(Experiment(None, "random-swapping", four, 3e6 * scale, 1000), runs, 1e4, SETTLED)["xtram"],
    }
    draw(
        out / "figure2.png",
        first,
        "r",
        (0.02, 7),
        {"ST": st, "PT": pt, "PT with MBAR against RS": {"mbar": pt["mbar"]} | rs},
    )
    print_table(
        ("Gain of xTRAM", "At a mean error of", "Paper", "Measured"),
        [
            ("ST, over counting", 0.3, "9×", gain(st["counting"], st["xtram"], 0.3)),
            ("PT, over counting", 0.2, "11×", gain(pt["counting"], pt["xtram"], 0.2)),
            ("PT, over MBAR", 0.2, "1×", gain(pt["mbar"], pt["xtram"], 0.2)),
            *((f"{name}, over PT with MBAR", level, "2×" * (level < 1), gain(pt["mbar"], curve, level))
              for name, curve in rs.items() for level in (1, 0.2)),
        ],
    )  # fmt: skip


if __name__ == "__main__":
    main()
