import re
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.support.audit_reference import PAGE, audit_page
from tests.support.solver_kit import (
    FIFTEEN_MW,
    FIVE_MW,
    OPERATING,
    add_keywords,
    directory_in,
    keys_of,
    openfast_of,
    replace_in,
    run_of,
)
from windtail.config.study import Study
from windtail.core.errors import WindtailError
from windtail.planning.campaign import open_campaign
from windtail.solvers.openfast.audit.checks import Value
from windtail.solvers.openfast.audit.findings import subjects_of
from windtail.solvers.openfast.audit.rules import RULES
from windtail.solvers.registry import make_solver

V4 = "older-decks/v4-monopile/IEA-15-240-RWT-Monopile/IEA-15-240-RWT-Monopile.fst"
V3 = "older-decks/v3.5-semi/IEA-15-240-RWT-UMaineSemi.fst"


def warnings_of(solver):
    return {notice.code: notice for notice in solver.notices() if notice.level == "warning"}


def study_with(**keys):
    responses = {"load": {"channel": "TwrBsMyt"}}
    solver = {"kind": "openfast", "model": "main.fst", **keys.pop("solver", {})}
    return {"name": "test", "site": "site14", "turbine": FIVE_MW, "solver": solver, "responses": responses, **keys}


def following(notice):
    """The keys of a study that does what a notice advises."""
    block, key = re.search(r"add (\{.*\}) to solver\.(\w+)", notice.advice).groups()
    return {key: [yaml.safe_load(block)] if key == "overrides" else yaml.safe_load(block)}


@pytest.fixture
def monopile(reference):
    return reference / "openfast/oc3-monopile"


@pytest.fixture
def own_monopile(monopile, tmp_path):
    return shutil.copytree(monopile, tmp_path / "oc3", copy_function=shutil.copyfile)


def file_of(folder, module):
    return folder / openfast_of(folder).model.modules[module].name


@pytest.fixture
def semi(reference):
    def solver(keywords):
        return openfast_of(reference / "openfast", {"transient": 400}, turbine=FIFTEEN_MW, model=V3, keywords=keywords)

    return solver


def test_the_manual_has_the_rules():
    assert PAGE.read_text() == audit_page(), "run python -m scripts.generate_reference"
    names = [rule.name for rule in RULES]
    assert len(set(names)) == len(names) and all(re.fullmatch(r"[a-z]+(-[a-z]+)*", name) for name in names)


def test_no_rule_misspells_a_keyword(monopile, semi):
    """It would be passed over in silence, like a keyword of another version."""
    solvers = (openfast_of(monopile), semi({}))
    subjects = [subject for solver in solvers for subject in subjects_of(solver.decks, [OPERATING])]
    for check in (check for rule in RULES for check in rule.checks if isinstance(check, Value)):
        files = [file for subject in subjects for file in subject.files(check.module)]
        assert [keyword for keyword in check.keywords.split() if not any(keyword in file for file in files)] == []


def test_published_models_have_no_warnings(monopile, semi, reference):
    assert not warnings_of(openfast_of(monopile))
    assert not warnings_of(openfast_of(reference / "openfast", turbine=FIFTEEN_MW, model=V4))
    assert not warnings_of(semi({}))
    assert "WtrDpth is 50" in next(n.text for n in semi({}).notices() if n.code == "unused-water-depth")


@pytest.mark.parametrize(
    ("name", "keyword", "rule"),
    [
        ("aero.dat", "TwrAero=False", "no-tower-drag"),
        ("aero.dat", "AirDens=0.001225", "implausible-constant"),
        ("aero.dat", "TipLoss=F", "simplified-induction"),
        ("hydro.dat", "ExctnMod=0", "no-wave-excitation"),
        ("hydro.dat", "RdtnMod=0", "no-radiation"),
        ("inflow.dat", "VFlowAng=8", "inclined-wind"),
        ("elasto.dat", "TwSSDOF1=.false.", "rigid-tower"),
        ("elasto.dat", "EdgeDOF=False", "rigid-blades"),
        ("tower.dat", "TwrFADmp(1)=0", "implausible-damping"),
        ("blade.dat", "BldEdDmp1=48", "implausible-damping"),
        ("control/servo.dat", "GenTiStp=False", "shutdown-enabled"),
        ("main.fst", "Gravity=0", "implausible-constant"),
    ],
)
def test_a_saved_fault_is_named_and_the_advice_mends_it(model, name, keyword, rule):
    add_keywords(model / name, keyword)
    (notice,) = warnings_of(openfast_of(model)).values()
    assert notice.code == rule
    assert keyword.replace("=", " is ") in notice.text and name.rpartition("/")[2] in notice.text
    assert notice.stops
    if "VALUE" not in notice.advice:
        assert not warnings_of(openfast_of(model, **following(notice)))


