"""windtail's own wind and waves: against IEC 61400, in decks, and as real OpenFAST reads them."""

import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

from tests.support.builtin_statistics import builtin_study
from tests.support.solver_kit import (
    CALM,
    OPERATING,
    PARKED,
    add_keywords,
    directory_in,
    keys_of,
    openfast_of,
    real_monopile,
    run_of,
    solver_of,
    value_in,
)
from tests.support.weather_files import band_means, read_bts, read_elevation
from windtail.core.conditions import Condition, Length, RunKind
from windtail.core.errors import WindtailError
from windtail.core.noise import WAVES, WIND, MovedNoise
from windtail.core.runs import Run
from windtail.metocean.synthesis import Grid, JonswapSea, KaimalWind, RunNoise, superpose
from windtail.solvers.process import run_commands
from windtail.solvers.registry import make_solver

EDGES = np.array([0.004, 0.012, 0.03, 0.08, 0.2, 0.5, 0.99])
COARSE = {"points": 9, "time_step": 0.25}


@pytest.fixture(scope="module")
def fourier():
    """The frequencies, and the amplitudes by frequency, record, component and point of a 3 by 3 grid 15 m apart."""
    wind = KaimalWind(Grid(3, 3, 30, 30, 90, with_tower=False), 14, 2.0, 0.2, 600, 0.5)
    fields = np.array([wind.velocities(RunNoise(WIND, seed)) for seed in range(300)])
    return np.fft.rfftfreq(1200, 0.5), np.moveaxis(np.fft.rfft(fields, norm="forward"), -1, 0)


@pytest.mark.parametrize(("component", "sigma", "length"), [(0, 2.0, 340.2), (1, 1.6, 113.4), (2, 1.0, 27.72)])
def test_the_spectra_are_kaimals(fourier, component, sigma, length):
    frequency, amplitudes = fourier
    found = 2 * 600 * (np.abs(amplitudes[:, :, component]) ** 2).mean(axis=(1, 2))
    expected = 4 * sigma**2 * length / 14 / (1 + 6 * frequency * length / 14) ** (5 / 3)
    np.testing.assert_allclose(band_means(found / expected, EDGES, frequency), 1, atol=0.05)


@pytest.mark.parametrize(("one", "other", "distance"), [(4, 5, 15), (1, 7, 30), (0, 8, 30 * 2**0.5)])
def test_only_the_longitudinal_wind_is_coherent_as_the_standard_says(fourier, one, other, distance):
    frequency, amplitudes = fourier
    cross = (amplitudes[..., one] * amplitudes[..., other].conj()).real.mean(axis=1)
    coherence = cross / (np.abs(amplitudes[..., [one, other]]) ** 2).mean(axis=(1, 3))
    coherence[:, 0] -= np.exp(-12 * np.hypot(frequency * distance / 14, 0.12 * distance / 340.2))
    np.testing.assert_allclose(band_means(coherence, EDGES, frequency), 0, atol=0.045)


def test_the_mean_wind_has_its_shear_and_its_angles(fourier):
    np.testing.assert_allclose(fourier[1][0, 0, 0, ::3].real, 14 * (np.array([75, 90, 105]) / 90) ** 0.2, rtol=1e-5)
    wind = KaimalWind(Grid(3, 3, 30, 30, 90), 10, 1, 0, 60, 0.5, upflow=30, skew=60)
    mean = wind.velocities(RunNoise(WIND, 1)).mean(axis=(1, 2))
    np.testing.assert_allclose(mean, [2.5 * 3**0.5, 7.5, 5], rtol=1e-4)


def rotor_wind_of_field(noise, transient=60):
    wind = KaimalWind(Grid(5, 5, 140, 140, 90, with_tower=False), 14, 2.0, 0, 600, 1)
    rotor = np.hypot(*(wind.grid.points - [0, 90]).T) < 60
    return wind.velocities(RunNoise(WIND, 1, MovedNoise(noise), transient, 20))[0, rotor].mean(axis=0) - 14


def short_solver(study, transient=60):
    return make_solver(study).for_runs_of(study.of_kind(RunKind(Length(transient, 20), from_noise=True)))


@cache
def short_builtin(transient):
    return short_solver(builtin_study(), transient)


def hub_wind_of_builtin(noise, transient=60):
    run = run_of(replace(OPERATING, noise=MovedNoise(noise)))
    return short_builtin(transient).simulate(run, None)["Wind1VelX"][::10] - 12


