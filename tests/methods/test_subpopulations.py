"""Against Horn and Winterstein's Dogger Bank, with Hs itself as the response, whose values the site alone gives."""

from functools import cache

import numpy as np
import pytest

from tests.support.exact_fits import GRID, exactly, make_study, method_of, values
from tests.support.in_memory import published
from windtail.methods.contour.subpopulations import PopulationCurves

DOGGER_BANK = {"site": published("dogger_bank"), "turbine": {"cut_in": 4, "availability": 0.9}}


def sea(name, wind, hs, tp, operating):
    """Hs in every state, or only while parked, with next to no scatter."""
    return hs * (~operating if name == "parked" else 1) + 0.01, np.full(len(hs), 1e-5), 1.0


@cache
def dogger_bank():
    return exactly("subpopulations", surface=sea, names=["any", "parked"], **DOGGER_BANK)[0]


def test_weights_of_the_populations():
    weights = dogger_bank().tables["populations"].groupby("population")["weight"].first().to_dict()
    expected = {"operating": 0.8788, "unavailable": 0.1, "above cut-out": 0.001006, "below cut-in": 0.0202}
    assert weights == pytest.approx(expected, rel=2e-3)


def test_highest_seas_on_the_contours():
    designs = dogger_bank().tables["designs"].query("response == 'any'").groupby("contour")["hs"].apply(list)
    assert designs["operating"] == pytest.approx([8.357, 9.054], rel=2e-3)
    assert designs["unavailable"] == pytest.approx([9.658, 10.947], rel=2e-3)


def test_the_population_above_cut_out_is_kept():
    # Without it, the 50-year Hs met while parked is 8.33 m.
    assert values(dogger_bank())["parked"] == pytest.approx(9.66, rel=0.02)
    assert dogger_bank().estimates[1].condition.wind_speed > 25


def test_the_third_variable_follows_the_published_relation():
    searched = dogger_bank().tables["searched"]
    for population in ("operating", "unavailable"):
        rows = searched.query("contour == @population and wind_speed > 3 and hs > 0")
        assert rows["tp"].to_numpy() == pytest.approx(1.99 + 0.17 * rows["wind_speed"] ** 1.24, abs=0.04)
        assert set(rows["state"]) == {"operating" if population == "operating" else "parked"}


def test_isoquants_fill_the_outer_contour():
    rows = dogger_bank().tables["isoquants"].query("response == 'any' and population == 'operating'")
    assert rows["level"].to_numpy() == pytest.approx(rows["hs"] + 0.01, abs=1e-3)
    assert rows["hs"].max() == pytest.approx(9.054, rel=0.02)
    assert rows["wind_speed"].between(4, 25).all()


def test_two_points_give_a_weibull_tail_exactly():
    def load(years, scale):
        return scale * np.log(years * 8766) ** (1 / 1.7)

    curves = PopulationCurves(np.array([[load(50, 3), load(500, 3), load(50, 4), load(500, 4)]]), [(50, 500)] * 2)
    total = curves.total_return_value(np.array([0.9, 0.1]), 1e-5)[0]
    assert 0.9 * np.exp(-((total / 3) ** 1.7)) + 0.1 * np.exp(-((total / 4) ** 1.7)) == pytest.approx(1e-5)


@pytest.mark.parametrize("loads", [(-900.0, -880.0), (-1.0, 1.0), (0.0, 0.0), (5.0, 4.9)])
def test_a_lone_population_keeps_its_own_load_whatever_its_sign_or_slope(loads):
    curves = PopulationCurves(np.array([loads]), [(50, 500)])
    assert curves.total_return_value(np.ones(1), 1 / (50 * 8766))[0] == pytest.approx(loads[0])


def test_the_exact_fractile_makes_a_contour_equal_flta():
    case = {"names": ["shear"], "turbine": {"availability": 0.9}}
    flta, _ = exactly("flta", GRID, others={"subpopulations": {}}, **case)
    own, _ = exactly("subpopulations", **case)
    own = method_of(make_study({"subpopulations": {}}), "subpopulations").cross_check(own, {"flta": flta})
    row = own.tables["exact_fractiles"].query("contour == 'operating' and return_period == 500").iloc[0]
    again, _ = exactly("subpopulations", {"fractile": float(row.fractile)}, **case)
    design = again.tables["designs"].query("contour == 'operating' and return_period == 500")
    assert design["value"].item() == pytest.approx(row.reference, rel=2e-3)
    # A turbine that is never available is the unavailable population.
    never, _ = exactly("flta", GRID, names=["shear"], turbine={"availability": 1e-9})
    unavailable = flta.tables["populations"].query("population == 'unavailable' and return_period == 50")
    assert unavailable["value"].item() == pytest.approx(values(never)["shear"], rel=3e-3)
