"""The design clearance of a blade is to the tower's wall, with the factor on the deflection."""

import pandas as pd
import pytest

from tests.support.solver_kit import FIFTEEN_MW, FIVE_MW, directory_in, run_of, study_of
from tests.support.study_folder import StudyFolder, use_one_event_on_land
from windtail.config.responses import ResponseSettings
from windtail.core.conditions import Condition
from windtail.solvers.clearances import clearance_notices, with_clearances
from windtail.solvers.registry import make_solver


def completed(folder, solver, turbine=FIVE_MW, **response):
    study = study_of(folder, solver, {"transient": 0, "duration": 1, "turbulence": "B"}, turbine=turbine)
    study = study.model_copy(update={"responses": {"gap": ResponseSettings(**response)}})
    solver = make_solver(study)
    return with_clearances(study, solver), solver


def test_the_five_megawatt_turbine_s_geometry(reference):
    """By hand, 5.019 cos 5 + 63 sin 7.5 = 13.22 m. The tip is at 27.5 m, where OC3's tower is 5.52 m wide."""

    def design(**response):
        study, _ = completed(reference / "openfast/oc3-monopile", {"kind": "openfast", "model": "main.fst"}, **response)
        return study.response_list[0].unloaded, study.response_list[0].allowance

    assert design(worst_of=["TipClrnc1", "TipClrnc2"], extreme="min") == pytest.approx((13.22, 2.76), abs=0.005)
    assert design(channel="-TipClrnc1", unit="cm") == pytest.approx((-1322, 276), abs=0.5)
    assert design(channel="TipClrnc1", extreme="min", allowance=3) == pytest.approx((13.22, 3), abs=0.005)
    assert design(channel="TipDxc1", extreme="min") == (0, 0)


def test_without_a_model_the_study_must_give_it(tmp_path):
    geometry = {"unloaded": 13.2, "allowance": 2.7}
    for given, found in ({}, ("unfactored-clearance", True)), (geometry, ("factored-from-unloaded", False)):
        study, _ = completed(tmp_path, None, channel="TipClrnc1", extreme="min", **given)
        assert [(notice.code, notice.stops) for notice in clearance_notices(study)] == [found]


@pytest.mark.slow
def test_openfast_gives_a_rigid_blade_the_unloaded_clearances(example, tmp_path):
    """The IEA 15 MW's tip is bent 4 m upwind, which AeroDyn knows and ElastoDyn does not."""
    rigid = dict.fromkeys(("FlapDOF1", "FlapDOF2", "EdgeDOF", "TwFADOF1", "TwFADOF2", "GenDOF"), False)
    keywords = {"ElastoDyn": rigid | {"Azimuth": 180, "RotSpeed": 0}, "AeroDyn": {"BlOutNd": [50] * 9}}
    model = "model/IEA-15-240-RWT-Monopile/IEA-15-240-RWT-Monopile.fst"
    settings = {"kind": "openfast", "model": model, "keywords": keywords, "channels": ["B1N9Clrnc"]}
    _, solver = completed(example("iea15-monopile"), settings, FIFTEEN_MW, channel="TipClrnc1", extreme="min")
    series = solver.simulate(run_of(Condition.of(0, 0, 10, "operating")), directory_in(tmp_path))
    for channel in "TipClrnc1", "B1N9Clrnc":
        assert series[channel][0] == pytest.approx(solver.clearance(channel).unloaded, abs=0.05)


@pytest.mark.slow
def test_in_openfast_an_emergency_stop_leaves_five_metres(example, tmp_path):
    """By hand, 13.22 - 1.35 (13.22 - 9.11) - 2.65 = 5.02 m."""
    responses = {"gap": {"worst_of": ["TipClrnc1", "TipClrnc2", "TipClrnc3"], "extreme": "min"}}
    project = use_one_event_on_land(StudyFolder(tmp_path), example, "5.1", responses, wind_speed=["rated"])
    project.step_through()
    (row,) = pd.read_csv(project.results / "tables/dlc.envelope.csv").itertuples()
    assert (row.characteristic, row.design) == pytest.approx((9.11, 5.02), abs=0.06)
