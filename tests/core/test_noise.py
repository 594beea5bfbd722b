import numpy as np
import pytest
from scipy import stats

from windtail.core import noise
from windtail.core.errors import WindtailError
from windtail.core.noise import WAVES, WIND, MovedNoise, noise_from

ROOT = MovedNoise.root(0xABC)


def vector(made, kind=WIND, size=20_000):
    return made.amplitudes(kind)(size).view(np.float32)


def test_moved_noise_is_standard_normal_and_as_near_its_start_as_its_steps_say():
    moved = ROOT.moved(5, 0.6, 0b101).moved(6, 0.28, 0b1000)
    assert moved.text == "abc_5.60.5_6.28.8"
    assert stats.kstest(vector(moved), "norm").pvalue > 0.01
    assert np.corrcoef(vector(ROOT), vector(moved))[0, 1] == pytest.approx(0.8 * 0.8 * 0.96, abs=0.01)


def test_wind_waves_further_arrays_and_other_moves_are_independent():
    source = ROOT.amplitudes(WIND)
    fresh = [vector(ROOT.moved(seed, 1, taken)) for seed, taken in ((5, 1), (5, 2), (6, 1))]
    vectors = [source(20_000).view(np.float32), source(20_000).view(np.float32), vector(ROOT, WAVES), *fresh]
    assert np.abs(np.corrcoef(vectors) - np.eye(6)).max() < 0.02


def test_a_noise_is_the_same_whatever_was_made_before():
    texts = [ROOT.moved(5, 0.3, taken) for taken in (1, 3, 5, 13, 1, 0)] + [
        *map(noise_from, ["abd", "abc_5.30.d_7.25.2"])
    ]
    in_turn = [vector(text, size=50) for text in texts]
    for text, made in zip(texts, in_turn, strict=True):
        noise._recent.clear()
        np.testing.assert_array_equal(vector(text, size=50), made)
        vector(text, size=50)[:] = 0
        np.testing.assert_array_equal(vector(text, size=50), made)


def test_the_numbers_are_pinned():
    """Stored short runs are made again from their text, so NumPy's stream must not change under it."""
    np.testing.assert_allclose(
        vector(noise_from("abc_5.60.5"), size=2), [-1.755211, -0.144907, 0.516947, 1.565885], rtol=1e-5
    )


@pytest.mark.parametrize("text", ["abc_5.60", "abc_5.0.1", "abc_5.101.1", "ABC", "abc\n", "abc_5.60.5_", "1.2e+11"])
def test_other_text_is_refused(text):
    with pytest.raises(WindtailError, match="does not describe a run's noise"):
        noise_from(text)
