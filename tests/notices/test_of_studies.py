"""Each notice of a study, its solver and its stored runs comes when it should, as a note, a warning or a stop."""

import shutil

import pandas as pd
import pytest
import yaml

from tests.support.notices import NOTE, STOP, WARNING, kinds
from tests.support.solver_kit import FIFTEEN_MW, FIVE_MW, OUTPUTS, write_model
from windtail.analysis.gather import analysis_of, gather
from windtail.planning.campaign import open_campaign
from windtail.planning.planner import Planner

LAND = {"name": "land", "height": "hub", "wind": {"shape": 2, "scale": 9}}
CASE = {"wind_speed": 12, "hs": 2, "tp": 8}
SEEDED = ["solve", "{{ wind_seed }}"]
MONOPILE, SEMI = "oc3-monopile/main.fst", "older-decks/v3.5-semi/IEA-15-240-RWT-UMaineSemi.fst"


def opened(folder, **changes):
    usual = {"name": "a", "site": "site15", "turbine": FIVE_MW, "responses": {"load": {"channel": "TwrBsMyt"}}}
    (folder / "study.yaml").write_text(yaml.safe_dump(usual | {"methods": {"adaptive": {}}} | changes))
    return open_campaign(folder / "study.yaml", folder / "results")


def command(*words):
    return {"kind": "command", "run": [*SEEDED, *words], "output": "out.csv"}


@pytest.mark.parametrize(
    ("changes", "code", "kind"),
    [
        ({"turbine": FIVE_MW | {"rated": 22, "cut_out": 49}}, "unusual-wind-speeds", WARNING),
        ({"simulation": {"turbulence": {3: 0.3, 20: 0.1}}}, "turbulence-table-ends", STOP),
        ({"simulation": {"turbulence": {3: 0.3, 25: 0.1}}}, "turbulence-table-ends", NOTE),
        ({"methods": {"ecm": {}}}, "no-design-loads", NOTE),
        ({"solver": {"kind": "builtin"}}, "not-for-design", WARNING),
        ({"solver": command("/models/main.in")}, "absolute-path-in-run", NOTE),
        (
            {"solver": command(), "variants": {"a": {}, "b": {"simulation": {"shear": 0.3}}}},
            "variants-ignore-setting",
            WARNING,
        ),
    ],
)
def test_a_study(tmp_path, changes, code, kind):
    assert kinds(opened(tmp_path, **changes).notices()).get(code) == kind


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("wind_speed,hs,tp,id", {"table-labels": NOTE}),
        ("wind_speed,hs,tp,pitch", {"table-columns": WARNING}),
        ("Wind speed (10 m),hs,tp,current", {"wind-not-at-hub": STOP}),
        ("Wind speed (90 m),hs,tp,current", {}),
    ],
)
def test_a_table_of_cases(tmp_path, heading, expected):
    (tmp_path / "cases.csv").write_text(f"{heading}\n12,2,8,0\n")
    campaign = opened(tmp_path, site="site14", methods={"cases": {"conditions": "cases.csv"}})
    assert kinds(campaign.notices()) == expected


OWN_SEAS = {"cases": ["1.3"], "sea_states": {"normal": [CASE]}}
STEADY = {"AeroDyn": {"UA_Mod": 0}}
STORM = {"wind_speed": 45, "hs": 8, "tp": 12}


