from tests.support.synthetic_results import synthetic_results
from windtail.core.notices import Notice
from windtail.report.csv_files import design_loads


def test_a_design_load_ends_with_the_warnings_that_concern_it():
    grid = {"wind_speed": [10, 30, 10], "hs": [3, 9, 6], "tp": [10, 10, 8]}
    responses = {name: {"channel": "load"} for name in ("a", "b")}
    results = synthetic_results({"cases": {}, "flta": grid}, responses, fit="gumbel")
    by_method = {analysis.method: analysis.result for analysis in results.analyses}
    results.notices = [Notice("of-study", "warning", ""), Notice("a-note", "note", "")]
    by_method["cases"].notices = [Notice("of-another-method", "warning", "")]
    by_method["flta"].notices = [Notice("of-grid", "warning", ""), *[Notice("of-b", "warning", "", response="b")] * 2]
    table = design_loads(results)
    assert list(table)[-2:] == ["state", "warnings"]
    assert list(table.warnings) == ["of-study of-grid", "of-study of-grid of-b"]
