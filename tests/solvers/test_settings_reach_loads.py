"""What a study sets reaches the loads, or the study stops. Leftovers in the model stay out of them."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from tests.support.solver_kit import (
    CALM,
    FIFTEEN_MW,
    IDENTITY,
    OPERATING,
    PARKED,
    add_keywords,
    directory_in,
    keys_of,
    openfast_of,
    real_monopile,
    replace_in,
    run_of,
)
from windtail.core.conditions import Condition, Timeline
from windtail.core.errors import WindtailError
from windtail.solvers.openfast.files.tables import matrix
from windtail.solvers.settings_in_effect import SettingsInEffect

STEM = "IEA-15-240-RWT-UMaineSemi"
SEMI_5 = f"model/{STEM}/{STEM}.fst"
STOP = Timeline(event="grid loss", event_time=2, generator_off_time=2, pitch_time=2, pitch_rate=8)


def stops_of(solver):
    return {notice.code: notice for notice in solver.notices() if notice.stops and notice.level == "warning"}


def copied(folder, to):
    return shutil.copytree(folder, to / "copy", copy_function=shutil.copyfile)


@pytest.fixture
def monopile(reference):
    return reference / "openfast/oc3-monopile"


@pytest.fixture
def semi(reference, tmp_path):
    """The public floater for OpenFAST 3.5, which has no members."""
    return copied(reference / "openfast/older-decks/v3.5-semi", tmp_path)


def floater(folder, simulation=None, model=f"{STEM}.fst", **keys):
    return openfast_of(folder, {"transient": 400} | (simulation or {}), turbine=FIFTEEN_MW, model=model, **keys)


@pytest.mark.parametrize(("direction", "loads"), [(0, [1, 0, 0, 0, -1, 0]), (90, [0, 1, 0, 1, 0, 0])])
def test_a_current_loads_a_hull_by_its_own_drag(semi, direction, loads):
    """The deck's AddBQuad is 9.23e5 in surge and sway, and 8.92e6 from those into pitch and roll."""
    solver = floater(semi)
    condition = PARKED.with_settings({"current": 2, "wave_direction": direction})
    preload = matrix(solver.decks.as_model(condition).modules["HydroDyn"], "AddF0")
    assert np.ravel(preload) == pytest.approx(4 * np.array([9.23e5, 9.23e5, 0, 8.92e6, 8.92e6, 0]) * loads)
    assert not np.any(matrix(solver.decks.as_model(PARKED).modules["HydroDyn"], "AddF0"))
    as_before = floater(semi, keywords={"HydroDyn": {"AddF0": 0}}).decks.as_model(condition).modules["HydroDyn"]
    assert not np.any(matrix(as_before, "AddF0"))


def test_a_current_that_nothing_could_feel_is_refused(semi):
    (hydrodyn,) = semi.glob("*HydroDyn.dat")
    hydrodyn.write_text(hydrodyn.read_text().lower().replace("9.23e+05", "0"))
    solver = floater(semi)
    settings = SettingsInEffect(solver.simulation, solver)
    assert "would load nothing" in settings.refusal(PARKED.with_settings({"current": 2}))
    assert not settings.refusal(PARKED.with_settings({"current": 0}))


def test_second_order_that_loads_nothing(semi):
    linear = {"HydroDyn": {"DiffQTF": 0, "SumQTF": 0}}
    assert list(stops_of(floater(semi, {"second_order": True}, keywords=linear))) == ["second-order-loads-nothing"]
    assert not stops_of(floater(semi, {"second_order": True}, keywords={"HydroDyn": {"DiffQTF": 12}}))


@pytest.mark.parametrize(
    ("row", "fact"),
    [
        ("1 1 1 3 0", "FailTime is 3"),
        ("1 P1 1,2 0 5e6 # parts", "FailTen is 5e+06"),
        ("1 1 1 5000 0", None),
        ("", None),
    ],
)
def test_a_saved_mooring_failure(semi, row, fact):
    (moordyn,) = semi.glob("*MoorDyn.dat")
    lines = moordyn.read_text().splitlines()
    at = next(number for number, line in enumerate(lines) if "SOLVER OPTIONS" in line)
    lines[at:at] = [
        "--- Line failures ---",
        "ID Point Lines FailTime FailTen",
        "(-) (-) (-) (s) (N)",
        *[row] * bool(row),
    ]
    moordyn.write_text("\n".join(lines) + "\n")
    found = stops_of(floater(semi))
    assert list(found) == ["mooring-failure"] * bool(fact)
    assert all(fact in notice.text for notice in found.values())


