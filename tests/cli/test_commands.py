import json
import re
import subprocess
import sys

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from helpers import ROOT, command, one_message
from xtram_workflows.cli._main import app


def test_init_run_status_analyze_export(tmp_path):
    def do(*arguments):
        done = command(*arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done

    do("init", "remd")
    study = tmp_path / "study.toml"
    study.write_text(study.read_text().replace('"10 ns"', '"10 ps"').replace('repeats = "auto"', ""))
    progress = do("run", "study.toml", "--out", "run").stderr
    assert all(words in progress for words in ("ns/day", "left", "accepted"))
    assert (tmp_path / "run/study.toml").read_text() == study.read_text()
    assert "finished" in do("status", "run").stdout
    report = json.loads(
        do("analyze", "run", "--temperature", "310K", "--lag", "1ps", "--json", "--out", "report").stdout
    )
    assert (report["temperature"], report["walkers"], report["frames"], report["states"]) == (
        310,
        4,
        80,
        ["I", "II", "III", "IV"],
    )
    assert set(report["estimates"]) == {"xtram", "mbar"} and np.shape(report["estimates"]["xtram"]["intervals"]) == (
        4,
        2,
    )
    assert report["verdict"]["status"] in ("doubtful", "unreliable") and report["verdict"]["reasons"]
    table = do("analyze", "run").stdout
    assert all(words in table for words in ("Populations at 300 K", "counting", "Verdict: ", "No walker visited"))
    do("export", "run", "--by", "walker", "--out", "walkers")
    assert (tmp_path / "walkers/walker-003.xtc").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "none.toml", "--out", "run"], "Cannot read none.toml"),
        (["analyze", "nothing"], "There is no nothing"),
        (["analyze", ".", "--temperature", "300 C"], "not a unit of temperature"),
        (["analyze", ".", "--states", "basin"], "'basins'"),
        (["status", "."], "not an xtram run"),
        (["init", "rmd"], "Choose from"),
        (["export", ".", "--by", "time", "--out", "x"], "'temperature', 'walker'"),
    ],
)
def test_a_mistake_exits_2_with_one_message(tmp_path, arguments, words):
    done = command(*arguments, cwd=tmp_path)
    assert words in one_message(done) and done.stdout == "" and not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    code = "import sys, xtram_workflows.cli._main; print(*{'numpy', 'openmm', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == ""


def test_the_wheel_runs_the_demo_from_another_folder(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", tmp_path / "site", ROOT],
        check=True,
        capture_output=True,
    )
    code = (
        "import sys; sys.path.insert(0, 'site'); import xtram_workflows.cli._main as m; assert 'site' in "
        "m.__file__; m.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "demo", "--length", "40ps", "--seed", "3", "--json"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert list(report) == ["random-swapping", "remd", "flattened"] and list(
        report["random-swapping"]["estimates"]
    ) == ["xtram"]
    assert all(
        one["frames"] >= 160 and sum(one["estimates"]["xtram"]["populations"]) == pytest.approx(1)
        for one in report.values()
    )
    assert (tmp_path / "xtram-demo/figures/remd-ramachandran.png").exists() and (
        tmp_path / "xtram-demo/report.html"
    ).exists()
    assert {path.name for path in (tmp_path / "site").iterdir() if "dist-info" not in path.name} == {
        "bin",
        "xtram",
        "xtram_systems",
        "xtram_workflows",
    }


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_help_names_values_by_what_they_are(name):
    text = CliRunner().invoke(app, [name, "--help"]).output
    assert "Usage:" in text and not re.search(r"<(str|int|float|path)|\b(TEXT|INTEGER|FLOAT)\b", text)
    if name == "analyze":
        target = text[text.index("The target:") : text.index("Questions")]
        assert "--temperature TEMP" in target and "--lag" not in target
        assert "--lag TIME" in text and "--states [basins|conformers|grid|tica|labels]" in text
