import pickle
import shutil
import sys
from pathlib import Path

import pytest

from tests.support import stand_in_solver
from tests.support.solver_kit import OPERATING, PARKED, changed, directory_in, keys_of, replace_in, run_of, solver_of
from windtail.core.errors import RunFailed, WindtailError

EVERY = {"operating", "parked", "calm"}
KEYS = {
    "kind": "command",
    "inputs": ["data"],
    "templates": {"control.in": {"operating": "operating.j2", "parked": "parked.j2"}},
    "variables": {"damping": 1},
    "run": ["cp", "data/result.csv", "out.csv"],
    "output": "out.csv",
}


@pytest.fixture
def folder(tmp_path):
    files = {
        "data/result.csv": "Time,load,pitch (deg)\n0,1,0\n5,2,0\n10,3,0\n",
        "data/sea.in.j2": "{{ hs }} {{ tp }} {{ wave_seed }} {{ damping }}\r\n",
        "operating.j2": "run at {{ wind_speed }} with {{ turbulence * 100 }} %\n",
        "parked.j2": "idle\n",
    }
    (tmp_path / "study" / "data").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / "study" / name).write_bytes(text.encode())
    return tmp_path / "study"


def make(folder, simulation=None, channel="load", **keys):
    return solver_of(folder, KEYS | keys, {"transient": 0, "duration": 10} | (simulation or {}), channel)


def test_the_stand_in_solver_runs(tmp_path):
    script = Path(stand_in_solver.__file__)
    values = [f"{{{{ {name} }}}}" for name in ("wind_speed", "hs", "tp", "state", "wind_seed", "transient", "duration")]
    keys = {"kind": "command", "inputs": [script], "run": [sys.executable, script.name, *values, "o.csv"]}
    series = solver_of(tmp_path, keys | {"output": "o.csv"}).simulate(run_of(OPERATING), directory_in(tmp_path / "run"))
    stand_in_solver.main("12", "2.5", "8", "operating", "11", "60", "600", tmp_path / "direct.csv")
    assert series["blade"][-1] == float((tmp_path / "direct.csv").read_text().split()[-1].split(",")[1])


def test_the_deck_holds_inputs_and_rendered_templates(folder, tmp_path):
    overrides = [{"where": {"state": "parked", "hs": [8, 9]}, "variables": {"damping": 2.50}}]
    solver = make(folder, {"turbulence": 0.14}, overrides=overrides)
    assert solver.write_deck(run_of(OPERATING), tmp_path / "a") == [["cp", "data/result.csv", "out.csv"]]
    solver.write_deck(run_of(PARKED), tmp_path / "b")
    assert (tmp_path / "a/control.in").read_text() == "run at 12 with 14 %\n"
    assert (tmp_path / "a/data/sea.in").read_bytes() == b"2.5 8 22 1\r\n"
    assert (tmp_path / "b/data/sea.in").read_bytes() == b"8 12 22 2.5\r\n"


def test_a_pickled_solver_runs_what_it_read_and_fills_in_units(folder, tmp_path):
    frozen = pickle.dumps(make(folder, units={"load": "kN", "pitch": "rad"}))
    shutil.rmtree(folder)
    series = pickle.loads(frozen).simulate(run_of(PARKED), directory_in(tmp_path / "run"))
    assert (series["load"].tolist(), series.units) == ([1, 2, 3], ("kN", "deg"))


def test_an_old_output_among_the_inputs_never_counts(folder, tmp_path):
    solver = make(folder, run=["true"], output="data/result.csv")
    with pytest.raises(RunFailed, match="no output file"):
        solver.simulate(run_of(PARKED), directory_in(tmp_path / "run"))


def test_a_short_output_is_refused(folder, tmp_path):
    with pytest.raises(RunFailed, match="ends at 10 s"):
        make(folder, {"duration": 20}).simulate(run_of(PARKED), directory_in(tmp_path / "run"))


def test_the_fingerprint_is_pinned(folder):
    """Stored runs are found by it: a new value here loses every user's runs."""
    assert make(folder).fingerprint(OPERATING, {}) == "41286f1c7d9cb295c83fe49ba82b4af3"


@pytest.mark.parametrize(
    ("name", "old", "new", "affected"),
    [
        ("parked.j2", "idle", "idle{# a comment #}", set()),
        ("operating.j2", "{{ wind_speed }}", "{{wind_speed + 0}}", set()),
        ("parked.j2", "idle", "stand", {"parked", "calm"}),
        ("parked.j2", "idle", "idle{% if hs > 5 %} high{% endif %}", {"parked"}),
        ("data/sea.in.j2", "wave_seed", "wind_seed", EVERY),
        ("data/result.csv", "0,1,0", "0,7,0", EVERY),
    ],
)
def test_which_runs_an_edit_repeats(folder, name, old, new, affected):
    before = keys_of(make(folder))
    replace_in(folder / name, old, new)
    assert changed(before, keys_of(make(folder))) == affected


