import csv
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib import image, pyplot

import xtram_workflows
from engines import table_rows, write_umbrella
from helpers import model
from toy import arrays
from xtram import InputError
from xtram_workflows import analyze, plots

NAMES = ["<script>document.title='ran'</script>", "=HYPERLINK(1)", "$\\broken{$ [bold]"]


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    rows = ("\t".join([*row[:4], NAMES[int(row[4])]]) for row in table_rows(arrays(frames=300)))
    (folder / "<i>data.tsv").write_text("\n".join(["walker\ttime\ttemperature\tenergy (kJ/mol)\tstate", *rows]) + "\n")
    return analyze(folder / "<i>data.tsv", out=folder), folder


def test_names_stay_text(hostile):
    analysis, folder = hostile
    for page in ((folder / "report.html").read_text(), analysis._repr_html_()):
        assert "<script>" not in page and "<i>" not in page and "&lt;script&gt;" in page
    with (folder / "tables/populations.csv").open() as file:
        assert {row["state"] for row in csv.DictReader(file)} == {NAMES[0], f"'{NAMES[1]}", NAMES[2]}
    assert "[bold]" in repr(analysis)


def test_the_page_works_offline_in_a_browser(hostile, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    page = shutil.copy(hostile[1] / "report.html", tmp_path)
    assert not re.search(r"(src|href)=\"(https?:)?//", (tmp_path / "report.html").read_text())
    # A probe, added to our copy only, reports what the browser made of the page.
    probe = (
        "<script>onload = () => document.body.dataset.seen = [document.images.length, "
        "[...document.images].every(i => i.naturalWidth > 500), document.documentElement.scrollWidth <= "
        "innerWidth]</script>"
    )
    with (tmp_path / "report.html").open("a") as file:
        file.write(probe)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    flags += ["--no-sandbox"] * (os.geteuid() == 0) + [
        f"--user-data-dir={tmp_path / 'profile'}",
        "--window-size=600,900",
        "--dump-dom",
    ]
    dom = subprocess.run([browser, *flags, f"file://{page}"], capture_output=True, text=True, timeout=120).stdout
    assert 'data-seen="6,true,true"' in dom and "<title>xtram: Populations at 300 K</title>" in dom
    assert dom.index("Verdict: ") < dom.index("<table") < dom.index("<img")


def test_the_files_hold_the_numbers(well_run, tmp_path):
    analysis = analyze(well_run, out=tmp_path)
    assert json.loads((tmp_path / "results.json").read_text()) == analysis.to_dict()
    with (tmp_path / "tables/populations.csv").open() as file:
        assert [float(row["population"]) for row in csv.DictReader(file)][:2] == analysis.populations.tolist()
    figures = sorted((tmp_path / "figures").iterdir())
    assert [path.stem for path in figures] == [
        "convergence",
        "heat-capacity",
        "lag-scan",
        "melting-curve",
        "overlap",
        "paths",
        "surface",
    ]
    assert all(image.imread(path).std() > 0.05 for path in figures)


def test_a_report_replaces_only_a_report(alanine_run, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="not from an xtram report"):
        analyze(alanine_run, out=tmp_path)
    (tmp_path / "report.html").rename(tmp_path / "notes.html")
    analyze(alanine_run, out=tmp_path)
    assert (tmp_path / "figures/ramachandran.png").exists()
    (tmp_path / "windows").mkdir()
    analyze(write_umbrella(tmp_path / "windows", "colvar", 200), temperature="300K", energy_unit="kJ/mol", out=tmp_path)
    assert not (tmp_path / "figures/ramachandran.png").exists() and (tmp_path / "notes.html").read_text() == "mine"


def test_every_plot_takes_axes_and_labels_them_with_units(tmp_path, well_run):
    analysis = analyze(
        xtram_workflows.run(
            model(protocol="random-swapping", swap_interval="1000 steps", length="60000 steps"), tmp_path
        )
    )
    for name in set(plots.__all__) - {"timescales", "chapman_kolmogorov"}:  # which need crossings in the cold
        _, mine = pyplot.subplots()
        assert getattr(plots, name)(analysis, mine) is mine
        assert mine.has_data() and all(label.endswith(")") for label in (mine.get_xlabel(), mine.get_ylabel()))
    assert np.array_equal(plots.settling(analysis).lines[0].get_ydata(), analysis.results["xtram"].settling.curve)
    pyplot.close("all")
    with pytest.raises(InputError, match="random swapping"):
        plots.settling(analyze(well_run))


@pytest.mark.parametrize("starts_right", [0.0, 0.5])
def test_columns_that_the_verdict_does_not_vouch_for_are_named(starts_right, tmp_path):
    """Two equal states, which only the hot walkers cross between. MBAR believes where the cold ones started."""
    is_hot = np.arange(20) >= 10
    flips = (np.random.default_rng(0).random((20, 500)) < 0.2) & is_hot[:, None]
    flips[:, 0] = np.arange(20) < 10 * starts_right
    rows = [
        f"{walker},{time},{400 if is_hot[walker] else 300},0,{'AB'[state]}"
        for (walker, time), state in np.ndenumerate(np.cumsum(flips, axis=1) % 2)
    ]
    (tmp_path / "walks.csv").write_text("\n".join(["walker,time,temperature,energy (kJ/mol),state", *rows]) + "\n")
    analysis = analyze(tmp_path / "walks.csv")
    assert analysis.intervals[0, 0] < 0.5 < analysis.intervals[0, 1]
    assert ("The verdict is on xTRAM alone" in repr(analysis)) == (starts_right == 0)
