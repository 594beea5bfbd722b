"""`windtail tune` on the small model with a stand-in for OpenFAST, and once on OpenFAST itself."""

import json
import os
import signal
import subprocess
import sys

import pytest
import yaml

from tests.support.solver_kit import FIVE_MW, OPERATING, PARKED, add_keywords, replace_in, write_model
from tests.support.study_folder import ROOT, wait_for
from windtail.config.loading.study_file import load_variants
from windtail.config.site import Site
from windtail.config.turbine import Turbine
from windtail.core.conditions import Condition
from windtail.metocean.climate import climate_of
from windtail.solvers.registry import make_solver
from windtail.tuning import Options
from windtail.tuning.criterion import trial_conditions
from windtail.tuning.numerics import StudyNumerics
from windtail.tuning.text import print_findings
from windtail.tuning.tune import tuning

TUNE = [sys.executable, "-m", "windtail", "tune", "study.yaml"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = write_model(tmp_path / "project")
    add_keywords(folder / "main.fst", "InterpOrder=1 NumCrctn=0 RhoInf=0 ConvTol=1e-4")
    add_keywords(folder / "sea.dat", "WvKinFile=none")
    program = tmp_path / "openfast"
    program.write_text(f'#!/bin/sh\nexec {sys.executable} -S {ROOT}/tests/support/stepping_openfast.py "$@"\n')
    program.chmod(0o755)
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("STEP_CALLS", str(tmp_path / "calls"))
    monkeypatch.setenv("STEP_ERROR", "20")  # the swing is 1 % off the reference's at a step of 0.0232 s
    monkeypatch.chdir(folder)
    write_study(folder)
    return folder


def write_study(folder, solver=None, **keys):
    grid = {"points": 5, "time_step": 1}
    study = {
        "site": "site14",
        "turbine": FIVE_MW,
        "solver": {"kind": "openfast", "model": "main.fst", "weather": "windtail", "wind_grid": grid} | (solver or {}),
        "simulation": {"duration": 600},
        "responses": {"tower": {"channel": "TwrBsMyt"}},
        "methods": {"adaptive": {}},
        "execution": {"scratch": str(folder.parent / "scratch")},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study | keys))


def tuned(folder, **options):
    with tuning(folder / "study.yaml", Options(**options)) as tuner:
        return tuner.carry_out(tuner.start(lambda *_: None))


def paste(folder, output):
    """As the output says: its indented lines go under their headings, in place of keys of the same names."""
    printed = output.rpartition("\n\n")[2]
    study = yaml.safe_load((folder / "study.yaml").read_text())
    for heading, keys in yaml.safe_load(printed).items():
        study[heading] = {key: value for key, value in study[heading].items() if key not in keys}
    text = "\n" + yaml.safe_dump(study)
    for block in printed.replace("\n ", "\0").splitlines():
        heading = block.partition("\0")[0]
        text = text.replace(f"\n{heading}\n", "\n" + block.replace("\0", "\n ") + "\n")
    (folder / "study.yaml").write_text(text)


def deck_of(folder, condition, variant="base"):
    return make_solver(load_variants(folder / "study.yaml")[variant]).decks.as_model(condition)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def calls(folder):
    path = folder.parent / "calls"
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def test_the_command_finds_the_step_and_its_cost_and_leaves_nothing(folder):
    before = files_in(folder)
    done = subprocess.run([*TUNE, "--json", "--cores", "2"], capture_output=True, text=True, check=True)
    findings = json.loads(done.stdout)
    best = findings["recommended"]
    assert findings["keys"]["simulation"] == {"time_step": 0.02}
    # 0.02 s does not divide the output's 0.05 s, and still the error is that of the law alone.
    law = (1 + 20 * 0.02**2) / (1 + 20 * 0.00625**2) - 1
    assert [each["error"] for each in best["errors"]] == pytest.approx([law / 3, law] * 6, rel=0.01)
    assert best["cpu_seconds"] == pytest.approx(2 + 1e-3 * 660 / 0.02)
    assert findings["own"]["cpu_seconds"] == pytest.approx(2 + 1e-3 * 660 / 0.0125)
    assert all(condition["converged"] for condition in findings["conditions"])
    assert "CPU minutes" in done.stderr.splitlines()[0]
    assert [(each["wind_speed"], each["base_seed"]) for each in findings["conditions"]][4] == (11.4, 2)
    assert best["confirmed"]
    assert len({wind for *_, wind in calls(folder)}) == 6
    assert files_in(folder) == before
    assert not any((folder.parent / "scratch").iterdir())