@pytest.mark.parametrize(
    ("keywords", "rules"),
    [
        ({"InflowWind": {"PropagationDir": 90}}, "rotor-off-the-wind waves-off-the-wind"),
        (
            {"InflowWind": {"PropagationDir": 90}, "ElastoDyn": {"NacYaw": -90}, "ServoDyn": {"YawNeut": 270}},
            "waves-off-the-wind",
        ),
        ({"ServoDyn": {"YawNeut": 20}}, "rotor-off-the-wind"),
        ({"OpenFAST": {"CompAero": 0}}, "model-without-aerodynamics"),
        ({"OpenFAST": {"CompHydro": 0}}, "model-without-hydrodynamics"),
        ({"OpenFAST": {"CompServo": 0}}, "model-without-control free-yaw"),
        ({"OpenFAST": {"Linearize": True}}, "linearisation"),
        ({"OpenFAST": {"DT": 0.2}}, "coarse-time-step coarse-output"),
        ({"OpenFAST": {"AirDens": 12.25}, "AeroDyn": {"AirDens": "default"}}, "implausible-constant"),
        ({"OpenFAST": {"AirDens": 1.1}, "AeroDyn": {"AirDens": 1.225}}, "constants-differ"),
        ({"OpenFAST": {"WtrDpth": 30}, "SeaState": {"WtrDpth": 20}}, "water-depths-differ"),
        ({"OpenFAST": {"MSL2SWL": 2}, "SeaState": {"MSL2SWL": 0}}, "water-depths-differ"),
        ({"OpenFAST": {"WtrDpth": 30}, "SeaState": {"WtrDpth": 30}}, "off-the-seabed"),
        ({"ElastoDyn": {"GenDOF": False}}, "fixed-rotor-speed"),
        ({"ElastoDyn": {"PtfmPDOF": False}}, "locked-platform"),
        ({"ElastoDyn": {"TipMass(2)": 100}}, "unequal-blades"),
        ({"ElastoDyn": {"DTTorDmp": 0}}, "no-damping"),
        ({"ElastoDyn": {"GBRatio": 1}}, "controller-of-another-turbine"),
        ({"Tower": {"AdjFASt": 2}}, "scaled-structure"),
        ({"AeroDyn": {"Wake_Mod": 0}}, "no-induction"),
        ({"AeroDyn": {"Wake_Mod": 1}}, "parked-with-induction"),
        ({"AeroDyn": {"UA_Mod": 0}}, "steady-airfoils"),
        ({"AeroDyn": {"TwrPotent": 0, "TwrShadow": 0}}, "no-tower-influence"),
        ({"ServoDyn": {"VSContrl": 0}}, "model-without-control"),
        ({"ServoDyn": {"PCMode": 5}}, "parked-but-running"),
        ({"ServoDyn": {"TPitManS(2)": 300}}, "timed-event"),
        ({"ServoDyn": {"TPitManS(2)": 700}}, ""),
        ({"Controller": {"PF_Mode": 1}}, "abnormal-control"),
        ({"TurbSim": {"URef": 43}}, "wind-replaced"),
        ({"SeaState": {"WaveHs": 1}}, "waves-replaced"),
        ({"SeaState": {"WvHiCOff": 1}}, "truncated-spectrum"),
        ({"SeaState": {"CurrMod": 1}}, "unstated-current-or-tide"),
        ({"SeaState": {"Z_Depth": 10}}, "outside-wave-grid"),
        ({"SeaState": {"NZ": 2}}, "coarse-wave-grid"),
        ({"SubDyn": {"SttcSolve": False}}, "no-static-improvement"),
        ({"SubDyn": {"JDampings": 0}}, ""),
        ({"SubDyn": {"JDampings": 0, "Nmodes": 4}}, "implausible-damping"),
        ({"HydroDyn": {"ExctnMod": 0, "RdtnMod": 0}}, ""),
    ],
)
def test_the_monopile_with_other_keywords(monopile, keywords, rules):
    assert set(warnings_of(openfast_of(monopile, keywords=keywords))) == set(rules.split())