def test_the_low_frequency_wind_is_the_rotors_mean_wind_around_the_record_in_standard_deviations():
    usual = np.std([np.trapezoid(rotor_wind_of_field(f"{root:x}")[40:81]) / 40 for root in range(400)])
    for root, given in (1, 2.5), (2, 2.5), (3, -1.0):
        assert np.trapezoid(rotor_wind_of_field(f"{root}@{given}")[40:81]) / 40 == pytest.approx(given * usual, rel=0.1)


@pytest.mark.parametrize("wind_of", [rotor_wind_of_field, hub_wind_of_builtin])
def test_a_standard_normal_low_frequency_wind_leaves_the_wind_as_it_was(wind_of):
    """The covariance with that wind is what it takes away when it is 0, and adds when it is 1."""
    plain, calm = (np.array([wind_of(f"{root:x}{given}")[:81] for root in range(300)]) for given in ("", "@0.0"))
    added = wind_of("1@1.0")[:81] - wind_of("1@0.0")[:81]
    assert added[60] > 0.8 and abs(added[0]) < 0.5 * added[60]
    own = (plain - calm) @ added / (added @ added)
    np.testing.assert_allclose(plain - calm, np.outer(own, added), atol=1e-3)
    assert own.std() == pytest.approx(1, abs=0.1)
    assert np.abs(own @ calm / 300).max() < 0.25


def mode_in(noise):
    """The complex amplitude, at 350 s, of a mode of 5 s with a time constant of 60 s, in a sea with a flat spectrum."""
    amplitudes = RunNoise(WAVES, 1, MovedNoise(noise), 300, 100).amplitudes(600, 300)
    time = np.arange(0, 350, 0.25)
    elevation = superpose(amplitudes, 600, 0.25)[: len(time)]
    return elevation @ np.exp((2j * np.pi / 5 - 1 / 60) * (350 - time)), elevation


def test_a_wave_group_sets_the_fractile_of_a_mode_s_amplitude_and_leaves_the_sea_as_it_was():
    plain = [mode_in(f"{root:x}") for root in range(400)]
    mean_square = np.mean([abs(mode) ** 2 for mode, _ in plain])
    for root, size in (1, 3.0), (2, 3.0), (3, 1.0):
        rayleigh = np.sqrt(-mean_square * stats.norm.logsf(size))
        assert abs(mode_in(f"{root}@0.0:5:60:{size}")[0]) == pytest.approx(rayleigh, rel=0.07)
    sizes = stats.norm.ppf((np.arange(400) + 0.5) / 400)
    grouped = [mode_in(f"{root:x}@0.0:5:60:{size:.3f}") for root, size in enumerate(sizes)]
    assert stats.ks_2samp(*([abs(mode) for mode, _ in each] for each in (plain, grouped))).pvalue > 0.05
    assert np.std([sea for _, sea in grouped]) == pytest.approx(np.std([sea for _, sea in plain]), rel=0.005)


def test_a_longer_transient_leads_up_to_the_same_wind_and_waves():
    for wind_of in rotor_wind_of_field, hub_wind_of_builtin:
        np.testing.assert_allclose(wind_of("a_5.30.3@1.5", 100)[40:121], wind_of("a_5.30.3@1.5")[:81], atol=1e-3)
    sea = JonswapSea(4, 9, 3.3, 600, 0.5, (0, 3))
    longer, usual = (
        sea.elevation(RunNoise(WAVES, 1, MovedNoise("a_5.30.3@1.5"), transient, 20)) for transient in (100, 60)
    )
    np.testing.assert_allclose(longer[80:], usual[:-80], atol=1e-4)


@pytest.fixture
def sea_model(model):
    add_keywords(model / "sea.dat", 'WvKinFile="unused" WaveDirMod=0')
    return model


def test_a_deck_has_the_files_in_place_of_turbsim_and_seastates_waves(sea_model, tmp_path):
    solver, sigmas, heights = openfast_of(sea_model, weather="windtail", wind_grid=COARSE), [], []
    for seed in range(1, 41):
        assert solver.write_deck(Run(OPERATING, seed, seed), tmp_path) == [["openfast", "main.fst"]]
        field, (time, elevation) = read_bts(tmp_path / "wind.bts"), read_elevation(tmp_path / "waves.Elev")
        sigmas.append(field.grid[240:, 2:7, 2:7, 0].std(axis=0).mean())
        heights.append(4 * elevation.std())
    assert np.mean(sigmas) == pytest.approx(0.15 * 12, rel=0.025)
    assert np.mean(heights) == pytest.approx(2.5, rel=0.02)
    assert field.periodic and (field.step, field.speed, len(field.grid)) == (0.25, 12, 2640)
    np.testing.assert_allclose(field.grid[..., 0].mean(axis=(0, 2)), 12 * (field.z / 90) ** 0.14, rtol=1e-4)
    np.testing.assert_array_equal(field.tower[:, 0], field.grid[:, 0, 4])
    assert (time[-1], elevation[-1]) == (660, elevation[0])
    assert [value_in(tmp_path / "sea.dat", key) for key in ("WaveMod", "WvKinFile")] == ["5", '"waves"']


