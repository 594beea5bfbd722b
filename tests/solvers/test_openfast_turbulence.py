"""TurbSim is asked for the intensity whose records have the study's mean standard deviation."""

import numpy as np
import pytest

from tests.support.solver_kit import openfast_of, replace_in, run_of, value_in
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.paths import TEMPLATES
from windtail.solvers.openfast.weather import sigma_ratio


def intensity(model, folder, wind_speed=12, **keys):
    solver = openfast_of(model, {"turbulence": 0.15}, **keys)
    condition = Condition.of(wind_speed, 2, 8, "operating")
    solver.write_deck(run_of(condition), folder / "run")
    return float(value_in(folder / "run/wind.inp", "IECturbc"))


@pytest.mark.parametrize(("wind_speed", "measured"), [(6, 0.916), (11.4, 0.950), (24, 0.972)])
def test_the_intensity_makes_up_for_what_turbsim_s_records_lack(model, tmp_path, wind_speed, measured):
    """`measured` is the hub's mean sigma over the one asked for, in 100 records of TurbSim 5.0.0."""
    assert intensity(model, tmp_path, wind_speed) * measured == pytest.approx(15, rel=0.01)


@pytest.mark.parametrize(("time_scale", "record", "window"), [(85, 660, 600), (14, 900, 600), (30, 3660, 3600)])
def test_the_ratio_is_that_of_gaussian_records(time_scale, record, window):
    frequency = np.arange(1, record // 2 + 1) / record
    spectrum = 4 * time_scale / (1 + 6 * frequency * time_scale) ** (5 / 3)
    noise = np.random.default_rng(1).normal(size=(2, 2000, len(frequency)))
    amplitudes = np.sqrt(spectrum / record) * (noise[0] + 1j * noise[1])
    winds = np.fft.irfft(np.pad(amplitudes, ((0, 0), (1, 0))), record) * record / 2
    assert sigma_ratio(time_scale, record, 1.0, window) == pytest.approx(winds[:, -window:].std(axis=1).mean(), 0.007)


@pytest.mark.parametrize("keywords", [{"ScaleIEC": 1}, {"IECturbc": "{{ 100 * turbulence }}"}, {"TurbModel": "IECVKM"}])
def test_the_study_s_own_scaling_is_left_alone(model, tmp_path, keywords):
    assert intensity(model, tmp_path, keywords={"TurbSim": keywords}) == 15


def test_a_copy_of_the_template_is_raised_too(model, tmp_path):
    (model / "own.inp.j2").write_text((TEMPLATES / "turbsim.inp.j2").read_text())
    assert intensity(model, tmp_path, templates={"turbsim": "own.inp.j2"}) == intensity(model, tmp_path) > 15.5


def test_a_wind_that_runs_out_is_refused_before_any_run(model):
    with pytest.raises(WindtailError, match=r"UsableTime is 600 s.*660 s"):
        openfast_of(model, keywords={"TurbSim": {"UsableTime": 600}})
    assert openfast_of(model, keywords={"TurbSim": {"UsableTime": 660}}).decks.settings.keywords


@pytest.mark.parametrize("radius", [63, 120, 142])
def test_the_grid_s_points_are_at_most_7_5_m_apart(model, tmp_path, radius):
    replace_in(model / "elasto.dat", "63   TipRad", f"{radius}   TipRad")
    replace_in(model / "elasto.dat", "87.6   TowerHt", f"{radius + 24.6}   TowerHt")
    turbine = {"hub_height": radius + 27, "cut_in": 3, "rated": 11, "cut_out": 25}
    openfast_of(model, turbine=turbine).write_deck(run_of(Condition.of(12, 2, 8, "operating")), tmp_path / "run")
    for size, points in (("GridWidth", "NumGrid_Y"), ("GridHeight", "NumGrid_Z")):
        length, count = (float(value_in(tmp_path / "run/wind.inp", keyword)) for keyword in (size, points))
        assert length > 2 * radius
        assert length / (count - 1) <= 7.5


def test_a_template_that_rounds_the_intensity_is_raised_at_every_speed(model, tmp_path):
    text = (TEMPLATES / "turbsim.inp.j2").read_text().replace("turbulence * 100", "(turbulence * 100) | round(1)")
    (model / "own.inp.j2").write_text(text)
    solver = openfast_of(model, {"turbulence": "B"}, templates={"turbsim": "own.inp.j2"})
    solver.write_deck(run_of(Condition.of(6, 2, 8, "operating")), tmp_path / "run")
    assert float(value_in(tmp_path / "run/wind.inp", "IECturbc")) == pytest.approx(23.6 / 0.916, rel=0.01)
