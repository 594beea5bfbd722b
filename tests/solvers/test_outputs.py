import importlib.util
import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support.solver_kit import OUTPUTS, outb
from windtail.core.errors import RunFailed, WindtailError
from windtail.solvers.outputs import read_output

HAS_TOOLBOX = importlib.util.find_spec("openfast_toolbox") is not None
CLEAN = "Time,load,pitch\n(s),(kN-m),(deg)\n0,1250.5,-0.25\n0.5,-3.75,1\n1,0.001,2\n"


def read(tmp_path, content, name="run.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_output(tmp_path / name)


def test_text_and_binary_of_one_real_run_agree():
    text, binary = read_output(OUTPUTS / "short.out"), read_output(OUTPUTS / "short.outb")
    assert (text.names, text.units) == (binary.names, binary.units)
    assert (text["RootMyb1"][1], text.unit("-ReactMYss")) == (1072, "N*m")
    np.testing.assert_allclose(text.time, binary.time, atol=1e-9)
    assert (np.abs(text.values - binary.values).max(axis=1) <= 6e-4 * np.abs(text.values).max(axis=1) + 1e-6).all()


@pytest.mark.parametrize("kind", [1, 2, 3, 4])
def test_every_kind_of_binary_output(tmp_path, kind):
    values = np.random.default_rng(kind).normal([[5e4], [0]], [[1e4], [1]], (2, 100_001))
    series = read(tmp_path, outb(kind, ["TwrBsMyt", "Wave1Elev"], ["kN-m", "m"], 60, 0.00625, values), "run.outb")
    assert (series.names, series.units) == (("TwrBsMyt", "Wave1Elev"), ("kN-m", "m"))
    np.testing.assert_allclose(series.time, 60 + 0.00625 * np.arange(100_001), atol=1e-6)
    assert (np.abs(series.values - values).max(axis=1) <= (0 if kind == 3 else 1e-5) * np.ptp(values, axis=1)).all()


def test_a_cut_or_padded_binary_file_is_refused(tmp_path):
    data = (OUTPUTS / "short.outb").read_bytes()
    for length in [0, 1, *random.Random(1).sample(range(len(data)), 40)]:
        with pytest.raises(RunFailed, match="cut short"):
            read(tmp_path, data[:length], "run.outb")
    with pytest.raises(RunFailed, match="longer than its header"):
        read(tmp_path, data * 2, "run.outb")


def test_a_damaged_header_gives_a_message_or_a_series(tmp_path):
    data, draw, refused = (OUTPUTS / "short.outb").read_bytes(), random.Random(2), 0
    for _ in range(200):
        at = draw.randrange(180)
        try:
            series = read(tmp_path, data[:at] + draw.randbytes(2) + data[at + 2 :], "run.outb")
            assert series.values.shape == (len(series.names), len(series.time))
        except RunFailed:
            refused += 1
    assert refused > 10


@pytest.mark.parametrize("lost", [2, 4, 30])
def test_a_text_output_cut_inside_its_last_row_is_refused(tmp_path, lost):
    with pytest.raises(RunFailed, match="cut short"):
        read(tmp_path, (OUTPUTS / "short.out").read_bytes()[:-lost], "run.out")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "   "),
        CLEAN.replace("(", "[").replace(")", "]"),
        CLEAN.replace("(", "").replace(")", ""),
        ("Time series of café run 3\n\n" + CLEAN).encode("cp1252"),
        "time [s],load [kN-m],pitch_[deg]\n" + CLEAN.split("\n", 2)[2],
        '"Time (s)","load (kN-m)","pitch (deg)"\n' + CLEAN.split("\n", 2)[2],
        "case,load (kN-m),t (ms),pitch (deg)\na,1250.5,0,-0.25\na,-3.75,500,1\na,1D-3,1000,2\n",
    ],
)
def test_csv_as_people_save_it(tmp_path, content):
    series = read(tmp_path, content)
    assert (series.names, series.units) == (("load", "pitch"), ("kN-m", "deg"))
    assert series.time.tolist() == [0, 0.5, 1]
    assert series.values.tolist() == [[1250.5, -3.75, 0.001], [-0.25, 1, 2]]


