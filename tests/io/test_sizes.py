"""A file beyond its limit is refused before it can fill the memory."""

import gzip
import tracemalloc
import zipfile

import pytest

from windtail.core.errors import WindtailError
from windtail.io.tables import read_table
from windtail.io.text import Limit, read_bytes
from windtail.io.yaml_files import read_yaml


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
