"""The presets hold no sea that would break, unless a study asks for them as published."""

import numpy as np
import pytest
import yaml
from scipy import optimize, stats

import windtail
from tests.support.in_memory import TURBINE, published
from windtail.config.loading.study_file import study_from, variants_from
from windtail.config.site import TpLimits, presets
from windtail.config.turbine import Turbine
from windtail.metocean.bins import make_bins

STUDY = {"turbine": TURBINE, "responses": {"x": {"channel": "x"}}, "methods": {"flta": {}}}


def mode_by_rice(weights, hs, tp, period=3.65, damping=0.01):
    """The 50-year amplitude of a mode that JONSWAP waves drive, by Rice's formula."""
    frequency, periods = np.arange(1, 1000) / 2000, np.geomspace(1, 40, 200)
    relative, ratio = frequency * periods[:, None], frequency * period
    peak = 3.3 ** np.exp(-(((relative - 1) / np.where(relative <= 1, 0.07, 0.09)) ** 2) / 2)
    sea = (1 - 0.287 * np.log(3.3)) * 5 / 16 * periods[:, None] * relative**-5 * np.exp(-1.25 * relative**-4) * peak
    variances = sea / ((1 - ratio**2) ** 2 + (2 * damping * ratio) ** 2) / 2000
    sigma = hs * np.interp(tp, periods, np.sqrt(variances.sum(axis=1))) + 1e-9

    def excess(level):
        return weights @ -np.expm1(-3600 / period * np.exp(-((level / sigma) ** 2) / 2)) - 1 / (8766 * 50)

    return optimize.brentq(excess, 0.1, 500, rtol=1e-4)


@pytest.mark.parametrize(("name", "as_published"), [("site15", 1.83), ("site14", 1.27)])
def test_a_monopile_s_first_mode_has_the_load_of_the_seas_that_can_occur(name, as_published):
    normal = 2 * stats.norm.ppf(stats.qmc.Sobol(3, seed=1).random(2**16))
    weights = 8 * np.exp(-0.375 * (normal**2).sum(axis=1)) / len(normal)
    _, hs, tp = windtail.load_site(name, 90, 0.1, published=True).to_physical(normal).T
    possible = 2 * np.pi * hs / (9.80665 * tp**2) <= 1 / 15
    right = mode_by_rice(weights * possible / (weights @ possible), hs, tp)
    assert mode_by_rice(weights, hs, tp) == pytest.approx(as_published * right, rel=0.03)

    site = windtail.load_site(name, 90, 0.1)
    assert mode_by_rice(weights, *site.to_physical(normal).T[1:]) == pytest.approx(right, rel=0.02)
    # Run at their own centres, the bins that the limit cuts through would give 46 and 32 % too much.
    bins = make_bins(site, Turbine(**TURBINE), (20, 20, 40), (0.5, 15.5, 1), (2, 26, 2))
    assert mode_by_rice(bins.probability, bins.hs, bins.tp) == pytest.approx(right, rel=0.07)


@pytest.mark.parametrize("name", presets())
def test_the_recipe_or_a_key_lifts_the_limits_of_a_preset(name):
    def limits(site, **keys):
        return study_from(STUDY | {"site": site, **keys}, ".").site[0].tp_limits

    assert limits(name) == limits({"like": name, "height": 12}) == TpLimits()
    assert limits(published(name)) is None and limits(name, Recipe="Published") is None
    assert limits({"like": name, "tp_limits": {}}, recipe="published") == TpLimits()
    variants = variants_from(STUDY | {"site": name, "variants": {"a": {}, "b": {"recipe": "published"}}}, ".")
    assert [study.site[0].tp_limits for study in variants.values()] == [TpLimits(), None]


@pytest.mark.parametrize("recipe", ["windtail", "published"])
def test_a_site_file_has_the_limits_that_it_states(recipe, tmp_path):
    keys = yaml.safe_load(presets()["site15"].read_text())
    for limits, expected in (None, None), ({}, TpLimits()):
        (tmp_path / "site15.yaml").write_text(yaml.safe_dump(keys | {"tp_limits": limits}))
        assert study_from(STUDY | {"site": "site15.yaml", "recipe": recipe}, tmp_path).site[0].tp_limits == expected
