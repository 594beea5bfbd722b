"""Runs that were made elsewhere."""

import itertools
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import windtail
from tests.support import stand_in_solver
from tests.support.study_folder import ROOT
from windtail.planning.campaign import open_campaign

RUNS = [
    (wind, hs, 10, "operating" if wind < 25 else "parked", seed)
    for wind, hs, seed in itertools.product((10, 20, 30), (3, 9), (1, 2))
]


def table_of_files(project, runs=RUNS):
    folder = project.folder / "old runs"
    folder.mkdir(exist_ok=True)
    rows = []
    for run in runs:
        name = "-".join(map(str, run)) + ".csv"
        stand_in_solver.main(*run, 60, 600, folder / name)
        rows.append((*run[:4], f"old runs\\{name}", pd.read_csv(folder / name).query("Time >= 60").tower.max()))
    return pd.DataFrame(rows, columns=["wind_speed", "hs", "tp", "state", "file", "tower"])


def bring(project, table, **options):
    table.to_csv(project.folder / "runs.csv", index=False)
    campaign = open_campaign(project.folder / project.save(), project.folder / "results")
    return campaign.import_runs(project.folder / "runs.csv", **options)


def test_files_and_their_maxima_give_the_same_result_with_no_solver(project):
    del project.study["solver"]
    project.study["methods"]["ecm"] = {"points": 6}
    table = table_of_files(project)
    table.drop(columns="tower").to_csv(project.folder / "runs.csv", index=False)
    assert "12 runs imported" in project.call("windtail", "import", project.save(), "runs.csv")
    assert "ecm is left out" in project.step_through()
    from_files = project.extremes()
    assert list(from_files.method) == ["flta"] and project.runs().imported.all()
    assert list(project.runs()["max"]) == list(table.tower)

    project.study["name"] = "maxima"
    assert project.plan()["runs"]["stored"] == 0
    bring(project, table.drop(columns="file"))
    project.step_through()
    pd.testing.assert_frame_equal(project.extremes(), from_files)


def test_only_the_missing_runs_are_made(project):
    project.study["solver"]["units"] = {"tower": "kN-m"}
    bring(project, table_of_files(project, RUNS[:5]))
    assert project.plan()["runs"] == {"needed": 12, "stored": 5, "to_run": 7}
    project.step_through()
    assert len(project.calls()) == 7
    assert list(project.runs().imported) == [True] * 5 + [False] * 7


def test_importing_twice_changes_nothing_and_a_correction_can_replace(project):
    table = table_of_files(project).drop(columns="file")
    table.loc[1, "tower"] = table.tower[0]  # equal by chance, and still two runs
    assert bring(project, table).added == 12
    files = {path: path.read_bytes() for path in project.folder.glob("results/store/imported/probe/*.runs")}
    again = bring(project, table[::-1])
    assert (again.added, again.known) == (0, 12)
    assert files == {path: path.read_bytes() for path in project.folder.glob("results/store/imported/probe/*.runs")}
    table.loc[0, "tower"] = 77
    assert bring(project, table).others == 1
    bring(project, table, replace=True)
    runs = windtail.read_runs(project.folder / "study.yaml", project.folder / "results")
    assert list(runs["max"]) == list(table.tower)


def test_a_unit_in_the_heading_is_converted(project):
    table = table_of_files(project).drop(columns="file")
    project.study["responses"]["tower"]["unit"] = "kN-m"
    bring(project, table.rename(columns={"tower": "Tower [MN-m]"}))
    runs = windtail.read_runs(project.folder / "study.yaml", project.folder / "results")
    assert list(runs["max"]) == pytest.approx(list(1000 * table.tower))


