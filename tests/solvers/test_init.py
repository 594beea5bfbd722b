import pytest
import typer
import yaml
from typer.testing import CliRunner

from tests.support.solver_kit import add_keywords, replace_in
from windtail.cli.init import init
from windtail.config.loading.study_file import load_variants
from windtail.config.methods import SubsetSettings
from windtail.core.errors import WindtailError
from windtail.core.paths import CONFIG
from windtail.solvers.registry import make_solver
from windtail.starter.study import write_study


def with_site(path):
    """The study, once its user has taken up the last site that it offers."""
    before, _, after = path.read_text().rpartition("# site: ")
    path.write_text(f"{before}site: {after}".replace("my-site.yaml", "site15"))
    return load_variants(path)["base"]


def study_of(model, folder, warnings=()):
    path, to_check, findings = write_study(folder, model)
    with pytest.raises(WindtailError, match=r"study\.yaml: site: is required\. Add `site: my-site\.yaml`"):
        load_variants(path)
    study = with_site(path)
    assert path.read_text().count("CHECK") == len(to_check) + len(warnings)
    for notices in (findings, make_solver(study).notices()):
        assert [notice.code for notice in notices if notice.level == "warning"] == list(warnings)
    return study, " ".join(to_check)


def test_without_a_model_it_is_the_demo_and_nothing_is_overwritten(tmp_path):
    path, *_ = write_study(tmp_path / "new/demo", None)
    assert path.read_text() == (CONFIG / "config.yaml").read_text()
    path.write_text("mine")
    with pytest.raises(WindtailError, match="exists already"):
        write_study(path.parent, None)
    assert path.read_text() == "mine"


def test_the_command_says_what_it_could_not_work_out(model, tmp_path):
    app = typer.Typer()
    app.command()(init)
    result = CliRunner().invoke(app, [str(tmp_path / "study"), "--model", str(model / "main.fst")])
    assert result.exit_code == 0
    assert "cut_in, rated and cut_out are guesses" in result.output and "windtail plan" in result.output


def test_a_monopile_under_an_awkward_name(model, tmp_path):
    awkward = model.rename(tmp_path / 'my "5 MW": #1 {{ é }}')
    study, _ = study_of((awkward / "main.fst").rename(awkward / "2024.fst"), tmp_path / "study")
    assert (study.name, study.turbine.hub_height, study.turbine.water_depth) == ("2024", 90, 20)
    assert {"-ReactMYss", "RootMyb3"} <= set(study.channels)
    assert set(study.methods.chosen) == {"subset", "adaptive", "mecm"}
    assert study.methods.subset.budget == SubsetSettings().budget


def test_on_land_only_the_wind_varies(model, tmp_path):
    for switch in ("CompSeaSt", "CompHydro", "CompSub"):
        replace_in(model / "main.fst", f"1   {switch}", f"0   {switch}")
    replace_in(model / "elasto.dat", "True   PtfmSgDOF", "False   PtfmSgDOF")
    replace_in(model / "main.fst", "1   CompElast", "2   CompElast")
    study, _ = study_of(model / "main.fst", tmp_path)
    assert study.site[0].hs is None
    assert (study.site[0].name, study.turbine.wind_class) == ("class II", None)
    assert "B3RootMyr" in study.channels and "-ReactMYss" not in study.channels


def test_a_bad_model_leaves_nothing_behind(model, tmp_path):
    (model / "tower.dat").unlink()
    for path, message in ((model / "main.fst", "tower.dat"), (model / "no.fst", "does not exist"), (model, "a folder")):
        with pytest.raises(WindtailError, match=message):
            write_study(tmp_path / "study", path)
    assert not (tmp_path / "study").exists()


def test_a_floater_gets_motions_tensions_and_a_longer_transient(reference, tmp_path):
    semi = reference / "openfast/older-decks/v3.5-semi/IEA-15-240-RWT-UMaineSemi.fst"
    study, to_check = study_of(semi, tmp_path)
    turbine = study.turbine
    assert (turbine.hub_height, turbine.cut_in, turbine.cut_out, turbine.water_depth) == (150, 3, 25, 200)
    assert turbine.rated == pytest.approx(10.6, abs=0.2)
    assert {"PtfmPitch", "FairTen3"} <= set(study.channels) and "-ReactMYss" not in study.channels
    assert study.simulation.transient == 200
    assert "libdiscon.so does not exist" in to_check


def test_a_rigid_tower_is_named_and_its_acceleration_is_not_listed(model, tmp_path):
    add_keywords(model / "elasto.dat", "TwFADOF1=False TwFADOF2=False PtfmPDOF=False")
    assert "YawBrTAxp" in study_of(model / "main.fst", tmp_path / "a", ["rigid-tower", "locked-platform"])[0].channels

    replace_in(model / "elasto.dat", "True   PtfmSgDOF", "False   PtfmSgDOF")
    app = typer.Typer()
    app.command()(init)
    result = CliRunner().invoke(app, [str(tmp_path), "--model", str(model / "main.fst")])
    assert "In elasto.dat, TwFADOF1 and TwFADOF2 are False." in result.output

    replace_in(tmp_path / "study.yaml", "# acknowledge:", "acknowledge:")
    study = with_site(tmp_path / "study.yaml")
    assert "YawBrTAxp" not in study.channels
    levels = {notice.code: notice.level for notice in make_solver(study).notices()}
    assert levels["rigid-tower"] == "note" and "warning" not in levels.values()


def test_rosco_is_offered_only_to_a_model_with_its_input_file(model, tmp_path):
    (model / "control/libcontrol.so").unlink()
    assert "controller: rosco" in write_study(tmp_path / "a", model / "main.fst").path.read_text()
    (model / "control/control.in").unlink()
    text = write_study(tmp_path / "b", model / "main.fst").path.read_text()
    assert ": rosco" not in text and "`rosco`" not in text and "'control.in', which does not exist" in text


def test_both_shears_are_shown(model, tmp_path):
    written = yaml.safe_load(write_study(tmp_path, model / "main.fst").path.read_text())
    assert written["turbine"]["shear"] == written["simulation"]["shear"] == 0.14


def test_a_model_whose_decks_cannot_be_made_still_gets_a_study(model, tmp_path):
    replace_in(model / "main.fst", "0.0125   DT", "0   DT")
    path, to_check, _ = write_study(tmp_path, model / "main.fst")
    assert any("could not be audited" in line and "DT should be above 0" in line for line in to_check)
    assert with_site(path).name == "main"
