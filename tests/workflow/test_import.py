"""Runs that were made elsewhere."""

import itertools
import shutil

import pandas as pd
import pytest

import windtail
from tests.support import stand_in_solver
from tests.support.study_folder import ROOT
from windtail.planning.campaign import open_campaign

RUNS = [
    (wind, hs, 10, "operating" if wind < 25 else "parked", seed)
    for wind, hs, seed in itertools.product((10, 20, 30), (3, 9), (1, 2))
]


def table_of_files(bench, runs=RUNS):
    folder = bench.folder / "old runs"
    folder.mkdir(exist_ok=True)
    rows = []
    for run in runs:
        name = "-".join(map(str, run)) + ".csv"
        stand_in_solver.main(*run, 60, 600, folder / name)
        rows.append((*run[:4], f"old runs\\{name}", pd.read_csv(folder / name).query("Time >= 60").tower.max()))
    return pd.DataFrame(rows, columns=["wind_speed", "hs", "tp", "state", "file", "tower"])


def bring(bench, table, **options):
    table.to_csv(bench.folder / "runs.csv", index=False)
    campaign = open_campaign(bench.folder / bench.save(), bench.folder / "results")
    return campaign.import_runs(bench.folder / "runs.csv", **options)


def test_files_and_their_maxima_give_the_same_result_with_no_solver(bench):
    del bench.study["solver"]
    bench.study["methods"]["ecm"] = {"points": 6}
    table = table_of_files(bench)
    table.drop(columns="tower").to_csv(bench.folder / "runs.csv", index=False)
    assert "12 runs imported" in bench.call("windtail", "import", bench.save(), "runs.csv")
    assert "ecm is left out" in bench.step_through()
    from_files = bench.extremes()
    assert list(from_files.method) == ["flta"] and bench.runs().imported.all()
    assert list(bench.runs()["max"]) == list(table.tower)

    bench.study["name"] = "maxima"
    assert bench.plan()["runs"]["stored"] == 0
    bring(bench, table.drop(columns="file"))
    bench.step_through()
    pd.testing.assert_frame_equal(bench.extremes(), from_files)


def test_only_the_missing_runs_are_made(bench):
    bench.study["solver"]["units"] = {"tower": "kN-m"}
    bring(bench, table_of_files(bench, RUNS[:5]))
    assert bench.plan()["runs"] == {"needed": 12, "stored": 5, "to_run": 7}
    bench.step_through()
    assert len(bench.calls()) == 7
    assert list(bench.runs().imported) == [True] * 5 + [False] * 7


def test_importing_twice_changes_nothing_and_a_correction_can_replace(bench):
    table = table_of_files(bench).drop(columns="file")
    table.loc[1, "tower"] = table.tower[0]  # equal by chance, and still two runs
    assert bring(bench, table).added == 12
    files = {path: path.read_bytes() for path in bench.folder.glob("results/store/imported/probe/*.runs")}
    again = bring(bench, table[::-1])
    assert (again.added, again.known) == (0, 12)
    assert files == {path: path.read_bytes() for path in bench.folder.glob("results/store/imported/probe/*.runs")}
    table.loc[0, "tower"] = 77
    assert bring(bench, table).others == 1
    bring(bench, table, replace=True)
    runs = windtail.read_runs(bench.folder / "study.yaml", bench.folder / "results")
    assert list(runs["max"]) == list(table.tower)


def test_a_unit_in_the_heading_is_converted(bench):
    table = table_of_files(bench).drop(columns="file")
    bench.study["responses"]["tower"]["unit"] = "kN-m"
    bring(bench, table.rename(columns={"tower": "Tower [MN-m]"}))
    runs = windtail.read_runs(bench.folder / "study.yaml", bench.folder / "results")
    assert list(runs["max"]) == pytest.approx(list(1000 * table.tower))


def test_many_files_keep_the_table_s_order_and_bad_ones_are_refused(bench):
    table = table_of_files(bench, [(10, 3, 10, "operating", seed) for seed in range(60)])
    short = bench.folder / table.file[7].replace("\\", "/")
    short.write_text("".join(short.read_text().splitlines(keepends=True)[:20]))
    table.loc[8, "file"] = shutil.copy(next((ROOT / "tests/data").rglob("nan4.outb")), bench.folder)
    tally = bring(bench, table)
    assert tally.added == 58
    assert ["ends at" in cause or "NaN" in cause for cause in tally.refused.values()] == [True, True]
    bench.study["methods"]["flta"]["seeds"] = 58
    runs = windtail.read_runs(bench.folder / bench.save(), bench.folder / "results")
    assert list(runs["max"]) == list(table.tower.drop([7, 8]))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.assign(file="nowhere.outb"), "line 2: file 'nowhere.outb' is not a file"),
        (lambda table: table.assign(file=table.file[0]), "more than once"),
        (lambda table: table.drop(columns=["file", "tower"]), "a column 'tower'"),
        (lambda table: table.drop(columns="file").assign(tower=-9999), "failed run"),
    ],
)
def test_a_faulty_table_imports_nothing(bench, spoil, message):
    with pytest.raises(windtail.WindtailError, match=message):
        bring(bench, spoil(table_of_files(bench)))
    assert bench.plan()["runs"]["stored"] == 0


@pytest.mark.parametrize("window", [{"duration": 300}, {"transient": 0}])
def test_runs_cut_from_another_window_are_not_used(bench, window):
    bring(bench, table_of_files(bench))
    bench.study["simulation"] = window
    assert bench.plan()["runs"]["stored"] == 0
    assert any("12 imported runs" in note for note in bench.plan()["notes"])


def test_a_damaged_import_stops_the_study_until_it_is_imported_again(bench):
    table = table_of_files(bench)
    bring(bench, table)
    stored = next(bench.folder.glob("results/store/imported/probe/*.runs"))
    stored.write_bytes(stored.read_bytes()[:-9])
    with pytest.raises(windtail.WindtailError, match="import the runs again"):
        bench.plan()
    assert bring(bench, table).added == 12
    assert bench.plan()["runs"]["to_run"] == 0


def test_a_corrected_unit_is_another_run(bench):
    table = table_of_files(bench).drop(columns="file")
    bench.study["responses"]["tower"]["unit"] = "kN-m"
    values = []
    for unit in ("kN-m", "MN-m"):
        bring(bench, table.rename(columns={"tower": f"tower [{unit}]"}), replace=True)
        bench.step_through()
        values.append(bench.extremes().value[0])
    assert values[1] == pytest.approx(1000 * values[0], rel=1e-6)


def test_runs_that_contradict_their_rows_are_warned_of(bench):
    bench.study["responses"] = {"tower": {"channel": "TwrBsMyt"}}
    file = ROOT / "tests/data/monopile_12ms.outb"
    true = pd.DataFrame([{"wind_speed": 12, "hs": 2.5, "tp": 8, "state": "operating", "file": file}])
    assert bring(bench, true).doubted == {} and bench.plan()["warnings"] == []
    (doubt,) = bring(bench, true.assign(wind_speed=30, hs=9, state="parked"), replace=True).doubted.values()
    assert all(word in doubt for word in ("mean wind is 12", "not 9", "makes power"))
    assert doubt in bench.plan()["warnings"][0]

    extremes = table_of_files(bench).drop(columns="file")
    extremes.loc[3, "tower"] *= 1000
    assert [label.rpartition(", ")[2] for label in bring(bench, extremes, replace=True).doubted] == ["line 5"]