@pytest.mark.parametrize(
    ("top", "cell", "runs_known"),
    [
        ("tower\nm/s,m,s,MN-m", "71.4", 0),
        ("tower [MN-m]\n-,-,-,-", "71.4", 0),
        ("tower", "71.4 MN-m", 0),
        ("tower\nm/s,m,s,kNm", "71400", 1),
        ("tower\nm/s,m,s,-", "71400", 1),
        ("tower [kN-m]\n-,-,-,-", "71400", 1),
    ],
)
def test_a_unit_under_the_heading_is_converted_and_changes_no_other_key(project, top, cell, runs_known):
    project.study["responses"]["tower"]["unit"] = "kN-m"
    campaign, table = (
        open_campaign(project.folder / project.save(), project.folder / "results"),
        project.folder / "a.csv",
    )
    table.write_text(f"wind_speed,hs,tp,{top}\n10,3,10,{cell}\n")
    campaign.import_runs(table)
    runs = windtail.read_runs(project.folder / "study.yaml", project.folder / "results")
    assert list(runs["max"]) == pytest.approx([71_400])
    table.write_text("wind_speed,hs,tp,tower\n10,3,10,71400\n")
    assert campaign.import_runs(table).known == runs_known
    table.write_text("wind_speed,hs,tp,tower [kN-m]\nm/s,m,s,MN-m\n10,3,10,71.4\n")
    with pytest.raises(windtail.WindtailError, match="both in MN-m and in kN-m"):
        campaign.import_runs(table)


def test_many_files_keep_the_table_s_order_and_bad_ones_are_refused(project):
    table = table_of_files(project, [(10, 3, 10, "operating", seed) for seed in range(60)])
    short = project.folder / table.file[7].replace("\\", "/")
    short.write_text("".join(short.read_text().splitlines(keepends=True)[:20]))
    table.loc[8, "file"] = shutil.copy(next((ROOT / "tests/data").rglob("nan4.outb")), project.folder)
    tally = bring(project, table)
    assert tally.added == 58
    assert ["ends at" in cause or "NaN" in cause for cause in tally.refused.values()] == [True, True]
    project.study["methods"]["flta"]["seeds"] = 58
    runs = windtail.read_runs(project.folder / project.save(), project.folder / "results")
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
def test_a_faulty_table_imports_nothing(project, spoil, message):
    with pytest.raises(windtail.WindtailError, match=message):
        bring(project, spoil(table_of_files(project)))
    assert project.plan()["runs"]["stored"] == 0


@pytest.mark.parametrize("window", [{"duration": 300}, {"transient": 0}])
def test_runs_cut_from_another_window_are_not_used(project, window):
    bring(project, table_of_files(project))
    project.study["simulation"] = window
    assert project.plan()["runs"]["stored"] == 0
    assert any("12 imported runs" in note for note in project.plan()["notes"])


def test_a_damaged_import_stops_the_study_until_it_is_imported_again(project):
    table = table_of_files(project)
    bring(project, table)
    stored = next(project.folder.glob("results/store/imported/probe/*.runs"))
    stored.write_bytes(stored.read_bytes()[:-9])
    with pytest.raises(windtail.WindtailError, match="import the runs again"):
        project.plan()
    assert bring(project, table).added == 12
    assert project.plan()["runs"]["to_run"] == 0


def test_a_corrected_unit_is_another_run(project):
    table = table_of_files(project).drop(columns="file")
    project.study["responses"]["tower"]["unit"] = "kN-m"
    values = []
    for unit in ("kN-m", "MN-m"):
        bring(project, table.rename(columns={"tower": f"tower [{unit}]"}), replace=True)
        project.step_through()
        values.append(project.extremes().value[0])
    assert values[1] == pytest.approx(1000 * values[0], rel=1e-6)


def test_runs_that_contradict_their_rows_are_warned_of(project):
    project.study["responses"] = {"tower": {"channel": "TwrBsMyt"}}
    file = ROOT / "tests/data/monopile_12ms.outb"
    true = pd.DataFrame([{"wind_speed": 12, "hs": 2.5, "tp": 8, "state": "operating", "file": file}])
    assert bring(project, true).suspect == {} and project.plan()["warnings"] == []
    (remark,) = bring(project, true.assign(wind_speed=30, hs=9, state="parked"), replace=True).suspect.values()
    assert all(word in remark for word in ("mean wind is 12", "not 9", "makes power"))
    assert remark in project.plan()["warnings"][0]

    extremes = table_of_files(project).drop(columns="file")
    extremes.loc[3, "tower"] *= 1000
    assert [label.rpartition(", ")[2] for label in bring(project, extremes, replace=True).suspect] == ["line 5"]


