from dataclasses import replace

import pytest

from tests.support.synthetic_results import synthetic_results
from windtail.core.notices import Notice
from windtail.report.study_tables import design_tables
from windtail.report.write import design_loads


def test_a_design_load_ends_with_the_warnings_that_concern_it():
    grid = {"wind_speed": [10, 30, 10], "hs": [3, 9, 6], "tp": [10, 10, 8]}
    responses = {name: {"channel": "load"} for name in ("a", "b")}
    results = synthetic_results({"cases": {}, "flta": grid}, responses, fit="gumbel")
    by_method = {analysis.method: analysis.result for analysis in results.analyses}
    results.notices[:] = [Notice("of-study", "warning", ""), Notice("a-note", "note", "")]
    by_method["cases"].notices = [Notice("of-another-method", "warning", "")]
    by_method["flta"].notices = [Notice("of-grid", "warning", ""), *[Notice("of-b", "warning", "", response="b")] * 2]
    table = design_loads(results)
    assert list(table)[-2:] == ["state", "warnings"]
    assert list(table.warnings) == ["of-study of-grid", "of-study of-grid of-b"]


@pytest.mark.parametrize(
    ("extreme", "value", "own", "general", "design"),
    [
        ("max", 200, None, 1.35, 270),
        ("max", 200, 1.5, 1.35, 300),
        ("max", 200, 1, 1.35, 200),
        ("max", 200, 0.9, 1.35, 270),
        ("abs", 200, None, 0.9, 200),
        ("min", -200, None, 1.35, -270),
        ("min", -200, 1.1, 1.35, -220),
        ("min", -200, 0.9, 1.35, -270),
        ("min", 290, None, 1.35, 290),
        ("min", 290, 1.5, 1.35, 290),
        ("min", 290, 0.9, 1.35, 261),
        ("min", 290, None, 0.9, 261),
        ("max", -200, None, 1.35, -200),
        ("max", -200, 0.9, 1.35, -180),
    ],
)
def test_a_factor_never_makes_a_design_load_milder(extreme, value, own, general, design):
    responses = {"line": {"channel": "load", "extreme": extreme, "safety_factor": own}}
    cases = {"conditions": [{"wind_speed": 15, "hs": 3, "tp": 9}]}
    results = synthetic_results({"cases": cases}, responses, fit="gumbel", design={"safety_factor": general})
    estimates = results.analyses[0].result.loads
    estimates[:] = [replace(estimates[0], value=value)]
    (row,) = design_loads(results).itertuples()
    assert (row.characteristic, row.design, row.safety_factor) == pytest.approx((value, design, design / value))
    assert f"{abs(design)}" in str(design_tables(results)[0].rows[0]["Design load"])
