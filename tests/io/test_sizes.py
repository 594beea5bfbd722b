"""A file beyond its limit is refused before it can fill the memory."""

import gzip
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

from tests.support.solver_kit import openfast_of, solver_of, write_model
from windtail.core.errors import WindtailError
from windtail.io.tables import read_table
from windtail.io.text import Limit, read_bytes
from windtail.io.yaml_files import read_yaml
from windtail.solvers.logs import log_beside


def megabytes_to_refuse(read, path, message):
    tracemalloc.start()
    try:
        with pytest.raises(WindtailError, match=message):
            read(path)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("read", "size", "message"),
    [
        (read_table, 2_000_000_000, "holds over 1,000 MB, which is the limit for a table"),
        (read_table, 900_000_000, "has a line of over 1 MB"),
        (read_yaml, 20_000_001, "holds over 20 MB, which is the limit for a study or a site"),
    ],
)
def test_a_large_file_is_not_read(tmp_path, read, size, message):
    with (tmp_path / "a").open("wb") as file:
        file.truncate(size)
    assert megabytes_to_refuse(read, tmp_path / "a", message) < 10


@pytest.mark.parametrize(("line", "message"), [(b"1,", "a line of over 1 MB"), (b"1\n", "over 10,000,000 lines")])
def test_a_gzipped_file_is_measured_unpacked(tmp_path, line, message):
    (tmp_path / "a.gz").write_bytes(gzip.compress(line * 1_000_000) * 1000)
    assert megabytes_to_refuse(read_table, tmp_path / "a.gz", message) < 20


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_at_the_limit_is_read(tmp_path, pack):
    limit, data = Limit("a test", 2, 1, "shorten it"), (b"1" * 999_999 + b"\n") * 2
    (tmp_path / "a").write_bytes(pack(data))
    assert read_bytes(tmp_path / "a", limit) == data
    (tmp_path / "a").write_bytes(pack(data + b"1"))
    with pytest.raises(WindtailError, match="holds over 2 MB"):
        read_bytes(tmp_path / "a", limit)


def test_a_workbook_is_measured_unpacked(tmp_path):
    pytest.importorskip("openpyxl")
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as book:
        book.writestr("sheet.xml", "")
        book.filelist[0].file_size = 600_000_000
    with pytest.raises(WindtailError, match="holds over 500 MB"):
        read_table(tmp_path / "a.xlsx")


def with_long_line(path, megabytes):
    """It is sparse after its first two megabytes."""
    with path.open("ab") as file:
        file.write(b"1 " * 1_000_000)
        file.truncate(megabytes * 1_000_000)


@pytest.mark.parametrize(
    ("name", "megabytes", "message"),
    [
        ("main.fst", 2000, "over 5 MB"),
        ("elasto.dat", 4, "line of over 1 MB"),
        ("foils/tip.dat", 2000, "over 200 MB"),
        ("hull/body.1", 2000, "over 1,000 MB"),
        ("hull/body.1", 900, "line of over 1 MB"),
    ],
)
def test_a_model_s_file(tmp_path, name, megabytes, message):
    openfast_of(write_model(tmp_path))  # so that its imports are not counted
    with_long_line(tmp_path / name, megabytes)
    assert megabytes_to_refuse(openfast_of, tmp_path, f"{name.rpartition('/')[2]} .*{message}") < 20


def test_a_folder_of_inputs(tmp_path):
    (tmp_path / "old runs").mkdir()
    for number in range(3):
        with_long_line(tmp_path / f"old runs/{number}.outb", 800)
    solver = {"kind": "command", "inputs": ["old runs"], "run": ["true"], "output": "out.csv"}
    assert megabytes_to_refuse(lambda folder: solver_of(folder, solver), tmp_path, "old runs holds over 2,000 MB") < 20


def test_a_log(tmp_path):
    with_long_line(tmp_path / "run.log", 2000)
    assert megabytes_to_refuse(log_beside, tmp_path / "run.outb", "run.log holds over 200 MB") < 20


@pytest.mark.slow
def test_a_hindcast_of_28_mb_is_read_in_under_350_mb(tmp_path):
    """With Python and its libraries. Keeping each cell as a text of its own takes over 400 MB."""
    hours, names = 350_000, ["u10", "hs", "tp", *(f"other{number}" for number in range(8))]
    values = np.random.default_rng(1).uniform(2, [12] * 3 + [99] * 8, (hours, len(names))).round(2)
    pd.DataFrame(values, pd.date_range("1980", periods=hours, freq="h", name="time"), names).to_csv(tmp_path / "a.csv")
    program = "from windtail import read_hindcast; read_hindcast('a.csv'); print(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    peak_kb = int(status.partition("VmHWM:")[2].split()[0])
    assert (tmp_path / "a.csv").stat().st_size > 28e6 and peak_kb < 350_000
