"""Bad arguments give an error that names them, never a wrong number or a traceback from deep inside."""

import numpy as np
import pytest

import windtail

MAXIMA = [1.0, 2, 4, 3, 2.5]


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        ("load_site", ("site15", -90), "hub_height should be above 0"),
        ("load_site", ("site15", "90"), "hub_height should be a finite number"),
        ("load_site", ("site15", 90, 14), "shear should be a power-law exponent"),
        ("load_site", ("site15", 90, np.nan), "shear should be a finite number"),
        ("load_site", (None, 90), "site should be a preset"),
        ("contour", ("site15",), "what load_site returns, not 'site15'"),
        ("fit_maxima", (MAXIMA, 600, [0.5], "Gumbel"), "fit should be one of pooled, gumbel"),
        ("fit_maxima", (["a", "b"],), "maxima should be"),
        ("fit_maxima", ([],), "maxima should be"),
        ("fit_maxima", (MAXIMA, np.inf), "duration should be"),
        ("fit_maxima", (MAXIMA, 600, []), "fractiles should be"),
        ("plan", ("study.yaml", "results", 0), "cores should be"),
        ("plan", ("missing.yaml",), "missing.yaml"),
        ("read_extremes", ("missing",), "extremes.csv does not exist"),
        ("read_series", ("study.yaml", 12, 2, 8, "idling"), "state should be one of operating, parked"),
        ("read_series", ("study.yaml", 12, 2, 8, "parked", -1), "replicate should be"),
    ],
)
def test_a_bad_argument(function, arguments, message):
    with pytest.raises(windtail.WindtailError, match=message):
        getattr(windtail, function)(*arguments)


@pytest.mark.parametrize("keys", [{"points": -1}, {"points": 2.5}, {"return_period": "50"}])
def test_a_bad_contour(keys):
    with pytest.raises(windtail.WindtailError, match=f"{min(keys)} should be"):
        windtail.contour(windtail.load_site("site15", 90), **keys)


def test_missing_results_are_named(tmp_path):
    with pytest.raises(windtail.WindtailError, match="give the name of a study"):
        windtail.read_extremes("missing", tmp_path)
