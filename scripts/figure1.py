"""The paper's figure 1: the double well under simulated tempering, parallel tempering and random swapping."""

from support.model_figure import ESTIMATORS, PUBLISHED, SETTLED, arguments, draw
from support.model_runs import Experiment, curves, gain
from support.output import print_table


def main() -> None:
    out, runs, scale = arguments(__doc__)
    small, large = (1, 10, 4), (1, 15, 6)
    first = Experiment(2, "simulated-tempering", small, 1e6 * scale)
    st = curves(first, runs, 1e3, ESTIMATORS)
    pt = curves(Experiment(2, "remd", small, 2e6 * scale), runs, 2e3, ESTIMATORS)
    crowded = curves(Experiment(50, "remd", (1, 15, 20), 2e7 * scale, frame=50), runs, 2e4, ESTIMATORS)
    swapping = {
        "RS as published": curves(Experiment(50, "random-swapping", large, 1e6 * scale), runs, 3e3, PUBLISHED),
        "RS settled": curves(Experiment(50, "random-swapping", large, 1e6 * scale, 1000), runs, 3e3, SETTLED),
        "RS tuned": curves(
            Experiment(50, "random-swapping", (1, 6, 5), 1e6 * scale, 700, trading=True), runs, 3e3, SETTLED
        ),
    }
    rs = {name: found["xtram"] for name, found in swapping.items()}
    rows = {
        "ST, 2 solvent particles": st,
        "PT, 2 solvent particles": pt,
        "PT against RS, 50 solvent particles": crowded | rs,
    }
    draw(out / "figure1.png", first, "x", (-3.5, 3.5), rows)
    print_table(
        ("Gain of xTRAM", "At a mean error of", "Paper", "Measured"),
        [
            ("ST, over counting", 1, "40×", gain(st["counting"], st["xtram"], 1)),
            ("PT, over MBAR", 1, "5×", gain(pt["mbar"], pt["xtram"], 1)),
            ("PT, over counting", 1, "25×", gain(pt["counting"], pt["xtram"], 1)),
            ("PT with 50 particles, over MBAR", 1, "", gain(crowded["mbar"], crowded["xtram"], 1)),
            *((f"{name}, over PT with MBAR", level, "over 100×" * (level == 2), gain(crowded["mbar"], curve, level))
              for name, curve in rs.items() for level in (2, 1)),
            ("RS tuned, over PT with counting", 2, "1000×", gain(crowded["counting"], rs["RS tuned"], 2)),
        ],
    )  # fmt: skip


if __name__ == "__main__":
    main()