@pytest.mark.parametrize(
    ("keywords", "rule"),
    [
        ({"HydroDyn": {"ExctnMod": 0}}, "no-wave-excitation"),
        ({"HydroDyn": {"WaveNDAmp": False}}, "fixed-wave-amplitudes"),
        ({"HydroDyn": {"PotMod": 0}}, "model-without-hydrodynamics"),
        ({"AeroDyn": {"WakeMod": 0}}, "no-induction"),
        ({"AeroDyn": {"AFAeroMod": 1}}, "steady-airfoils"),
        ({"OpenFAST": {"CompMooring": 0}}, "unmoored-floater"),
        ({"OpenFAST": {"CompHydro": 0}}, "model-without-sea"),
        ({"OpenFAST": {"WtrDpth": 150}, "SeaState": {"WtrDpth": 150}}, "off-the-seabed"),
    ],
)
def test_a_floater_of_version_3(semi, keywords, rule):
    assert list(warnings_of(semi(keywords))) == [rule]


@pytest.mark.parametrize(
    ("rule", "keywords", "fact"),
    [
        ("ice-loads", {"OpenFAST": {"CompIce": 1, "IceFile": "ElastoDyn_Tower.dat"}}, "CompIce is 1"),
        ("locked-rotor", {"ElastoDyn": {"GenDOF": False}}, "for parked runs, GenDOF is False"),
        ("rigid-drivetrain-or-yaw", {"ElastoDyn": {"YawDOF": False}}, "YawDOF is False"),
        ("unsupported-platform", {"OpenFAST": {"CompSub": 0, "CompHydro": 0}}, "PtfmYDOF are True"),
        ("controller-shutdown", {"Controller": {"SD_Mode": 1}}, "SD_Mode is 1"),
        ("missing-mass", {"ElastoDyn": {"NacMass": 0}}, "NacMass is 0"),
        ("few-nodes", {"ElastoDyn": {"TwrNodes": 4}}, "TwrNodes is 4"),
        ("implausible-efficiency", {"ServoDyn": {"GenEff": 0.944}}, "GenEff is 0.944"),
        ("undamped-substructure", {"SubDyn": {"GuyanDampMod": 0}}, "GuyanDampMod is 0"),
        ("turned-wind", {"InflowWind": {"PropagationDir": 20}}, "PropagationDir is 20"),
        ("scaled-turbulence", {"TurbSim": {"ScaleIEC": 1}}, "ScaleIEC is 1"),
        ("no-nacelle-drag", {"AeroDyn": {"NacelleDrag": False}}, "NacelleDrag is False"),
        ("minor-induction-terms", {"AeroDyn": {"HubLoss": False}}, "HubLoss is False"),
        ("control-from-elsewhere", {"ServoDyn": {"VSContrl": 4}}, "VSContrl is 4"),
        ("late-start", {"ServoDyn": {"TPCOn": 30}}, "TPCOn is 30"),
        ("structural-control", {"ServoDyn": {"NumTStC": 1, "TStCfiles": "ElastoDyn_Tower.dat"}}, "NumTStC is 1"),
        ("spread-waves", {"SeaState": {"WaveDirMod": 1}}, "WaveDirMod is 1"),
        ("linear-unstretched-waves", {"SeaState": {"WaveStMod": 0}}, "WaveStMod is 0"),
        ("added-platform-loads", {"HydroDyn": {"AddF0": 1000}}, "AddF0"),
        ("no-drift-forces", {"HydroDyn": {"DiffQTF": 0, "MnDrift": 0, "NewmanApp": 0}}, "DiffQTF is 0"),
        ("no-buoyancy", {"HydroDyn": {"PtfmVol0": 0}}, "PtfmVol0 is 0"),
        ("quasi-static-moorings", {"OpenFAST": {"CompMooring": 1}}, "CompMooring is 1"),
    ],
)
def test_each_of_the_other_rules_fires_on_its_fault_and_not_without_it(monopile, semi, rule, keywords, fact):
    def texts(changes):
        if rule in ("no-drift-forces", "no-buoyancy", "quasi-static-moorings"):
            solver = semi({"HydroDyn": {"DiffQTF": 12}} | changes)
        else:
            sound = {"SeaState": {"WaveStMod": 1}, "AeroDyn": {"NacelleDrag": True, "DBEMT_Mod": 2}}
            solver = openfast_of(monopile, {"second_order": False}, keywords=sound | changes)
        return [notice.text for notice in solver.notices() if notice.code == rule]

    assert fact in " ".join(texts(keywords))
    assert texts({}) == []


