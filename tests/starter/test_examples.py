"""The four public turbines in real OpenFAST, and the hindcast."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.support.published_turbines import PUBLISHED, rotor, solver_of_example, structure
from tests.support.solver_kit import (
    FIFTEEN_MW,
    OPERATING,
    PARKED,
    directory_in,
    openfast_of,
    real_monopile,
    require_setup,
    run_of,
)
from windtail.core.errors import WindtailError
from windtail.core.series import find_channel
from windtail.starter.examples import TURBINES, write_hindcast, write_turbine

SMALL_GRID = {"points": 9, "time_step": 0.2}
CHANNELS = ("RootMyb1", "TwrBsMyt", "-ReactMYss", "FairTen1")
# The largest magnitude of each of those channels that the turbine has, in 8 s of OpenFAST 5.0.0 from conda-forge.
RECORDED = {
    ("nrel5mw-land", "operating"): [9138, 8.497e4],
    ("nrel5mw-land", "parked"): [1353, 1.669e4],
    ("oc3-monopile", "operating"): [9342, 7.22e4, 1.007e8],
    ("oc3-monopile", "parked"): [1333, 1.435e4, 3.486e7],
    ("iea15-monopile", "operating"): [6.154e4, 2.772e5, 4.177e8],
    ("iea15-monopile", "parked"): [6737, 8.931e4, 2.457e8],
    ("iea15-semi", "operating"): [5.341e4, 2.145e5, 2.686e6],
    ("iea15-semi", "parked"): [7320, 2.663e5, 2.707e6],
}


def windtail(*words, folder):
    done = subprocess.run([sys.executable, "-m", "windtail", *words], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def peaks(series):
    return [
        float(np.abs(series[channel]).max()) for channel in CHANNELS if find_channel(channel, series.names) is not None
    ]


def test_a_wrong_name_or_a_folder_in_use_is_refused_before_any_download(tmp_path):
    with pytest.raises(WindtailError, match="no example 'oc4'; choose from nrel5mw-land, oc3-monopile, iea15-mono"):
        write_turbine("oc4", tmp_path)
    for name in ("first.yaml", "nora10.txt"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(WindtailError, match=r"first\.yaml exists already"):
        write_turbine("iea15-semi", tmp_path)
    with pytest.raises(WindtailError, match=r"nora10\.txt exists already"):
        write_hindcast(tmp_path)
    with pytest.raises(WindtailError, match="is not a folder"):
        write_turbine("iea15-semi", tmp_path / "first.yaml")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine", "mine"]


@pytest.mark.slow
@pytest.mark.parametrize("measure", [structure, rotor])
@pytest.mark.parametrize("name", TURBINES)
def test_a_turbine_meets_its_published_definition(example, name, measure, tmp_path):
    found = measure(example(name), tmp_path)
    assert found == {
        each: pytest.approx(PUBLISHED[name][each].value, PUBLISHED[name][each].tolerance) for each in found
    }


@pytest.mark.slow
@pytest.mark.parametrize("condition", [OPERATING, PARKED], ids=lambda condition: condition.state)
@pytest.mark.parametrize("name", TURBINES)
def test_a_turbine_gives_its_recorded_loads(example, name, condition, tmp_path):
    solver = solver_of_example(example(name), 8, wave_record=120)
    series = solver.simulate(run_of(condition), directory_in(tmp_path))
    assert peaks(series) == pytest.approx(RECORDED[name, condition.state], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", TURBINES)
def test_the_full_study_is_planned_without_a_warning(example, name, tmp_path):
    plan = yaml.safe_load(windtail("plan", example(name) / "study.yaml", "--json", folder=tmp_path))
    assert plan["warnings"] == [] and list(plan["methods"]) == ["subset", "mecm", "adaptive"]


@pytest.mark.slow
def test_the_oc3_monopile_agrees_with_a_deck_that_was_put_together_apart(example, reference, tmp_path):
    keys = {"wind_grid": SMALL_GRID, "keywords": {"HydroDyn": {"HstMod": 1}}}  # the other has buoyancy to still water
    ours, theirs = (
        openfast_of(model.parent, {"transient": 0, "duration": 8}, model=model.name, **keys).simulate(
            run_of(OPERATING), directory_in(tmp_path / model.stem)
        )
        for model in (example("oc3-monopile") / "model/OC3-Monopile.fst", real_monopile(reference) / "main.fst")
    )
    for channel in ("RootMyb1", "TwrBsMxt", "TwrBsMyt", "-ReactFXss", "-ReactFZss", "-ReactMYss"):
        np.testing.assert_allclose(ours[channel], theirs[channel], atol=0.002 * np.abs(theirs[channel]).max())


@pytest.mark.slow
@pytest.mark.parametrize("condition", [OPERATING, PARKED], ids=lambda condition: condition.state)
def test_the_monopile_s_deck_for_openfast_4_gives_the_loads_of_version_5(reference, condition, tmp_path):
    require_setup("4.1")
    solver = openfast_of(
        reference / "openfast/older-decks/v4-monopile/IEA-15-240-RWT-Monopile",
        {"transient": 0, "duration": 8, "turbulence": "B"},
        turbine=FIFTEEN_MW,
        model="IEA-15-240-RWT-Monopile.fst",
        controller="rosco",
        weather="windtail",
        wind_grid=SMALL_GRID,
        wave_record=120,
    )
    directory = directory_in(tmp_path)
    assert solver.installed_identity(directory.environment)["openfast"].startswith("4.1")
    series = solver.simulate(run_of(condition), directory)
    assert peaks(series) == pytest.approx(RECORDED["iea15-monopile", condition.state], rel=0.02)


@pytest.mark.slow
def test_a_first_study_runs_from_the_commands_and_on_slurm_if_there_is_one(tmp_path):
    require_setup()
    assert "windtail run oc3/first.yaml" in windtail("example", "oc3-monopile", "oc3", folder=tmp_path)
    where = ["--profile", "slurm"] if os.environ.get("WINDTAIL_TEST_SLURM") else ["--cores", "1"]
    windtail("run", "oc3/first.yaml", *where, folder=tmp_path)
    loads = pd.read_csv(tmp_path / "results/oc3-monopile-first/extremes.csv", index_col="response").value
    # Above what rated thrust alone gives at those levers: 0.55 MN with the peak shaved, at 80 and 110 m.
    assert 44 < loads["tower base"] < 200 and 60 < loads["mudline moment"] < 400


@pytest.mark.slow
def test_the_hindcast_is_fetched_and_fitted(tmp_path):
    windtail("example", "hindcast", "data", folder=tmp_path)
    fitted = windtail("fit-site", "data/nora10.txt", "--out", "site.yaml", folder=tmp_path)
    assert "64,280 complete rows, 3 h apart: 22.0 years" in fitted