def test_the_sea_has_jonswaps_spectrum_with_the_models_cut_offs(sea_model, tmp_path):
    solver, power = openfast_of(sea_model, {"peak_shape": 3.3}, weather="windtail"), 0
    for seed in range(1, 201):
        solver.write_deck(Run(Condition.of(0, 4, 10, "parked"), 1, seed), tmp_path)
        power += np.abs(np.fft.rfft(read_elevation(tmp_path / "waves.Elev")[1][:-1], norm="forward")) ** 2 / 100
    frequency = np.arange(len(power)) / 660

    def shape(f):
        return (
            f**-5
            * np.exp(-1.25 * (10 * f) ** -4)
            * 3.3 ** np.exp(-0.5 * ((10 * f - 1) / (0.07 + 0.02 * (f > 0.1))) ** 2)
        )

    for low, high in (0.0705, 0.0947), (0.0947, 0.1053), (0.1053, 0.2008), (0.2008, 0.45):
        expected = integrate.quad(shape, low, high)[0] / integrate.quad(shape, 0.02, 2, points=[0.1])[0]
        assert power[(low < frequency) & (frequency < high)].sum() == pytest.approx(expected, rel=0.06)
    assert power[frequency > 3 / (2 * np.pi)].sum() < 1e-9


def test_the_choice_is_in_the_key_and_calm_needs_no_file(sea_model, tmp_path):
    own = openfast_of(sea_model, weather="windtail")
    assert not set(keys_of(own).values()) & set(keys_of(openfast_of(sea_model)).values())
    own.write_deck(run_of(CALM), tmp_path / "run")
    assert not {"wind.bts", "waves.Elev"} & {path.name for path in (tmp_path / "run").iterdir()}


@pytest.mark.parametrize(
    ("module", "keyword", "value"),
    [
        ("TurbSim", "TurbModel", "IECVKM"),
        ("TurbSim", "ScaleIEC", 1),
        ("TurbSim", "IECturbc", "B"),
        ("TurbSim", "SCMod2", "IEC"),
        ("TurbSim", "WindProfileType", "LOG"),
        ("SeaState", "WaveDirMod", 1),
        ("SeaState", "WaveMod", 1),
    ],
)
def test_weather_that_windtail_cannot_make_is_refused(sea_model, module, keyword, value):
    with pytest.raises(WindtailError, match=f"{module}'s {keyword} is {value}, but windtail's own"):
        keys_of(openfast_of(sea_model, weather="windtail", keywords={module: {keyword: value}}))


@pytest.mark.parametrize(
    "keywords", [{"TurbSim": {"AnalysisTime": "{{ end }}"}}, {"SeaState": {"WaveTMax": "{{ end }}"}}]
)
def test_a_record_that_is_cut_to_a_short_run_is_refused(sea_model, keywords):
    solver = {"kind": "openfast", "model": sea_model / "main.fst", "keywords": keywords}
    short = short_solver(builtin_study(solver=solver))
    with pytest.raises(WindtailError, match="is 80 s in the short runs"):
        short.fingerprint(replace(OPERATING, noise=MovedNoise("1")), {})


def command_of(folder, *arguments, simulation=None, **keys):
    return solver_of(
        folder, {"kind": "command", "run": [sys.executable, *arguments], "output": "out.csv", **keys}, simulation
    )


def test_a_command_gets_the_files_that_it_names(tmp_path):
    solver = command_of(tmp_path, "{{ wind_file }}", "{{ wave_file }}", simulation={"shear": 0.3}, wind_grid=COARSE)
    assert solver.write_deck(run_of(PARKED), tmp_path)[0][1:] == ["wind.bts", "waves.Elev"]
    field = read_bts(tmp_path / "wind.bts")
    np.testing.assert_allclose(field.grid[..., 0].mean(axis=(0, 2)), 34 * (field.z / 90) ** 0.3, rtol=1e-4)
    assert field.grid[..., 0].std(axis=0).mean() == pytest.approx(0.15 * 34, rel=0.1)
    assert not solver.unread_settings() and not solver.notices()
    solver.write_deck(run_of(CALM), tmp_path)
    assert np.abs(read_bts(tmp_path / "wind.bts").grid).max() < 1e-3


