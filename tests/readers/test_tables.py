"""Tables, arrays and umbrella windows, as people save them."""

import numpy as np
import pytest

import xtram
from engines import ring_profile, table_rows, write_table, write_umbrella
from helpers import K
from toy import Toy, arrays
from xtram import InputError
from xtram_workflows import analyze, read
from xtram_workflows.files import text_blocks

RUN = arrays(frames=300)
HEADER = ["walker", "time", "temperature", "energy (kJ/mol)", "state"]
EXPECTED = xtram.estimate(RUN.ladder()).at(ensemble=0).populations


def text(rows=None, header=HEADER, separator=",", ending="\n"):
    return ending.join(separator.join(row) for row in [header, *(rows or table_rows(RUN))]) + ending


def grouped(row):
    return [*row[:3], f"{float(row[3]):,.4f}", row[4]]


SAVED = {
    "by time": text(table_rows(RUN, by_time=True)).encode(),
    "shuffled": text(np.random.default_rng(0).permutation(table_rows(RUN)).tolist()).encode(),
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16 tabs": text(separator="\t", ending="\r\n").encode("utf-16"),
    "utf-16 without mark": text().encode("utf-16-le"),
    "code page and title": ("Étude à 300 °K, walker data\n\n" + text(ending="\r\n")).encode("cp1252"),
    "old mac": text(ending="\r").encode(),
    "decimal commas": ("sep=;\n" + text(separator=";").replace(".", ",")).encode(),
    "decimal commas in quotes": text(
        [[f'"{cell.replace(".", ",")}"' for cell in row] for row in table_rows(RUN)]
    ).encode(),
    "thousands": text([[f'"{cell}"' for cell in grouped(row)] for row in table_rows(RUN)]).encode(),
    "thousands with points": text(list(map(grouped, table_rows(RUN))), separator=";")
    .translate(str.maketrans(".,", ",."))
    .encode(),
    "empty rows": text().replace("\n", "\n\n,,,,\n", 5).encode(),
    "trailing separators": text(ending=",,\n").encode(),
    "no final line end": text().rstrip().encode(),
    "case and brackets": text(
        header=["Walker", "TIME [ps]", "Temperature [K]", "Energy [kJ mol-1]", " State "]
    ).encode(),
    "columns of text": ("# " + text(separator="   ")).encode(),
    "unit after a bar": text(header=["replica", "time/ps", "temperature/K", "energy_kJ_mol", "state"]).encode(),
    "named walkers": text([[f"rep{row[0]}", *row[1:]] for row in table_rows(RUN)]).encode(),
    "celsius": text(
        [[*row[:2], f"{float(row[2]) - 273.15:.2f}", *row[3:]] for row in table_rows(RUN)],
        [*HEADER[:2], "temperature (°C)", *HEADER[3:]],
    ).encode(),
    "walkers spelt loosely": text(
        [[["rep ", "Rep\xa0", "REP  "][k % 3] + row[0], *row[1:]] for k, row in enumerate(table_rows(RUN))]
    ).encode(),
    "joined files": (text(table_rows(RUN)[:500]) + text(table_rows(RUN)[500:])).encode(),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_however_it_was_saved(tmp_path, name):
    (tmp_path / "data.csv").write_bytes(SAVED[name])
    analysis = analyze(tmp_path / "data.csv", lag="0.5 ps")
    assert analysis.populations == pytest.approx(EXPECTED, abs=1e-5)
    assert (analysis.to_dict()["frames"], analysis.to_dict()["warnings"]) == (1200, [])


@pytest.mark.parametrize("size", [7, 64, 1001])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_blocks_never_split_a_line_or_a_character(tmp_path, size, encoding):
    (tmp_path / "a.txt").write_bytes(("é€x\r\n" * 300).encode(encoding))
    blocks = list(text_blocks(tmp_path / "a.txt", size))
    assert "".join(blocks) == "é€x\n" * 300 and all(block.endswith("\n") for block in blocks)


@pytest.mark.parametrize("lost", [2, 4, 9, 15])
def test_a_table_cut_off(tmp_path, lost):
    order = [0, 1, 2, 4, 3]
    (tmp_path / "data.csv").write_text(
        text([[row[k] for k in order] for row in table_rows(RUN)], [HEADER[k] for k in order])[:-lost]
    )
    recording = read(tmp_path / "data.csv")
    assert sum(map(len, recording.ensembles)) == 1199 and "cut off" in recording.warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (text().replace(" (kJ/mol)", ""), {}, "--energy-unit"),
        (text(), {"energy_unit": "kcal/mol"}, "in kJ/mol, but --energy-unit says kcal/mol"),
        (text().replace("kJ/mol", "hartree"), {}, "hartree"),
        (text().replace("temperature", "heat"), {}, "no column temperature"),
        (text().replace("time", "energy"), {}, "two columns"),
        (text() + "0,999,300,oops,1\n", {}, "row 1201: the energy 'oops'"),
        (text() + "0,999,300,,1\n", {}, "row 1201: the energy ''"),
        (text() + "0,999,300,nan,1\n", {}, "record 1201 is nan"),
        (text() + "0,999,300,-1500,1000000000\n", {}, "to 999999"),
        (text() + "0,0,300,-1500,1\n", {}, "same walker and time"),
        (text().replace(".", ","), {}, "decimal commas"),
        (text([[*row[:2], row[3][1:], *row[3:]] for row in table_rows(RUN)]), {}, "instantaneous"),
        (text([[*row, row[3][1:]] for row in table_rows(RUN)], [*HEADER, "volume"]), {}, "--pressure"),
        (text(header=["walker", "index", *HEADER[2:]]), {"lag": "1 ps"}, "in frames"),
        (",".join(HEADER), {}, "no rows"),
        ("", {}, "Cannot tell"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_what_is_wrong_or_missing_is_named(tmp_path, content, options, words):
    (tmp_path / "data.csv").write_text(content)
    with pytest.raises(InputError, match=words):
        analyze(tmp_path / "data.csv", **options)


def test_volumes_add_their_work(tmp_path):
    volumes = np.random.default_rng(0).uniform(100, 110, 1200)
    rows = [
        [*row[:3], f"{float(row[3]) - 5 * 0.0602214076 * v:.6f}", row[4], f"{1000 * v:.4f}"]
        for row, v in zip(table_rows(RUN), volumes, strict=True)
    ]
    (tmp_path / "data.csv").write_text(text(rows, [*HEADER, "volume (Å^3)"]))
    assert analyze(tmp_path / "data.csv", pressure="5bar").populations == pytest.approx(EXPECTED, abs=1e-5)


def test_states_by_name(tmp_path):
    names = ["s10", "s2", "folded, α"]
    (tmp_path / "data.csv").write_text(text([[*row[:4], f'"{names[int(row[4])]}"'] for row in table_rows(RUN)]))
    analysis = analyze(tmp_path / "data.csv")
    assert analysis.states == names[::-1] and analysis.populations == pytest.approx(EXPECTED[::-1], abs=1e-5)


@pytest.mark.parametrize("layout", ["stacked", "numbered", "reduced"])
def test_npz(tmp_path, layout):
    parts = {"states": RUN.states, "ensembles": RUN.ensembles} | (
        {"reduced_energies": RUN.reduced} if layout == "reduced" else {"energies": RUN.energies}
    )
    if layout == "numbered":
        parts = {f"{name}_{walker}": array[walker] for name, array in parts.items() for walker in range(4)}
    np.savez(
        tmp_path / "data.npz",
        **parts,
        **({} if layout == "reduced" else {"temperatures": RUN.temperatures, "energy_unit": "reduced"}),
    )
    assert analyze(tmp_path / "data.npz").populations == pytest.approx(EXPECTED, abs=1e-6)


def test_npz_never_unpickles(tmp_path):
    np.savez(tmp_path / "data.npz", states=np.array([[0, 1], [1]], dtype=object))
    with pytest.raises(InputError, match="Python objects"):
        read(tmp_path / "data.npz")


def test_pytram_with_one_energy(tmp_path):
    for walker in range(4):
        own = RUN.energies[walker] / RUN.temperatures[RUN.ensembles[walker]]
        np.savetxt(
            tmp_path / f"traj{walker}.dat",
            np.column_stack([RUN.states[walker], RUN.ensembles[walker], own]),
            "%d %d %.10f",
        )
    with pytest.raises(InputError, match="--temperatures"):
        read(tmp_path)
    np.savetxt(tmp_path / "kT.dat", RUN.temperatures)
    assert analyze(tmp_path).populations == pytest.approx(EXPECTED, abs=1e-6)


def test_labels_from_a_file_or_arrays(tmp_path):
    table, merged = write_table(tmp_path / "data.csv", RUN), np.minimum(RUN.states, 1)
    np.savetxt(tmp_path / "columns.txt", merged.T, "%d")
    np.save(tmp_path / "rows.npy", merged)
    (tmp_path / "long.csv").write_text(
        "walker,state\n" + "".join(f"{w},{s}\n" for w, row in enumerate(merged) for s in row)
    )
    for labels in (merged, tmp_path / "columns.txt", tmp_path / "rows.npy", tmp_path / "long.csv"):
        assert np.array_equal(analyze(table, labels=labels).assignments, merged)
    with pytest.raises(InputError, match="4 walkers of 299 frames"):
        analyze(table, labels=merged[:, 1:])


@pytest.mark.parametrize("kind", ["plain", "xvg", "colvar"])
def test_umbrella_windows_give_the_exact_profile(tmp_path, kind):
    metadata, options = write_umbrella(tmp_path, kind), {"temperature": "300 K", "energy_unit": "kJ/mol"}
    for missing in options:
        with pytest.raises(InputError, match=missing.replace("_", "-")):
            read(metadata, **{key: value for key, value in options.items() if key != missing})
    if kind == "plain":
        with pytest.raises(InputError, match="--period"):
            read(metadata, **options)
        options["period"] = "360"
    analysis = analyze(tmp_path, **options)
    exact = np.exp(-ring_profile(np.arange(-179.95, 180, 0.1))).reshape(36, -1).sum(axis=1)
    assert (np.abs(analysis.populations - exact / exact.sum()) < np.diff(analysis.intervals).ravel()).all()
    assert analysis.verdict.status == "ok"


def test_umbrella_constants_per_radian_and_a_restarted_colvar(tmp_path):
    options = {"temperature": "300 K", "energy_unit": "kJ/mol"}
    metadata = write_umbrella(tmp_path, "xvg", 50)
    expected = read(metadata, **options).reduced_energies
    metadata.write_text(metadata.read_text().replace("0.0076154355", "25"))
    with pytest.raises(InputError, match="--per-radian"):
        read(metadata, **options)
    assert np.array(read(metadata, per_radian=True, **options).reduced_energies) == pytest.approx(np.array(expected))
    metadata = write_umbrella(tmp_path, "colvar", 50)
    with (tmp_path / "window6.dat").open("a") as file:
        file.write("#! FIELDS time extra chi\n9.0 7 0.125\n9.2 7 0.25\n")
    assert read(metadata, **options).features["chi"][6][-2:].tolist() == pytest.approx([0.125, 0.25])
    assert len(read(metadata, **options).ensembles[6]) == 47


def test_umbrella_in_two_dimensions_and_at_two_temperatures(tmp_path):
    rng = np.random.default_rng(0)
    rows = np.column_stack([np.arange(50), rng.normal(1, 0.1, 50), rng.normal(2, 0.1, 50)])
    np.savetxt(tmp_path / "a.dat", rows)
    (tmp_path / "meta").write_text("a.dat 1 2 10 20\na.dat 1.1 2.1 10 20\n")
    flat = read(tmp_path / "meta", temperature="300K", energy_unit="kJ/mol").reduced_energies[0][:, 1]
    assert flat * K * 300 == pytest.approx(5 * (rows[:, 1] - 1.1) ** 2 + 10 * (rows[:, 2] - 2.1) ** 2)
    (tmp_path / "meta").write_text("a.dat 1 10 0 300\na.dat 1.1 10 0 320\n")
    heated = read(tmp_path / "meta", energy_unit="kJ/mol").reduced_energies[0][:, 1]
    assert heated * K * 320 == pytest.approx(5 * (rows[:, 1] - 1.1) ** 2 + rows[:, 2])


def test_random_swapping_in_a_table_is_marked_by_the_user(tmp_path):
    table = write_table(tmp_path / "data.csv", Toy().sample(300, swap=10)[0])
    assert set(analyze(table, protocol="random-swapping").results) == {"xtram"}


@pytest.mark.parametrize("header", ["", "Unnamed: 0", "frame_no", "t_ns"])
def test_a_column_that_counts_is_no_coordinate(tmp_path, header):
    x = np.random.default_rng(0).choice([-1, 1], 100).repeat(20) + np.random.default_rng(1).normal(0, 0.1, 2000)
    rows = [f"{k},0,300,0.5,{value},{-value}" for k, value in enumerate(x)]
    (tmp_path / "t.csv").write_text("\n".join([f"{header},walker,temperature,energy,phi_1,phi_2", *rows]))
    analysis = analyze(tmp_path / "t.csv", energy_unit="kJ/mol", states="tica", clusters=2)
    assert sorted(analysis.populations) == pytest.approx(sorted([np.mean(x > 0), np.mean(x < 0)]), abs=0.03)
    assert analysis.coordinate("phi_2")[0] == pytest.approx(-x)


@pytest.mark.parametrize("tail", ["3.0 0.2", "3.0 0.25 1.", "3.0 0.2\0\0\0\0", "3.0 0.2\n"])
def test_half_a_line_before_a_restart(tmp_path, tail):
    header = "#! FIELDS time x wall.bias\n"
    (tmp_path / "COLVAR").write_text(f"{header}0 0.1 1\n1 0.3 2\n2 0.2 0\n{tail}{header}3 0.4 4\n4 0.5 5\n")
    recording = read(tmp_path, temperature="1 kT")
    assert recording.reduced_energies[0][:, 0].tolist() == [1, 2, 0, 4, 5]
