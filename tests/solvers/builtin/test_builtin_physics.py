"""The built-in model against closed forms, published figures and OpenFAST."""

import copy

import numpy as np
import pytest
from scipy import integrate, interpolate, optimize

from tests.support.builtin_statistics import AIMS, compare
from windtail.core.conditions import Condition
from windtail.core.noise import WAVES, WIND
from windtail.core.runs import Run
from windtail.metocean.synthesis import RunNoise
from windtail.solvers.builtin import structure
from windtail.solvers.builtin.data import GRAVITY, RunSettings, read_data
from windtail.solvers.builtin.model import TurbineModel
from windtail.solvers.builtin.weather import TERMS

DATA = read_data()
USUAL = RunSettings(end=660.0, time_step=0.1, intensity=0.15, shear=0.14, peak_shape=3.3, wheeler=False)
DISC = 1.225 / 2 * np.pi * 63**2
ROTOR_WEIGHT_ALONG_SHAFT = 110e3 * GRAVITY * np.sin(np.radians(5))


@pytest.fixture(scope="module")
def model():
    return TurbineModel(DATA)


def run(model, wind, hs=0, tp=10, state="operating", seed=1, **settings):
    series = model.run(Run(Condition.of(wind, hs, tp, state), seed, seed), USUAL._replace(**settings))
    return series.window(60, series.time[-1])


def steady(model, wind):
    series = run(model, wind, intensity=0.0, end=300.0).window(200, 300)
    means = {name: series[name].mean() for name in series.names}
    return means | {"thrust": 1e3 * means["RotThrust"] - ROTOR_WEIGHT_ALONG_SHAFT}


@pytest.mark.parametrize("wind", [4, 6, 8, 9.5])
def test_below_rated_it_tracks_the_published_power_and_thrust_coefficients(model, wind):
    """ROSCO's performance table has Cp 0.466 and Ct 0.778 at a tip-speed ratio of 7.5 and no pitch."""
    means = steady(model, wind)
    assert means["RotSpeed"] * np.pi / 30 * 63 / wind == pytest.approx(7.5, rel=0.03)
    assert means["BldPitch1"] == 0
    assert 1e3 * means["GenPwr"] == pytest.approx(0.944 * 0.466 * DISC * wind**3, rel=0.05)
    assert means["thrust"] == pytest.approx(0.778 * DISC * wind**2, rel=0.03)


@pytest.mark.parametrize(("wind", "pitch"), [(12, 3.83), (18, 14.92), (24, 22.35)])
def test_above_rated_it_holds_power_and_speed_at_the_published_pitch(model, wind, pitch):
    means = steady(model, wind)
    assert means["GenPwr"] == pytest.approx(5000, rel=0.005)
    assert means["RotSpeed"] == pytest.approx(12.1, rel=0.01)
    assert means["BldPitch1"] == pytest.approx(pitch, abs=0.6)


def test_the_thrust_curve_follows_the_published_table(model, reference):
    lines = (reference / "openfast/oc3-monopile/Cp_Ct_Cq.NREL5MW.txt").read_text().splitlines()
    pitches, ratios, _, *rows = (np.array(line.split(), float) for line in lines if line.strip() and line[0] != "#")
    table = interpolate.RectBivariateSpline(ratios, pitches, rows[len(ratios) : 2 * len(ratios)])
    for wind in (5, 10, 11, 12, 14, 17, 20, 25):
        means = steady(model, wind)
        coefficient = table.ev(means["RotSpeed"] * np.pi / 30 * 63 / wind, means["BldPitch1"])
        assert means["thrust"] == pytest.approx(coefficient * DISC * wind**2, rel=0.08)


def test_the_controller_shaves_the_peak_of_thrust(model):
    unshaved = TurbineModel(DATA | {"peak_shaving": {"wind_speed": [0, 25], "pitch": [0, 0]}})
    peaks = [max(steady(each, wind)["thrust"] for wind in np.arange(10, 12.6, 0.25)) for each in (model, unshaved)]
    assert 0.78 < peaks[0] / peaks[1] < 0.88