@pytest.mark.parametrize(
    ("model", "solver", "changes", "code", "kind"),
    [
        (MONOPILE, {}, {"site": LAND}, "site-without-waves", STOP),
        (MONOPILE, {}, {"site": LAND, "methods": {"dlc": {}}}, "site-without-waves", STOP),
        (MONOPILE, {}, {"site": LAND, "methods": {"dlc": OWN_SEAS}}, "site-without-waves", None),
        (MONOPILE, {}, {"site": LAND, "methods": {"cases": {"conditions": [CASE]}}}, "site-without-waves", None),
        (MONOPILE, {}, {"turbine": FIVE_MW | {"hub_height": 100}}, "hub-heights-differ", STOP),
        (MONOPILE, {"keywords": {"ServoDyn": {"THSSBrDp": 2}}}, {}, "mended-deck", NOTE),
        (MONOPILE, {"keywords": STEADY}, {"methods": {"cases": {"conditions": [STORM]}}}, "steady-airfoils", None),
        (
            MONOPILE,
            {"keywords": STEADY},
            {"methods": {"cases": {"conditions": [STORM | {"yaw_error": yaw} for yaw in (0, -30, 8)]}}},
            "steady-airfoils",
            STOP,
        ),
        (
            MONOPILE,
            {"keywords": STEADY},
            {"site": LAND, "methods": {"dlc": {"cases": ["6.3"]}}},
            "steady-airfoils",
            STOP,
        ),
        (SEMI, {}, {"simulation": {"transient": 60}}, "short-floater-transient", WARNING),
        (SEMI, {}, {"simulation": {"second_order": True}}, "second-order-kinematics-only", NOTE),
        (SEMI, {}, {"responses": {"pitch": {"channel": "B1Pitch"}}}, "hull-pitch", NOTE),
    ],
)
def test_an_openfast_model(reference, tmp_path, model, solver, changes, code, kind):
    solver = {"kind": "openfast", "model": str(reference / "openfast" / model)} | solver
    keys = {"solver": solver, "turbine": FIFTEEN_MW if model == SEMI else FIVE_MW} | changes
    assert kinds(opened(tmp_path, **keys).notices()).get(code) == kind


def test_a_model_without_steady_states(tmp_path):
    write_model(tmp_path)
    campaign = opened(tmp_path, solver={"kind": "openfast", "model": "main.fst"})
    assert kinds(campaign.notices())["estimated-initial-state"] == NOTE


def imported(folder, rows, **changes):
    pd.DataFrame(rows).to_csv(folder / "runs.csv", index=False)
    campaign = opened(folder, **changes)
    campaign.import_runs(folder / "runs.csv")
    return opened(folder, **changes)


def test_an_import(tmp_path):
    rows = [CASE | {"load": load, "pitch": 0} for load in (10, 11, 12, 13, 9000)]
    assert (
        kinds(imported(tmp_path, rows).notices()).items()
        >= {
            "doubted-imports": WARNING,
            "misread-imports": WARNING,
        }.items()
    )
    (tmp_path / "broken.csv").write_text("Time,TwrBsMyt\n0,1\n1,2\n")
    assert kinds(imported(tmp_path, [CASE | {"file": "broken.csv"}]).notices())["refused-imports"] == WARNING


def test_the_analysis_of_too_few_runs_in_a_sea_that_breaks(tmp_path):
    steep = {"wind_speed": 12, "hs": 6, "tp": 5}
    rows = [*(steep | {"load": load} for load in (10, 11, 13, 14)), CASE | {"load": 5}]
    methods = {"cases": {"conditions": [steep], "seeds": 6}, "ecm": {}, "acer": {"conditions": [steep]}}
    campaign = imported(tmp_path, rows, methods=methods, fit="gumbel")
    campaign.methods.remove("acer")
    planner = Planner(campaign)
    statuses = planner.statuses()
    analyses = [analysis_of(planner, status) for status in statuses if status.method == "cases"]
    expected = {"missing-runs": WARNING, "breaking-seas": NOTE, "breaking-design-condition": WARNING}
    assert kinds(analyses[0].result.notices).items() >= expected.items()
    assert (
        kinds(gather(planner, statuses, analyses).notices).items()
        >= {
            "imported-runs": NOTE,
            "unused-imports": WARNING,
            "method-not-covered": WARNING,
            "method-not-run": NOTE,
            "unchecked-runs": NOTE,
        }.items()
    )


def test_a_blade_that_bends_far(tmp_path):
    shutil.copy(OUTPUTS.parent / "monopile_12ms.outb", tmp_path / "a.outb")
    (tmp_path / "a.log").write_text(
        "Small angle assumption violated in SUBROUTINE SmllRotTrans() due to a large blade deflection"
    )
    case = CASE | {"hs": 2.5}
    planner = Planner(
        imported(tmp_path, [case | {"file": "a.outb"}], methods={"cases": {"conditions": [case], "seeds": 1}})
    )
    statuses = planner.statuses()
    found = kinds(gather(planner, statuses, [analysis_of(planner, each) for each in statuses]).notices)
    assert found["bent-blades"] == NOTE and "solver-warnings" not in found
