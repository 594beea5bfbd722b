import random
from types import SimpleNamespace

import numpy as np
import pytest

from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.hashing import digest
from windtail.core.series import Series
from windtail.io.atomic_files import Damaged
from windtail.store.catalog import Arrivals, Catalog, KeyIndex
from windtail.store.layout import Store
from windtail.store.records import KEY, make_keys, read_series, scan, seeds_of
from windtail.store.writer import Finished, Writer

CONDITION = Condition.of(12, 2, 8, "operating")


def run(number):
    key = make_keys([digest("inputs")], number, 256)[0]  # it ends in a zero byte, which numpy strips
    return Finished(key, CONDITION, {"a": ("kN", np.arange(6.0) + number), "b": ("m", np.full(6, -number, float))}, 0.5)


def journal(folder, count):
    writer = Writer(folder, "job", {})
    for number in range(1, count + 1):
        writer.add(run(number))
        writer.flush()
    return next(folder.glob("*.journal"))


def readable(path):
    """The runs that can be read, each checked against what was written."""
    found = []
    for record in scan(str(path))[0]:
        number = int(seeds_of(record.runs["key"])[0][0])
        try:
            a, b = record.read([0, 1])
        except Damaged:
            continue
        assert a.tolist() == [run(number).columns["a"][1].tolist()] and b.tolist() == [[-number] * 6]
        assert (record.heading.units, record.runs["hs"][0]) == (("kN", "m"), 2)
        found.append(number)
    return found


def test_a_journal_cut_anywhere_keeps_its_whole_runs(tmp_path):
    path = journal(tmp_path, 3)
    data = path.read_bytes()
    for length in range(len(data) + 1):
        path.write_bytes(data[:length])
        assert readable(path) == [1, 2, 3][: 3 * length // len(data)]


def test_a_changed_byte_anywhere_costs_one_run_and_misreads_none(tmp_path):
    path = journal(tmp_path, 3)
    data, chance = path.read_bytes(), random.Random(1)
    for place in range(len(data)):
        changed = bytearray(data)
        changed[place] ^= chance.randrange(1, 256)
        path.write_bytes(changed)
        assert readable(path) == [number for number in (1, 2, 3) if number != 1 + 3 * place // len(data)]


def test_a_finished_job_leaves_two_files_and_its_series_are_exact(tmp_path):
    values = np.array([np.float32([0.1, 0.2, 0.3]), [0.1, 1e300, 0.3]])
    with Writer(tmp_path, "job", {}) as writer:
        for number in range(1, 6):
            writer.add(run(number), Series(np.arange(3.0), ("a", "b"), ("kN", "m"), values))
            writer.flush()
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".runs", ".series"]
    catalog = Catalog([tmp_path])
    assert len(catalog.records) == 1
    assert catalog.everything.find(np.array([run(4).key, run(9).key], "S24")).tolist() == [3, -1]
    assert np.array_equal(read_series(catalog.series(run(2).key, ["b"])).values, values)
    assert catalog.series(run(2).key, ["c"]) is None


def test_arrivals_follow_a_job_through_the_sealing_of_its_journal(tmp_path):
    arrivals = Arrivals(tmp_path, (), lambda folder, name: True)

    def news():
        return {number for record in arrivals.new_records() for number in seeds_of(record.runs["key"])[0]}

    with Writer(tmp_path / "round", "job", {}) as writer:
        writer.add(run(1))
        writer.flush()
        assert (news(), news()) == ({1}, set())
        writer.add(run(2))
    assert 2 in news()
    assert news() == set()


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "format.json").write_text('{"format": 4}')
    with pytest.raises(WindtailError, match="upgrade windtail"):
        Store(tmp_path).create()


def test_keys_that_share_their_search_number_are_told_apart():
    keys = make_keys([b"same inputs"] * 3, np.array([1, 2, 5]), np.array([2, 1, 6]))
    records = [SimpleNamespace(runs=np.array([(key,)], [("key", KEY)])) for key in keys[[0, 1, 1]]]
    index = KeyIndex(records)
    assert index.find(keys).tolist() == [0, 1, -1]
    assert [len(index.holders(key)) for key in keys] == [1, 2, 0]