@pytest.mark.parametrize(("row", "fact"), [("0 1 1 1 1", "SimplCd is 0"), ("1 1 0 1 MCF", "SimplCa is 0")])
def test_a_morison_coefficient_of_zero(own_monopile, row, fact):
    path = file_of(own_monopile, "HydroDyn")
    replace_in(path, "1.00        1.00        1.00        1.00        1.00        1.00        1.00", f"{row} 1 1")
    (notice,) = warnings_of(openfast_of(own_monopile)).values()
    assert notice.code == "implausible-morison-coefficient"
    assert f"{path.name}, {fact}." in notice.text and f"edit {path.name}" in notice.advice


def test_a_tower_whose_table_has_no_drag(model):
    add_keywords(model / "aero.dat", "TwrAero=True NumTwrNds=2")
    table = "NumTwrNds  - a comment\nTwrElev TwrDiam TwrCd\n(m) (m) (-)\n10 6 0\n87 4 0.5\n"
    replace_in(model / "aero.dat", "NumTwrNds  - a comment\n", table)
    assert not warnings_of(openfast_of(model))
    replace_in(model / "aero.dat", "87 4 0.5", "87 4 0")
    assert "TwrCd is 0" in warnings_of(openfast_of(model))["no-tower-drag"].text


def test_a_floater_without_drag(reference, tmp_path):
    folder = shutil.copytree((reference / "openfast" / V3).parent, tmp_path / "semi", copy_function=shutil.copyfile)
    (hydrodyn,), (moordyn,) = folder.glob("*HydroDyn.dat"), folder.glob("*MoorDyn.dat")
    hydrodyn.write_text(
        re.sub(r".*AddBQuad.*\n(.*\n){5}", "0 0 0 0 0 0 AddBQuad - drag\n" + "0 0 0 0 0 0\n" * 5, hydrodyn.read_text())
    )
    moordyn.write_text(re.sub(r"(?m)^(main(?:\s+\S+){5})\s+\S+", r"\1 0", moordyn.read_text()))
    text = warnings_of(openfast_of(folder, model=V3.rpartition("/")[2]))["no-viscous-damping"].text
    assert "AddBQuad is 0" in text and f"{moordyn.name}, Cd is 0" in text


def test_beamdyn_is_judged_in_place_of_the_modal_blades(model):
    add_keywords(model / "elasto.dat", "FlapDOF1=False")
    add_keywords(model / "blade.dat", "damp_type=0")
    assert list(warnings_of(openfast_of(model))) == ["rigid-blades"]
    assert list(warnings_of(openfast_of(model, keywords={"OpenFAST": {"CompElast": 2}}))) == ["no-damping"]


def test_a_fault_in_one_blades_own_file(model):
    shutil.copy(model / "blade.dat", model / "third.dat")
    add_keywords(model / "third.dat", "AdjFlSt=0.5")
    replace_in(model / "elasto.dat", '"blade.dat"   BldFile(3)', '"third.dat"   BldFile(3)')
    assert "In third.dat, AdjFlSt is 0.5" in warnings_of(openfast_of(model))["scaled-structure"].text


def test_what_the_templates_replace_or_the_study_states_is_no_fault(model):
    replace_in(model / "control/servo.dat", "9999.9   TimGenOf", "30   TimGenOf")
    replace_in(model / "inflow.dat", "0   PropagationDir", "90   PropagationDir")
    assert set(warnings_of(openfast_of(model))) == {"rotor-off-the-wind", "waves-off-the-wind"}
    assert not warnings_of(openfast_of(model, {"yaw_error": 8, "wave_direction": 30}))


def test_a_model_that_was_saved_parked_is_mended_for_operating_runs_alone(model):
    replace_in(model / "control/servo.dat", "5   PCMode", "0   PCMode")
    notice = warnings_of(openfast_of(model))["model-without-control"]
    assert notice.text.startswith("In servo.dat, for operating runs, PCMode is 0.")
    assert not warnings_of(openfast_of(model, **following(notice)))