def test_pasted_keys_win_over_the_study_s_own_keywords_overrides_and_variants(folder, capsys):
    storm = {"where": {"state": "parked"}, "keywords": {"OpenFAST": {"DT": 0.01}, "ElastoDyn": {"Azimuth": 30}}}
    light = {"where": {"wind_speed": [3, 5]}, "keywords": {"OpenFAST": {"DT": 0.005}}}
    keywords = {"openfast": {"dt": 0.0125, "CONVTOL": 1e-5}, "ElastoDyn": {"GBRatio": 96}}
    variants = {"first": {}, "steep": {"simulation": {"peak_shape": 5, "time_step": 0.004}}}
    write_study(folder, {"keywords": keywords, "overrides": [storm, light]}, variants=variants)
    findings = tuned(folder, variant="steep")
    print_findings(findings)
    output = capsys.readouterr().out
    assert "stored runs are repeated" in output
    assert "solver.overrides.2 sets DT for conditions that were not tried" in output
    paste(folder, output)
    assert findings["recommended"]["settings"]["DT"] == 0.02
    for condition in OPERATING, PARKED:
        deck = deck_of(folder, condition, "steep")
        assert {key: deck.switch("OpenFAST", key) for key in findings["own"]["settings"]} == (
            findings["recommended"]["settings"]
        )
    assert [deck.switch("ElastoDyn", "Azimuth"), deck.switch("ElastoDyn", "GBRatio")] == [30, 96]
    assert deck.switch("SeaState", "WavePkShp") == 5
    assert deck_of(folder, Condition.of(4, 1, 8, "operating"), "steep").switch("OpenFAST", "DT") == 0.005
    assert deck_of(folder, OPERATING, "first").switch("OpenFAST", "DT") == 0.0125


def test_settings_that_are_not_converged_are_named_and_dearer_ones_given(folder, monkeypatch, capsys):
    monkeypatch.setenv("STEP_ERROR", "140")  # 1 % at 0.009 s
    (folder / "parked.j2").write_text("[OpenFAST]\nDT = 0.0125\n")
    write_study(folder, {"templates": {"parked": "parked.j2"}})
    print_findings(tuned(folder))
    output = capsys.readouterr().out
    assert "own settings are NOT converged to 1 %: +2.0" in output
    assert "1.54 times more CPU time" in output
    paste(folder, output)
    assert [deck_of(folder, each).switch("OpenFAST", "DT") for each in (OPERATING, PARKED)] == [0.008, 0.008]


@pytest.mark.parametrize(
    ("fault", "cause"), [("ABORTS", "Tower strike"), ("WARNS", "failed to converge"), ("OTHER_WIND", "Wind1VelX")]
)
def test_a_candidate_that_fails_is_a_row_with_its_cause(folder, monkeypatch, capsys, fault, cause):
    monkeypatch.setenv(f"STEP_{fault}", "0.02")
    replace_in(folder / "main.fst", "ConvTol", "Unused")  # fewer couplings, and so a quicker test
    findings = tuned(folder)
    assert findings["recommended"]["settings"]["DT"] == 0.016
    failed = [each for each in findings["candidates"] if each["settings"]["DT"] >= 0.02]
    assert failed
    assert all(cause in each["failures"][0]["cause"] for each in failed)
    print_findings(findings)
    assert "Their coupling failed at DT 0.02, which is close" in capsys.readouterr().out


def test_a_reference_that_is_not_converged_is_named(folder, monkeypatch):
    monkeypatch.setenv("STEP_ERROR", "1000")
    done = subprocess.run(TUNE, capture_output=True, text=True)
    assert done.returncode == 1
    assert "The reference is NOT converged" in done.stdout
    assert "none are recommended" in done.stdout


def numerics_of(folder):
    return StudyNumerics(make_solver(load_variants(folder / "study.yaml")["base"]).decks, [OPERATING, PARKED])


def test_the_modules_own_steps_follow_and_the_controller_s_interval_stays(folder):
    add_keywords(folder / "elasto.dat", "DT=0.0125")
    add_keywords(folder / "sub.dat", "SDdeltaT=0.0025")
    add_keywords(folder / "hydro.dat", "RdtnDT=0.0125")
    add_keywords(folder / "control/servo.dat", "DLL_DT=0.025")
    write_study(folder, {"keywords": {"HydroDyn": {"RdtnDT": 0.0125}}})
    numerics = numerics_of(folder)
    assert "the controller every 0.025 s" in numerics.notes()[0]
    for step, of_subdyn in (0.025, 0.0025), (0.005, 0.001), (0.00625, 0.00125):
        assert numerics.keys(numerics.own.at(step))["solver"]["keywords"] == {
            "HydroDyn": {"RdtnDT": "default"},
            "ElastoDyn": {"DT": "default"},
            "SubDyn": {"SDdeltaT": of_subdyn},
        }