@pytest.mark.parametrize(
    ("change", "affected"),
    [
        ({"channel": "pitch"}, set()),
        ({"variables": {"damping": 1.0, "spare": 3}}, set()),
        ({"simulation": {"shear": 0.2}}, set()),
        ({"simulation": {"turbulence": "A"}}, {"operating"}),
        ({"overrides": [{"where": {"wind_speed": [30, 40]}, "variables": {"damping": 2}}]}, {"parked"}),
        ({"simulation": {"duration": 5}}, EVERY),
        ({"version": 2}, EVERY),
        ({"units": {"load": "kN"}}, EVERY),
    ],
)
def test_which_runs_a_setting_repeats(folder, change, affected):
    assert changed(keys_of(make(folder)), keys_of(make(folder, **change))) == affected


@pytest.mark.parametrize(
    "source",
    [
        "{% if wind_seed < 100 %}A{{ damping }}{% endif %}",
        "{% set seed %}{{ wind_seed }}{% endset %}{% if seed|int < 100 %}A{{ damping }}{% endif %}",
    ],
)
def test_a_branch_that_placeholder_seeds_miss_is_still_hashed(folder, source):
    (folder / "data/sea.in.j2").unlink()
    (folder / "parked.j2").write_text(source)
    before = keys_of(make(folder))
    assert "parked" in changed(before, keys_of(make(folder, variables={"damping": 2})))
    (folder / "parked.j2").write_text(source + "{# a comment #}")
    assert keys_of(make(folder)) == before
    replace_in(folder / "parked.j2", "A", "B")
    assert "parked" in changed(before, keys_of(make(folder)))


def test_the_study_s_own_folder_can_be_an_input_and_can_move(folder, tmp_path):
    before = keys_of(make(folder, inputs=["."]))
    moved = folder.rename(tmp_path / "elsewhere")
    for name in ("results/store/runs", ".snakemake/log", "out.csv", "solver.log"):
        (moved / name).parent.mkdir(parents=True, exist_ok=True)
        (moved / name).write_text("new")
    (moved / "study.yaml").write_text("responses: {}\nmethods: {}\n")
    assert keys_of(make(moved, inputs=["."])) == before


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("\n{{ windspeed }}", r"parked.j2, line 2: 'windspeed' is undefined; the nearest variables are: wind_speed"),
        ("{{ time_step }}", "set simulation.time_step"),
        ("{{ hs", "parked.j2, line 1"),
        ("{{ 1 / 0 }}", "division by zero"),
        ("{{ state.__class__ }}", "unsafe"),
        ("{% include 'other' %}", "cannot include"),
        ("{{ [1, 2] | random }}", "random"),
    ],
)
def test_a_bad_template_is_explained(folder, source, message):
    (folder / "parked.j2").write_text(source)
    with pytest.raises(WindtailError, match=message):
        keys_of(make(folder))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"simulation": {"second_order": True}}, "second_order would have no effect"),
        ({"variables": {"hs": 1}}, "sets 'hs' itself"),
        ({"output": "../out.csv"}, "inside the run's folder"),
        ({"templates": {"/tmp/deck": "parked.j2"}}, "inside the run's folder"),
        ({"inputs": ["data", "data"]}, "two files would be called"),
        ({"run": ["no-such-solver"]}, "is not on PATH"),
        ({"run": ["./solver"]}, "add it to solver.inputs"),
        ({"run": ["data/result.csv"]}, "not executable"),
    ],
)
def test_a_bad_setting_is_found_before_any_run(folder, tmp_path, change, message):
    with pytest.raises(WindtailError, match=message):
        make(folder, **change).check([run_of(OPERATING)], directory_in(tmp_path / "run"), trial=True)


def test_a_program_among_the_inputs_stays_executable(folder, tmp_path):
    (folder / "go.sh").write_text("#!/bin/sh\ncp data/result.csv out.csv\n")
    (folder / "go.sh").chmod(0o755)
    solver = make(folder, inputs=["data", "go.sh"], run=["./go.sh"])
    solver.check([run_of(PARKED)], directory_in(tmp_path / "check"), trial=False)
    assert solver.simulate(run_of(PARKED), directory_in(tmp_path / "run")).names == ("load", "pitch")