def test_a_commands_waves_have_the_conditions_hs(tmp_path):
    """One record's Hs scatters by 6 %, and so that of 64 by under 1 %."""
    solver, variances = command_of(tmp_path, "{{ wave_file }}"), []
    for seed in range(1, 65):
        solver.write_deck(Run(PARKED, 1, seed), tmp_path)
        variances.append(read_elevation(tmp_path / "waves.Elev")[1].var())
    assert 4 * np.sqrt(np.mean(variances)) == pytest.approx(PARKED.hs, rel=0.025)


def test_what_shapes_a_commands_files_is_in_its_key(tmp_path):
    changes = [{}, {"simulation": {"turbulence": 0.2}}, {"simulation": {"peak_shape": 2}}, {"wind_grid": {"points": 5}}]
    keys = {command_of(tmp_path, "{{ wind_file }} {{ wave_file }}", **each).fingerprint(PARKED, {}) for each in changes}
    assert len(keys) == 4


def test_a_studys_own_variable_of_that_name_asks_for_no_file(tmp_path):
    solver = command_of(tmp_path, "{{ wind_file }}", variables={"wind_file": "mine.bts"})
    assert solver.write_deck(run_of(PARKED), tmp_path)[0][1:] == ["mine.bts"] and not list(tmp_path.iterdir())
    with pytest.raises(WindtailError, match=r"use \{\{ wind_file \}\} and \{\{ wave_file \}\}"):
        solver.require_noise()


@pytest.mark.slow
@pytest.mark.parametrize(("second_order", "metres"), [(False, 0.002), (True, 0.01)])
def test_real_openfast_meets_the_wind_and_the_waves_of_the_files(reference, tmp_path, second_order, metres):
    """In second order, SeaState gets an excerpt of the record, and filters what that has beyond the cut-off."""
    probes = {"NWindVel": 2, "WindVxiList": [0, 0], "WindVyiList": [0, 35], "WindVziList": [90, 125]}
    keys = {
        "weather": "windtail",
        "wind_grid": COARSE | {"width": 140, "height": 140},
        "keywords": {"InflowWind": probes},
    }
    channels = ["Wind2VelX", "Wind2VelY", "Wind2VelZ", "FVel1xi", "FVel1yi", "Wave1Elv1"]
    keys["keywords"]["SeaState"] = {"NWaveKin": 1, "WaveKinxi": 0, "WaveKinyi": 0, "WaveKinzi": -5}
    simulation = {"transient": 0, "duration": 8, "time_step": 0.02, "wave_direction": 30, "second_order": second_order}
    solver = openfast_of(real_monopile(reference), simulation, channels=channels, **keys)
    series = solver.simulate(run_of(OPERATING), directory_in(tmp_path / "run"))
    solver.write_deck(run_of(OPERATING), tmp_path / "deck")
    field, (time, elevation) = read_bts(tmp_path / "deck/wind.bts"), read_elevation(tmp_path / "deck/waves.Elev")
    assert (field.y[6], field.z[6]) == (35, 125)
    for channel, expected in zip(channels, field.grid[:32, 6, 6].T, strict=False):
        np.testing.assert_allclose(np.interp(0.25 * np.arange(32), series.time, series[channel]), expected, atol=0.1)
    linear_part = np.interp(time[time <= 8], series.time, series["Wave1Elv1"])
    np.testing.assert_allclose(linear_part, elevation[time <= 8], atol=metres)
    assert np.degrees(np.arctan(np.polyfit(series["FVel1xi"], series["FVel1yi"], 1)[0])) == pytest.approx(30, abs=0.1)


@pytest.mark.slow
def test_real_turbsim_lays_out_the_same_grid(reference, tmp_path):
    for weather in ("turbsim", "windtail"):
        solver = openfast_of(real_monopile(reference), weather=weather, wind_grid={"points": 12, "time_step": 1})
        commands = solver.write_deck(run_of(OPERATING), tmp_path / weather)
        run_commands([["true"], *commands[:-1]], directory_in(tmp_path / weather))
    theirs, ours = (read_bts(tmp_path / weather / "wind.bts") for weather in ("turbsim", "windtail"))
    assert ours.tower.shape == theirs.tower.shape and ours.tower.size and ours.grid.shape == theirs.grid.shape
    np.testing.assert_allclose([*ours.y, *ours.z], [*theirs.y, *theirs.z], atol=1e-3)
    np.testing.assert_allclose(ours.tower.mean(axis=0), theirs.tower.mean(axis=0), atol=1e-3)