def test_gravity_swings_the_edgewise_moment_by_the_blades_static_moment(model):
    """The deck's blade has a first moment of mass of 361,300 kg m about its root."""
    series = run(model, 8, intensity=0.0, shear=0.0)
    for blade in "123":
        assert np.ptp(series[f"RootMxb{blade}"]) / 2 == pytest.approx(361.3 * GRAVITY, rel=0.02)


def test_the_parked_tower_rings_at_its_published_frequency(model):
    acceleration = run(model, 0, hs=1, tp=3.5, state="parked", peak_shape=1.0)["YawBrTAxp"]
    peak = np.fft.rfftfreq(len(acceleration), 0.1)[np.argmax(abs(np.fft.rfft(acceleration)))]
    assert 0.27 <= peak <= 0.28


def test_the_mode_of_a_bare_uniform_cantilever():
    data = copy.deepcopy(DATA)
    area, second_moment = np.pi / 4 * (6**2 - 5.88**2), np.pi / 64 * (6**4 - 5.88**4)
    modulus = 2.1e15  # So stiff that gravity does not matter.
    data["pile"] |= {"youngs_modulus": modulus, "shear_modulus": np.inf}
    data["tower"] |= {"mass": [8500 * area] * 2, "stiffness": [modulus * second_moment] * 2}
    data["sea"]["added_mass_coefficient"] = data["nacelle"]["mass"] = data["nacelle"]["hub_mass"] = 0
    data["blade"]["mass"] = [1e-9]
    support, _, _ = structure.support_mode(data, structure.blade_mode(data))
    exact = 1.875104**2 / (2 * np.pi * 107.6**2) * np.sqrt(modulus * second_moment / (8500 * area))
    assert support.frequency == pytest.approx(exact, rel=1e-3)


def test_a_turning_rotor_damps_the_tower(model):
    motion = {
        state: run(model, 8, 2, 3.7, state, intensity=0.0)["YawBrTAxp"].std() for state in ("operating", "parked")
    }
    assert motion["operating"] < motion["parked"] / 2.5


@pytest.mark.parametrize("wheeler", [False, True])
@pytest.mark.parametrize(("amplitude", "period"), [(0.3, 2.5), (2, 6), (6, 15)])
def test_morisons_load_in_a_regular_wave(model, amplitude, period, wheeler):
    omega, depth, time = 2 * np.pi / period, 20, np.arange(6000) / 10
    k = optimize.brentq(lambda k: GRAVITY * k * np.tanh(k * depth) - omega**2, 1e-3, 5)
    kd, speed, cosine = k * depth, amplitude * omega / np.sinh(k * depth), np.cos(omega * time)
    inertia = -1025 * 2 * np.pi * 9 * omega * speed * np.sin(omega * time)
    drag = 1025 / 2 * 6 * speed**2 * cosine * abs(cosine)
    force = inertia * np.sinh(kd) / k + drag * (np.sinh(2 * kd) + 2 * kd) / (4 * k)
    moment = inertia * (kd * np.sinh(kd) - np.cosh(kd) + 1) / k**2
    moment += drag * (2 * kd**2 + 2 * kd * np.sinh(2 * kd) - np.cosh(2 * kd) + 1) / (8 * k**2)
    stretch = 1 + wheeler * amplitude * cosine / depth

    amplitudes = np.zeros(300, np.complex64)
    amplitudes[round(600 / period) - 1] = amplitude
    loads = model.sea.loads(amplitudes, 600.0, wheeler)
    for found, exact in zip(loads, (amplitude * cosine, force * stretch, moment * stretch**2), strict=False):
        assert found == pytest.approx(exact, abs=0.01 * exact.max())