def test_a_tide_moves_the_reactions_of_version_3(model):
    main = (model / "main.fst").read_text().splitlines(keepends=True)
    (model / "main.fst").write_text("".join(x for x in main if not ("ModCoupling" in x or "SeaSt" in x)))
    shutil.copy(model / "sea.dat", model / "hydro.dat")
    add_keywords(model / "hydro.dat", "MSL2SWL=0")
    assert "-ReactMYss" in stops_of(openfast_of(model, {"water_level": 3}, "-ReactMYss"))["moved-seabed"].text
    assert "moved-seabed" not in stops_of(openfast_of(model, {"water_level": 3}, "-ReactFXss"))
    assert "moved-seabed" not in stops_of(openfast_of(model, {"water_level": 0}, "-ReactMYss"))


def test_the_manual_s_line_deploys_the_brake(monopile):
    def solver(coupling=1, method=3, **servodyn):
        keywords = {"OpenFAST": {"ModCoupling": coupling}, "ElastoDyn": {"Method": method}}
        return openfast_of(monopile, keywords=keywords | {"ServoDyn": {"THSSBrDp": 2} | servodyn})

    for condition in OPERATING, PARKED:
        keys = [each.fingerprint(condition, IDENTITY) for each in (solver(), solver(HSSBrMode=1), solver(HSSBrMode=0))]
        assert keys[0] == keys[1] != keys[2]
    solver().check_model([OPERATING])
    for faulty, words in (
        (solver(coupling=3), "only with loose coupling"),
        (solver(method=1), "Method 1"),
        (solver(HSSBrDT=9999.9), "brake would do nothing"),
    ):
        with pytest.raises(WindtailError, match=words):
            faulty.check_model([OPERATING])


@pytest.mark.parametrize(
    ("keywords", "idle"),
    [
        ({"SeaState": {"CurrSSV0": 1.5}}, "CurrSSV0"),
        ({"SeaState": {"WaveDirSpread": 2}}, "WaveDirSpread"),
        ({"InflowWind": {"PLExp": 0.3}}, "PLExp"),
        ({"SubDyn": {"JDampings": 2}}, "JDampings"),
        ({"SubDyn": {"JDampings": 2, "Nmodes": 4}}, None),
        ({"AeroDyn": {"NacCd": [1, 1, 1]}}, "NacCd"),
        ({"ServoDyn": {"HSSBrTqF": 30000}}, "HSSBrTqF"),
        ({"ServoDyn": {"HSSBrMode": 1}}, "HSSBrMode"),
        ({"ServoDyn": {"HSSBrTqF": 30000, "THSSBrDp": 99999}}, None),
        ({"ServoDyn": {"VS_RtTq": 40000}}, "VS_RtTq"),
        ({"HydroDyn": {"DiffQTF": 12}}, "DiffQTF"),
        ({"Blade": {"AdjFlSt": 1.05}}, None),
    ],
)
def test_a_keyword_whose_switch_is_off(monopile, keywords, idle):
    found = stops_of(openfast_of(monopile, keywords=keywords))
    assert list(found) == ["keyword-without-effect"] * bool(idle)
    assert all(f"{idle} is set by the study" in notice.text for notice in found.values())


def test_a_keyword_may_serve_only_some_runs(monopile):
    storm = {"where": {"state": "parked"}, "keywords": {"AeroDyn": {"NacelleDrag": True}}}
    assert not stops_of(openfast_of(monopile, keywords={"AeroDyn": {"NacCd": [1, 1, 1]}}, overrides=[storm]))


def with_shallow_grid(monopile, folder):
    own = copied(monopile, folder)
    (sea,) = own.glob("*SeaState.dat")
    sea.write_text("".join("4 Z_Depth - m\n" if " Z_Depth " in x else x for x in sea.read_text().splitlines(True)))
    return own


