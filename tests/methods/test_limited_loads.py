"""Whole methods on loads that stop at a limit."""

import pytest

from tests.support.exact_fits import GRID, make_study, method_of, remembering, values, warnings
from tests.support.in_memory import drive, published
from tests.support.limited_loads import LIMITED, RATED_POWER

SEARCH = {"points": 16, "refinements": 0, "seeds": 10}
ADAPTIVE = {"budget": 200, "wind_speed": [2, 42, 2], "hs": [1, 13, 1], "tp": [4, 20, 8]}


def result_of(key, settings, name):
    study = make_study({key: settings} | ({"mecm": SEARCH} if key == "slta" else {}), [name], site=published("site15"))
    return drive(method_of(study, key, remembering()), LIMITED.runs(0))[0]


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("adaptive", ADAPTIVE),
        ("flta", GRID | {"hs": [1, 13, 4], "tp": [4, 20, 8], "seeds": 2}),
        ("slta", GRID),
        ("mecm", SEARCH),
        ("iform", SEARCH),
        ("subpopulations", SEARCH),
        ("cases", {"conditions": [{"wind_speed": 10, "hs": 2, "tp": 7}]}),
    ],
)
def test_power_that_is_clipped_has_its_rating_as_its_return_value(key, settings):
    result = result_of(key, settings, "power")
    assert values(result)["power"] == pytest.approx(RATED_POWER, rel=1e-6)
    assert not {notice.code for notice in warnings(result)} & {"tail-misfit", "heavy-tail"}


@pytest.mark.parametrize(
    ("name", "truth", "error"),
    [("ripple", 5094.8, 25), ("least power", 0, 1e-6), ("end stop", 6, 1e-6)],
)
def test_adaptive_on_other_limits(name, truth, error):
    """The true values are those of `LIMITED.truth()`."""
    assert values(result_of("adaptive", ADAPTIVE, name))[name] == pytest.approx(truth, abs=error)