def test_random_tables_come_back_exactly(tmp_path):
    draw = random.Random(3)
    for _ in range(60):
        delimiter, decimal = draw.choice([",.", ";,", ";.", "\t.", "\t,", " ."])
        rows = [[row / 4 + 0.0625] + [draw.gauss(0, 10 ** draw.randint(-6, 9)) for _ in "ab"] for row in range(5)]
        lines = [["Time", "a", "b"], *([repr(value).replace(".", decimal) for value in row] for row in rows)]
        text = draw.choice(["", "A title\n", "\n# made by hand\n"]) + "\n".join(map(delimiter.join, lines))
        text = text.replace("\n", draw.choice(["\n", "\r\n", "\r"]))
        series = read(tmp_path, text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"])))
        assert np.vstack([series.time, series.values]).T.tolist() == rows


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table"),
        ("Time,load\n", "no table"),
        ("step,load\n0,1\n1,2\n", "called Time"),
        ("Time,load\n0,1\n1\n", "line 3"),
        ("Time,load\n0,1,5\n1,2,5\n", "decimal comma"),
        ("Time,load\n0,1\n1,*******\n", "line 3: load"),
        ("Time (years),load\n0,1\n1,2\n", "not a known unit"),
        (b"\0\1\2\3" * 9, "not a text file"),
    ],
)
def test_an_unreadable_table_names_its_fault(tmp_path, content, message):
    with pytest.raises(RunFailed, match=message):
        read(tmp_path, content)


def test_a_missing_file_fails_the_run(tmp_path):
    for name in ("a.outb", "a.csv", "a.sel"):
        with pytest.raises(RunFailed, match=f"no output file {name}"):
            read_output(tmp_path / name)


@pytest.mark.parametrize(
    "content",
    [
        "Time;x;x\n(s);(kN);(m)\n0;1,5;2\n1;3;4\n",
        '"x (kN)","x (m)","Time"\n"1.5","2","0"\n"3","4","1"\n',
        "Time\tx\tx\n(s)\t(kN)\t(m)\n0\t1.5\t2\n  \n1\t3\t4\n",
    ],
)
def test_repeated_names_stay_apart_however_the_table_is_saved(tmp_path, content):
    series = read(tmp_path, content)
    assert (series.names, series.units) == (("x", "x#2"), ("kN", "m"))
    assert series.values.tolist() == [[1.5, 3], [2, 4]]


def test_an_index_in_brackets_is_no_unit_and_repeated_names_stay_apart(tmp_path):
    series = read(tmp_path, "Time,pitch(1),x,x\n0,1,2,3\n")
    assert (series.names, series.units) == (("pitch(1)", "x", "x#2"), ("", "", ""))


def test_solvers_and_a_clean_csv_need_no_heavy_library(tmp_path):
    (tmp_path / "run.csv").write_text(CLEAN)
    code = (
        "import sys, windtail.solvers.command, windtail.solvers.openfast, windtail.solvers.outputs as outputs;"
        "outputs.read_output('run.csv'); print(*{'pandas', 'scipy', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == ""


@pytest.mark.skipif(HAS_TOOLBOX, reason="openfast_toolbox is installed")
def test_other_solvers_outputs_say_what_to_install(tmp_path):
    with pytest.raises(WindtailError, match="FLEX output, which needs openfast_toolbox") as caught:
        read(tmp_path, b"\0", "run.res")
    assert not isinstance(caught.value, RunFailed)


@pytest.fixture
def samples():
    if not HAS_TOOLBOX:
        pytest.skip("openfast_toolbox is not installed")
    folder = Path(os.path.dirname(importlib.util.find_spec("openfast_toolbox").origin), "io/tests/example_files")
    if not folder.is_dir():
        pytest.skip("this installation of openfast_toolbox has no sample files")
    return folder


def test_bladed_s_text_sample(samples):
    series = read_output(samples / "Bladed_out_ascii.$04")
    rows = np.loadtxt(samples / "Bladed_out_ascii.$04")
    assert (series.time[1], series.unit("Measured power")) == (pytest.approx(0.05), "W")
    np.testing.assert_allclose(series.values.T, rows)


def test_hawc2_s_text_and_binary_samples_agree(samples):
    one, other = read_output(samples / "HAWC2_out_ascii.sel"), read_output(samples / "HAWC2_out_bin.dat")
    np.testing.assert_allclose(one.values.T, np.loadtxt(samples / "HAWC2_out_ascii.dat")[:, 1:])
    assert (one.names, one.units) == (other.names, other.units)
    assert (np.diff(one.time) > 0).all()
    assert (np.abs(one.values - other.values).max(axis=1) <= 1e-3 * np.abs(one.values).max(axis=1) + 1e-6).all()


@pytest.mark.parametrize("name", ["FLEXOutBinV0.int", "FLEXOutBinV3.res", "Bladed_out_binary_case2.$PJ"])
def test_the_toolbox_s_other_samples_have_an_even_clock(samples, name):
    series = read_output(samples / name)
    assert series.values.shape == (len(set(series.names)), len(series.time))
    np.testing.assert_allclose(np.diff(series.time), series.time[1] - series.time[0])


def test_a_damaged_file_of_another_solver_fails_the_run(samples):
    with pytest.raises(RunFailed, match="cannot be read as Bladed"):
        read_output(samples / "Bladed_out_binary_case2_fail.$55")