def test_an_override_is_judged_in_its_range_and_named_as_the_cause(model):
    add_keywords(model / "aero.dat", "TwrAero=True")
    override = {"where": {"wind_speed": [14, 15], "hs": [3, 4]}, "keywords": {"AeroDyn": {"TwrAero": False}}}
    notice = warnings_of(openfast_of(model, overrides=[override]))["no-tower-drag"]
    assert "for some operating runs" in notice.text
    assert "set solver.overrides.1.keywords.AeroDyn.TwrAero to true" in notice.advice
    override["where"]["state"] = "parked"
    assert not warnings_of(openfast_of(model, overrides=[override]))
    assert warnings_of(openfast_of(model, turbine=FIVE_MW | {"availability": 0.9}, overrides=[override]))


@pytest.mark.parametrize(("wind_speed", "rules"), [(12, ["model-without-control"]), (42, [])])
def test_only_the_states_of_the_load_cases_are_judged(model, wind_speed, rules):
    replace_in(model / "control/servo.dat", "5   PCMode", "0   PCMode")
    study = study_with(methods={"cases": {"conditions": [{"wind_speed": wind_speed, "hs": 2, "tp": 8}]}})
    assert list(warnings_of(make_solver(Study.model_validate(study, context={"folder": model})))) == rules


def test_a_response_that_nothing_moves(model):
    add_keywords(model / "elasto.dat", "PtfmHvDOF=False")
    solver = openfast_of(model, channel="PtfmHeave", acknowledge=["PtfmHvDOF"])
    assert list(warnings_of(solver)) == ["constant-response"]


def test_acknowledging_makes_a_note_and_keeps_the_keys(model):
    add_keywords(model / "elasto.dat", "TwFADOF1=False TwSSDOF1=False")
    plain, by_rule = openfast_of(model), openfast_of(model, acknowledge=["rigid-tower"])
    (note,) = (notice for notice in by_rule.notices() if notice.code == "rigid-tower")
    assert (note.level, note.text) == ("note", warnings_of(plain)["rigid-tower"].text)
    assert (keys_of(by_rule), by_rule.hashed_inputs()) == (keys_of(plain), plain.hashed_inputs())
    assert by_rule.plan_notes() == plain.plan_notes()

    left = warnings_of(openfast_of(model, acknowledge=["twfadof1"]))["rigid-tower"]
    assert "TwSSDOF1" in left.text and "TwFADOF1" not in left.text
    with pytest.raises(WindtailError, match=r"solver.acknowledge: 'stiff-tower' .* nearest are: rigid-tower"):
        openfast_of(model, acknowledge=["stiff-tower"])


def test_the_plan_has_the_notes_until_they_are_acknowledged(model):
    add_keywords(model / "elasto.dat", "DrTrDOF=False")
    assert "DrTrDOF is False" in " ".join(openfast_of(model).plan_notes())
    assert "DrTrDOF" not in " ".join(openfast_of(model, acknowledge=["DrTrDOF"]).plan_notes())


def test_a_warning_names_the_variants_that_have_it(model, tmp_path):
    add_keywords(model / "aero.dat", "TwrAero=False UseBlCm=False")
    variants = {"as saved": {}, "with drag": {"solver": {"keywords": {"AeroDyn": {"TwrAero": True}}}}}
    (model / "study.yaml").write_text(yaml.safe_dump(study_with(methods={"cases": {}}, variants=variants)))
    texts = {notice.code: notice.text for notice in open_campaign(model / "study.yaml", tmp_path / "out").notices()}
    assert texts["no-tower-drag"].endswith("This concerns variant 'as saved'.")
    assert "variant" not in texts["no-pitching-moment"]


def test_rosco_without_its_input_file_is_refused(model, tmp_path):
    elsewhere = (model / "control/control.in").rename(tmp_path / "control.in")
    openfast_of(model).check_model()  # the model's own controller may read no file
    openfast_of(model, controller="rosco", inputs=[str(elsewhere)]).check_model()

    (model / "study.yaml").write_text(yaml.safe_dump(study_with(methods={"cases": {}}, solver={"controller": "rosco"})))
    plan = subprocess.run([sys.executable, "-m", "windtail", "plan", "study.yaml"], cwd=model, capture_output=True)
    assert plan.returncode and b"DLL_InFile in servo.dat names 'control.in', which does not exist" in plan.stderr

    (model / "control/libcontrol.so").write_text("__rosco_types_MOD_")
    (model / "control/control.in").write_text("constant 1 15000.0 ;\n")
    with pytest.raises(WindtailError, match="not an input file of ROSCO"):
        openfast_of(model).check([run_of(OPERATING)], directory_in(tmp_path / "run"), trial=False)