@pytest.mark.parametrize(("speeds", "cut_out"), [(range(3, 26, 2), 25), (range(3, 26, 2), 24.6), ((3.5, 5, 24.5), 25)])
def test_runs_in_the_bins_of_cut_in_and_cut_out_are_used(project, speeds, cut_out):
    del project.study["solver"]
    project.study["turbine"] |= {"cut_in": 3, "cut_out": cut_out}
    project.study["methods"]["flta"] |= {"wind_speed": [3, 25, 2]}
    rows = [(wind, hs, 10, wind + hs + seed) for wind, hs, seed in itertools.product(speeds, (3, 9), (1, 2))]
    bring(project, pd.DataFrame(rows, columns=["wind_speed", "hs", "tp", "tower"]))
    assert project.plan()["runs"]["stored"] == len(rows)


@pytest.mark.parametrize("rows", [[(25, 3, 10, 1)], [(25, 1, 5, 1), (23, 1, 5, 2)]])
def test_stray_imports_at_cut_out_do_not_move_a_finished_bin(project, rows):
    project.study["methods"]["flta"] |= {"wind_speed": [23, 25, 2], "hs": [3, 3, 6]}
    project.step_through()
    bring(project, pd.DataFrame(rows, columns=["wind_speed", "hs", "tp", "tower"]))
    assert project.plan()["runs"]["to_run"] == 0


def test_every_unused_column_is_named_and_a_status_is_the_state(project):
    table = "Wind speed (10 m),Hs,Tp,Status,Azimuth,id,tower\n" + "".join(f"20,5,10,parked,0,{n},5{n}\n" for n in "123")
    (project.folder / "runs.csv").write_text(table)
    project.study |= {"solver": None, "methods": {"cases": {"conditions": "runs.csv", "seeds": 3}}}
    said = "its columns Azimuth, id are not used, and its column Wind speed (10 m) is taken as the wind at the hub"
    assert said in project.call("windtail", "import", project.save(), "runs.csv")
    assert project.plan()["stop"].count("- wind-not-at-hub: ") == 2
    project.study["acknowledge"] = ["wind-not-at-hub"]
    assert sum("its columns Azimuth, id are not used" in warning for warning in project.plan()["warnings"]) == 2
    project.step_through()
    assert project.runs().state.tolist() == ["parked"] * 3

    (project.folder / "runs.csv").write_text("Wind speed (90 m),Hs,Tp,id,tower\n20,5,10,1,51\n20,5,10,2,52")
    assert "its column id is not used" in project.call("windtail", "import", project.save(), "runs.csv", "--replace")
    assert not project.plan()["warnings"]


def scattered_up_to(project, highest_wind):
    """Each ten-minute maximum is Gumbel's, with the mode 5 U and the scale 3. The turbine was never seen parked."""
    random = np.random.default_rng(3)
    rows = (f"{wind},{random.gumbel(5 * wind, 3):.3f}\n" for wind in random.uniform(0.5, highest_wind, 600).round(2))
    (project.folder / "runs.csv").write_text("".join(["wind_speed,tower\n", *rows]))
    site = {"height": "hub", "wind": {"shape": 2, "scale": 9}}
    project.study |= {"solver": None, "site": site, "methods": {"imported": {}}, "return_periods": [1]}
    project.call("windtail", "import", project.save(), "runs.csv")
    return project.step_through()


def test_maxima_at_scattered_winds_give_a_long_term_value(project):
    printed = scattered_up_to(project, 25)
    grid = np.arange(0.005, 25, 0.01)
    weights = 0.01 * stats.weibull_min.pdf(grid, 2, scale=9)
    exact = optimize.brentq(lambda x: weights @ -np.expm1(-6 * np.exp((5 * grid - x) / 3)) - 1 / 8766, 100, 200)
    found = project.extremes().iloc[0]
    assert found.value == pytest.approx(exact, rel=0.04) and found.low < exact < found.high and found.runs == 600
    assert "No run is parked, so that 0.04" in printed and "extrapolated there" not in printed


def test_winds_that_scattered_maxima_do_not_reach_are_named(project):
    assert "The fit is extrapolated there" in scattered_up_to(project, 21)
    uncovered = pd.read_csv(project.results / "tables/imported.uncovered.csv")
    assert uncovered.wind_speed.min() == pytest.approx(23, abs=0.6)
    assert uncovered.probability.sum() == pytest.approx(stats.weibull_min.sf(23, 2, scale=9), rel=0.2)