@pytest.mark.parametrize("peak_shape", [1.0, 3.3, 7.0])
def test_seas_have_their_height_and_period_and_vary_between_seeds(model, peak_shape):
    seas = np.array(
        [
            model.sea.draw(4, 10, USUAL._replace(peak_shape=peak_shape), 675.0, RunNoise(WAVES, seed))[0]
            for seed in range(200)
        ]
    )
    assert 4 * np.sqrt(np.mean(seas**2)) == pytest.approx(4, rel=0.02)
    assert 675 / np.argmax(np.mean(abs(np.fft.rfft(seas)) ** 2, axis=0)) == pytest.approx(10, rel=0.1)
    assert 0.03 < seas.std(axis=1).std() < 0.12
    assert np.mean(seas**4) == pytest.approx(3 * np.mean(seas**2) ** 2, rel=0.05)


def kaimal_share(wind, low, high):
    """Of the variance, between two frequencies."""
    return (1 + 6 * low * 340.2 / wind) ** (-2 / 3) - (1 + 6 * high * 340.2 / wind) ** (-2 / 3)


@pytest.mark.parametrize("wind", [5, 40])
def test_the_hub_wind_has_kaimals_variance(model, wind):
    winds = np.array(
        [model.wind.draw(wind, False, USUAL, 675.0, RunNoise(WIND, seed)).hub[0] for seed in range(300)], float
    )
    assert winds.mean() == pytest.approx(wind, rel=1e-4)
    assert winds.var() == pytest.approx((0.15 * wind) ** 2 * kaimal_share(wind, 0.5 / 675, 5), rel=0.05)


@pytest.mark.parametrize("degrees", [0, 120, 180])
def test_two_blades_winds_have_the_covariance_of_the_iec_coherence(model, degrees):
    field, angle, wind = model.wind, np.radians(degrees), 15
    distance = abs(field.radius[:, None] - field.radius * np.exp(1j * angle))

    def density(frequency):
        coherence = np.exp(-12 * distance * np.hypot(frequency / wind, 0.12 / 340.2))
        spectrum = 4 * 340.2 / wind / (1 + 6 * frequency * 340.2 / wind) ** (5 / 3)
        return (0.15 * wind) ** 2 * spectrum * field.projection[0] @ coherence @ field.projection[0]

    def on_blade(terms, azimuth):
        turns = np.exp(1j * azimuth * np.arange(1, TERMS // 2 + 1))
        blade = terms[:, 0] + terms[:, 1:TERMS:2] @ turns.real + terms[:, 2:TERMS:2] @ turns.imag
        return blade - blade.mean()

    draws = (field.draw(wind, False, USUAL, 675.0, RunNoise(WIND, seed)).along for seed in range(400))
    found = np.mean([np.mean(on_blade(terms, 1) * on_blade(terms, 1 + angle)) for terms in draws])
    assert found == pytest.approx(integrate.quad(density, 0.5 / 675, 5, points=[0.01, 0.1])[0], rel=0.06)


def test_shear_loads_the_upper_blade_more(model):
    swings = [np.ptp(run(model, 18, intensity=0.0, shear=shear)["RootMyb1"]) for shear in (0.0, 0.1, 0.2)]
    assert swings[0] < swings[1] < swings[2]


@pytest.mark.parametrize(
    "case", [(8, 1.5, 7), (13, 2.5, 8), (24, 5.5, 10), (16, 3, 4.5, "parked"), (50, 9, 12, "parked")]
)
def test_it_converges_in_the_time_step(model, case):
    def spreads(step):
        runs = [run(model, *case, seed=seed, time_step=step) for seed in range(1, 5)]
        return np.array(
            [[each[name].std() for each in runs] for name in ("RootMyb1", "TwrBsMyt", "-ReactMYss", "YawBrTAxp")]
        )

    coarse, half, fine = (spreads(step).mean(axis=1) for step in (0.1, 0.05, 0.0125))
    assert coarse == pytest.approx(fine, rel=0.04)
    assert abs(half / fine - 1).max() < abs(coarse / fine - 1).max() / 2


def test_it_agrees_with_openfast_within_the_aims_and_the_references_standard_error():
    rows = compare(40)
    assert len(rows) == 78
    assert rows[rows.difference.abs() > rows.statistic.map(AIMS) + rows.error].empty