def test_a_shallow_wave_grid_is_taken_to_the_seabed(monopile, tmp_path):
    shallow = with_shallow_grid(monopile, tmp_path)
    for simulation in {}, {"water_level": 2}:
        mended = openfast_of(shallow, simulation)
        assert mended.decks.as_model(PARKED).sea.word("Z_Depth") == "default" and not stops_of(mended)
    assert keys_of(openfast_of(shallow))["parked"] == keys_of(openfast_of(monopile))["parked"]
    flowing = openfast_of(shallow).decks.as_model(CALM.with_settings({"current": 1}))
    assert flowing.sea.word("Z_Depth") == "default"
    assert list(stops_of(openfast_of(shallow, keywords={"SeaState": {"Z_Depth": 4}}))) == ["outside-wave-grid"]


def test_a_narrow_wave_grid_is_widened_along_the_waves(monopile, tmp_path):
    own = copied(monopile, tmp_path)
    replace_in(next(own.glob("*HydroDyn.dat")), "1      0.00000     0.00000   -20.0001", "1  -65  40  -20.0001")
    for direction, expected in (0, [65, 14, 5, 2]), (90, [5, 2, 40, 9]):
        solver = openfast_of(own, {"wave_direction": direction})
        sea = solver.decks.as_model(PARKED).sea
        assert [sea.number(keyword) for keyword in ("X_HalfWidth", "NX", "Y_HalfWidth", "NY")] == expected
        assert not stops_of(solver)
    narrow = stops_of(openfast_of(own, keywords={"SeaState": {"X_HalfWidth": 5}}))
    assert "X_HalfWidth is 5 (members reach 65 m)" in narrow["outside-wave-grid"].text
    assert list(stops_of(openfast_of(own, keywords={"SeaState": {"NX": 2}}))) == ["coarse-wave-grid"]


@pytest.mark.slow
def test_in_openfast_a_shallow_grid_keeps_the_mudline_shear(reference, tmp_path):
    def shear(folder, name, **keys):
        simulation = {"transient": 0, "duration": 15, "time_step": 0.02, "stretching": "none", "second_order": False}
        solver = openfast_of(folder, simulation, **keys)
        return solver.simulate(run_of(Condition.of(0, 4, 7, "parked")), directory_in(tmp_path / name))["-ReactFXss"]

    monopile = real_monopile(reference)
    shallow = with_shallow_grid(monopile, tmp_path)
    right = shear(monopile, "right")
    np.testing.assert_array_equal(shear(shallow, "mended"), right)
    assert shear(shallow, "as saved", keywords={"SeaState": {"Z_Depth": 4}}).std() > 1.15 * right.std()


@pytest.mark.slow
def test_in_openfast_the_brake_holds_its_torque(example, tmp_path):
    simulation, keywords = {"transient": 0, "duration": 5, "time_step": 0.00625}, {"ServoDyn": {"THSSBrDp": 2}}
    keys = {"model": "model/NREL-5MW.fst", "keywords": keywords, "wind_grid": {"points": 7, "time_step": 0.25}}
    solver = openfast_of(example("nrel5mw-land"), simulation, "HSSBrTq", **keys)
    run = run_of(replace(Condition.of(12, 0, 10, "operating"), timeline=STOP))
    series = solver.simulate(run, directory_in(tmp_path))
    assert not series.window(0, 1.9)["HSSBrTq"].any()
    assert series.window(2.7, 5)["HSSBrTq"] == pytest.approx(28.1162, rel=1e-4)  # the model's HSSBrTqF, in kN-m


@pytest.mark.slow
def test_in_openfast_a_current_moves_the_public_floater(example, tmp_path):
    """3.7 MN on its 20,200 t and 10,000 to 13,000 t of added mass move it by about 1.5 m in 5 s."""

    def surge(current):
        solver = floater(example("iea15-semi"), {"transient": 0, "duration": 5, "current": current}, SEMI_5)
        return solver.simulate(run_of(CALM), directory_in(tmp_path / str(current)))["PtfmSurge"][-1]

    assert surge(2) - surge(0) == pytest.approx(1.5, abs=0.3)


@pytest.mark.slow
def test_in_openfast_the_trial_stops_at_moorings_that_have_not_settled(example, tmp_path):
    def trial(name, **moordyn):
        solver = floater(example("iea15-semi"), {"transient": 0, "duration": 5}, SEMI_5, keywords={"MoorDyn": moordyn})
        solver.check([run_of(CALM)], directory_in(tmp_path / name), trial=True)

    with pytest.raises(WindtailError, match=r"acknowledge: \[unsettled-moorings\]"):
        trial("hurried", TmaxIC=2)
    trial("as published")
    assert "tensions converged" in (tmp_path / "as published/trial-1/solver.log").read_text()
