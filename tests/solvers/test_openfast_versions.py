"""Decks that lack lines of their version, and programs of another minor version."""

import pickle
import shutil

import pytest

from tests.support.solver_kit import (
    FIFTEEN_MW,
    OPERATING,
    PARKED,
    directory_in,
    keys_of,
    openfast_of,
    real_monopile,
    replace_in,
    run_of,
    value_in,
)
from windtail.core.errors import WindtailError

NEW_IN_5 = {
    "main.fst": "NRotors CompSoil MirrorRotor SoilFile",
    "ElastoDyn.dat": "PitchDOF PtfmRefxt PtfmRefyt HubIner_Teeter PBrIner(1) PBrIner(2) PBrIner(3) BlPIner(2)",
    "SeaState.dat": "WvCrntMod",
    "HydroDyn.dat": "NAddDOF HstMod",
}


def remove(path, keywords):
    lines = path.read_text().splitlines(keepends=True)
    kept = [line for line in lines if not set(line.split()[1:2]) & set(keywords.split())]
    assert len(kept) == len(lines) - len(keywords.split())
    path.write_text("".join(kept))


def without_lines_of_5(oc3):
    for name, keywords in NEW_IN_5.items():
        remove(oc3 / name, keywords)
    lines = (oc3 / "SubDyn.dat").read_text().splitlines(keepends=True)
    block = next(number for number, line in enumerate(lines) if "RBSurge" in line) - 1
    (oc3 / "SubDyn.dat").write_text("".join(lines[:block] + lines[block + 4 :]))
    return oc3


@pytest.fixture
def version_4(reference, tmp_path):
    """The folder of a monopile for OpenFAST 4.1, and a function that reads it."""
    folder = shutil.copytree(reference / "openfast/older-decks/v4-monopile", tmp_path / "v4")
    folder /= "IEA-15-240-RWT-Monopile"
    return folder, lambda **keys: openfast_of(folder, turbine=FIFTEEN_MW, model=f"{folder.name}.fst", **keys)


def test_missing_lines_are_put_where_the_whole_deck_has_them(oc3, tmp_path):
    def keywords(folder):
        return [[line.split()[1:2] for line in (folder / name).read_text().splitlines()] for name in NEW_IN_5]

    whole = openfast_of(oc3)
    whole.write_deck(run_of(OPERATING), tmp_path / "whole")
    assert not any("completed-deck" in note for note in whole.plan_notes())
    solver = openfast_of(without_lines_of_5(oc3))
    solver.check_model()
    pickle.loads(pickle.dumps(solver)).write_deck(run_of(OPERATING), tmp_path / "run")
    assert keywords(tmp_path / "run") == keywords(tmp_path / "whole")
    assert [value_in(tmp_path / "run/HydroDyn.dat", key) for key in ("NAddDOF", "HstMod")] == ["0", "1"]
    assert "WvCrntMod 0 in SeaState.dat; NAddDOF 0, HstMod 1 in HydroDyn.dat" in solver.plan_notes()[0]
    assert "HstMod" not in (oc3 / "HydroDyn.dat").read_text()


def test_adding_the_lines_by_hand_repeats_no_run_and_keywords_can_set_them(oc3):
    whole = keys_of(openfast_of(oc3))
    remove(oc3 / "SeaState.dat", "WvCrntMod")
    assert keys_of(openfast_of(oc3)) == whole
    assert keys_of(openfast_of(oc3, keywords={"SeaState": {"WvCrntMod": 1}})) != whole


def test_a_line_that_is_read_by_position_may_have_any_name(oc3):
    replace_in(oc3 / "ElastoDyn.dat", "PtfmRefxt", "PtfmRefX")
    solver = openfast_of(oc3)
    solver.check_model()
    assert not solver.model.modules["ElastoDyn"].added


@pytest.mark.parametrize(
    ("name", "keywords"), [("main.fst", "RhoInf"), ("main.fst", "ModCoupling"), ("ServoDyn.dat", "PitSpr(2)")]
)
def test_a_line_without_a_certain_value_is_refused(oc3, name, keywords):
    remove(oc3 / name, keywords)
    with pytest.raises(WindtailError) as caught:
        openfast_of(oc3).check_model()
    assert f"{name} lacks {keywords}, which came with 5.0" in str(caught.value)


def test_a_free_pitch_needs_its_inertia(oc3):
    remove(oc3 / "ElastoDyn.dat", "PitchDOF BlPIner(1)")
    replace_in(oc3 / "ElastoDyn.dat", " EdgeDOF ", " EdgeDOF\nTrue PitchDOF ")
    with pytest.raises(WindtailError, match=r"ElastoDyn.dat lacks BlPIner\(1\)"):
        openfast_of(oc3).check_model()


def test_a_line_that_went_with_version_5_is_refused(oc3):
    replace_in(oc3 / "AeroDyn.dat", " CavitCheck ", " CavitCheck\nFalse Buoyancy ")
    with pytest.raises(WindtailError, match=r"AeroDyn.dat has Buoyancy, which went with 5.0"):
        openfast_of(oc3).check_model()


def test_the_version_that_a_model_is_written_for(oc3, reference, version_4):
    folder, read = version_4
    semi = openfast_of(reference / "openfast/older-decks/v3.5-semi", model="IEA-15-240-RWT-UMaineSemi.fst")
    assert [solver.model.written_for for solver in (openfast_of(oc3), semi, read())] == ["5.0", "3.5", "4.1"]
    replace_in(folder / f"{folder.name}_HydroDyn.dat", "NPropSetsCyl", "NPropSets")
    assert read(keywords={"OpenFAST": {"CompSub": 0}}).model.written_for == "4.0"
    with pytest.raises(WindtailError, match=r"HydroDyn.dat lacks NPropSetsCyl and NPropSetsRec, which came with 4.1"):
        read().check_model()
    replace_in(folder / f"{folder.name}_ElastoDyn.dat", " HubIner ", " HubIner\n0 HubIner_Teeter ")
    assert read().model.written_for == "4.2"


def test_a_minor_version_that_cannot_read_the_deck_is_named(version_4):
    _, read = version_4
    with pytest.raises(WindtailError, match=r"written for OpenFAST 4.1, but .* 4.2.1.*lacks HubIner_Teeter"):
        read(version="4.2.1")
    with pytest.raises(WindtailError, match=r"written for OpenFAST 4.1, but .* 4.0.5.*has NPropSetsCyl"):
        read(version="4.0.5")
    on_land = {"OpenFAST": {"CompSeaSt": 0, "CompHydro": 0, "CompSub": 0}}
    assert read(version="4.1.2").programs.version == "4.1.2"
    assert read(version="4.0.5", keywords=on_land).programs.version == "4.0.5"


@pytest.mark.slow
def test_a_completed_deck_gives_the_loads_of_the_whole_one(reference, oc3, tmp_path):
    real_monopile(reference)
    keys = {"weather": "windtail", "wind_grid": {"points": 7, "time_step": 0.5}}

    def loads(name):
        solver = openfast_of(oc3, {"transient": 0, "duration": 1}, **keys)
        return solver.simulate(run_of(PARKED), directory_in(tmp_path / name))["-ReactMYss"]

    replace_in(oc3 / "HydroDyn.dat", "0   HstMod", "1   HstMod")  # as in version 4, which stretched waves show
    whole = loads("whole")
    without_lines_of_5(oc3)
    assert loads("completed") == pytest.approx(whole, rel=1e-6)