@pytest.mark.parametrize(
    ("own", "step", "keywords"),
    [
        ("DLL_DT=default", 0.00625, {"DLL_DT": 0.0125}),
        ("DLL_DT=default", 0.025, {"DT": 0.0125}),
        ("DLL_DT=default", 0.02, {"DT": 0.0025, "DLL_DT": 0.0125}),
        ("DLL_DT=default DT=0.00625", 0.025, {"DT": 0.00625}),
        ("DLL_DT=0.025 DT=0.0125", 0.025, {"DT": "default"}),
        ("DLL_DT=0.025 DT=0.0125", 0.02, {"DT": 0.005}),
    ],
)
def test_every_step_calls_the_controller_as_often_as_the_study_does(folder, own, step, keywords):
    add_keywords(folder / "control/servo.dat", own)
    numerics = numerics_of(folder)
    assert step in numerics.steps()
    assert numerics.keys(numerics.own.at(step))["solver"] == {"keywords": {"ServoDyn": keywords}}


def test_servodyn_takes_no_sub_steps_where_they_would_stop_its_pitch_filter(folder):
    add_keywords(folder / "control/servo.dat", "DLL_DT=0.025 BPCutoff=5")
    numerics = numerics_of(folder)
    assert [step for step in numerics.steps() if step > 0.003] == [0.003125, 0.005, 0.00625, 0.0125, 0.025]
    assert "BPCutoff" in numerics.notes()[1]


def test_openfast_4_is_offered_no_tight_coupling(folder):
    for keyword in "ModCoupling", "RhoInf", "ConvTol":
        replace_in(folder / "main.fst", keyword, f"No{keyword}")
    numerics = numerics_of(folder)
    assert [numerics.keys(scheme.at(0.02)) for scheme in numerics.schemes] == [{"simulation": {"time_step": 0.02}}]


def test_the_conditions_come_from_the_site():
    def conditions(**site):
        climate = climate_of(Site(name="here", height="hub", **site), 90)
        return [(*each.point, each.state) for each in trial_conditions(Turbine(**FIVE_MW), [climate], 50)]

    # Weibull's 50-year hour is 10 sqrt(ln(50 * 8766)) m/s.
    on_land = [
        (25, 0, 10, "operating"),
        (36.0, 0, 10, "parked"),
        (11.4, 0, 10, "operating"),
        (13.4, 0, 10, "operating"),
    ]
    assert conditions(wind={"shape": 2, "scale": 10}) == on_land
    table = [(10, 2, 7, 0.7), (20, 4, 9, 0.2), (30, 6, 11, 0.1)]
    assert conditions(scatter=table)[1:3] == [(30, 6, 11, "parked"), (11.4, 2, 7, "operating")]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_the_solver_and_removes_its_files(folder, monkeypatch, number):
    monkeypatch.setenv("STEP_SLEEP", "600")
    with subprocess.Popen(TUNE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        wait_for(lambda: calls(folder))
        process.send_signal(number)
        assert process.wait(60) == 128 + number
    with pytest.raises(ProcessLookupError):
        os.kill(int(calls(folder)[0][0]), 0)
    assert not any((folder.parent / "scratch").iterdir())


def test_another_solver_is_refused(folder):
    study = yaml.safe_load((folder / "study.yaml").read_text())
    (folder / "study.yaml").write_text(yaml.safe_dump(study | {"solver": {"kind": "builtin"}}))
    done = subprocess.run(TUNE, capture_output=True, text=True)
    assert done.returncode == 1
    assert "tune chooses OpenFAST's time step and coupling, but study.yaml has the solver 'builtin'" in done.stderr


@pytest.mark.slow
def test_openfast_s_monopile_is_tuned_and_the_keys_paste(example, tmp_path, capsys):
    study = yaml.safe_load((example("oc3-monopile") / "study.yaml").read_text())
    study["solver"] |= {
        "model": str(example("oc3-monopile") / study["solver"]["model"]),
        "wind_grid": {"points": 11, "time_step": 0.2},
        "keywords": {"SubDyn": {"SDdeltaT": 0.01}, "ElastoDyn": {"DT": 0.01}, "ServoDyn": {"DLL_DT": 0.02}},
    }
    study["simulation"]["second_order"] = False
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    findings = tuned(tmp_path, tolerance=0.1, transient=1, duration=2, halvings=1)
    own, best = findings["own"], findings["recommended"]
    assert [condition["converged"] for condition in findings["conditions"]] == [True] * 6
    assert 1e-4 < abs(own["largest_error"]["error"]) < 0.05
    assert best["settings"]["DT"] > 0.01
    print_findings(findings)
    paste(tmp_path, capsys.readouterr().out)
    deck = deck_of(tmp_path, PARKED)
    assert {key: deck.switch("OpenFAST", key) for key in best["settings"]} == best["settings"]
    assert deck.modules["SubDyn"].word("SDdeltaT") == "default"
