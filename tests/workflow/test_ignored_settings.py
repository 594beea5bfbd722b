"""A setting or a seed that does not reach the solver is never passed over in silence."""

import pytest

from windtail import WindtailError


def warnings_on(project, words):
    return [warning for warning in project.plan()["warnings"] if words in warning]


@pytest.mark.parametrize(("name", "value"), [("turbulence", "A"), ("turbulence", 0.15), ("shear", 0.3)])
def test_a_setting_that_no_template_uses(project, name, value):
    assert not warnings_on(project, "does not reach")
    project.study["simulation"] = {name: value}
    assert warnings_on(project, f"simulation.{name} does not reach the runs")
    (project.folder / "operating.j2").write_text(f"{{{{ {name} }}}}")
    assert warnings_on(project, f"simulation.{name} does not reach the parked runs")
    (project.folder / "parked.j2").write_text(f"{{{{ {name} }}}}")
    assert not warnings_on(project, "does not reach")


def test_a_template_that_serves_only_the_study_s_conditions(project):
    project.study["simulation"] = {"shear": 0.3, "turbulence": 0.15}
    (project.folder / "operating.j2").write_text("{{ {10: 1, 20: 2}[wind_speed] + turbulence }}")
    assert warnings_on(project, "simulation.shear does not reach the runs")


def test_the_report_flags_variants_and_does_not_show_the_setting(project):
    project.study |= {
        "variants": {"calm": {}, "rough": {"simulation": {"turbulence": 0.3}}},
        "comparison": {"seeds": 0},
    }
    assert warnings_on(project, "'calm' and 'rough' differ in simulation.turbulence")
    assert not warnings_on(project, "differ in simulation.shear")
    with pytest.raises(WindtailError, match=r"acknowledge: \[setting-ignored\]"):
        project.step_through()
    assert not project.calls()
    project.study["acknowledge"] = "setting-ignored"
    project.step_through()
    assert len(project.calls()) == 12
    page = (project.results / "report.html").read_text()
    assert "says nothing of its effect" in page and "not taken from the study" in page
    assert "intensity 0.3" not in page and "intensity 0.15" not in page


def test_a_command_without_a_seed(project):
    assert not warnings_on(project, "No seed")
    run = project.study["solver"]["run"]
    run[run.index("{{ wind_seed }}")] = "1"
    assert warnings_on(project, "No seed reaches the operating or parked runs")
    (project.folder / "operating.j2").write_text("{{ wave_seed }}")
    assert warnings_on(project, "No seed reaches the parked runs")
    assert "acknowledge: [seeds-unused]" in project.call("windtail", "plan", project.save(), code=1)
    for state, seeds, stops in ("parked", 2, True), ("parked", 1, False), ("operating", 2, False):
        project.study["methods"] = {"cases": {"conditions": [{"wind_speed": 12, "state": state}], "seeds": seeds}}
        assert bool(project.plan()["stop"]) == stops
