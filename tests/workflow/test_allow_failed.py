"""With `allow_failed`, a method or a variant that loses its runs does not take the others' results with it."""

import pandas as pd
import pytest

from windtail.core.errors import WindtailError

SOLVER = """BEGIN {
    if (wind < low || wind > high) exit 3
    srand(seed); print "Time,x (kN)" > "out.csv"
    for (t = 0; t <= 660; t += 10) print t "," wind + rand() > "out.csv"
}"""
CALM, STORM = {"wind_speed": 10, "hs": 2, "tp": 8}, {"wind_speed": 30, "hs": 7, "tp": 11}
GRID = {"wind_speed": [10, 10, 20], "hs": [2, 2, 8], "tp": [10, 10, 20], "seeds": 4}


@pytest.fixture
def failing(project):
    """Its solver fails outside 9 to 13 m/s."""
    (project.folder / "solve.awk").write_text(SOLVER)
    given = ["wind={{ wind_speed }}", "seed={{ wind_seed }}", "low={{ low }}", "high={{ high }}"]
    run = ["awk", *(part for each in given for part in ("-v", each)), "-f", "solve.awk"]
    solver = {"kind": "command", "inputs": ["solve.awk"], "run": run, "output": "out.csv"}
    project.study |= {
        "solver": solver | {"variables": {"low": 9, "high": 13}},
        "responses": {"x": {"channel": "x"}},
        "execution": {"allow_failed": True, "attempts": 1},
    }
    return project


def test_a_method_whose_runs_all_fail_leaves_the_others_their_results(failing):
    failing.study["methods"] = {"flta": GRID, "cases": {"conditions": [STORM], "seeds": 2}}
    assert "cases has no result, and 2 of its 2 runs failed" in failing.step_through()
    assert list(failing.extremes().method) == ["flta"] and 10 < failing.extremes().value[0] < 13
    assert "method-failed" in pd.read_csv(failing.results / "design_loads.csv").warnings[0]

    failing.study["execution"]["allow_failed"] = False
    with pytest.raises(WindtailError, match="2 of 6 runs failed"):
        failing.step_through()


def test_so_does_a_variant(failing):
    broken = {"solver": {"variables": {"high": 0}}}
    variants = {"first": broken, "sound": {}, "broken": {"solver": {"variables": {"high": 1}}}}
    failing.study |= {"methods": {"flta": GRID}, "variants": variants, "comparison": {"seeds": 2}}
    assert "flta has no result in 'broken'" in failing.step_through(renders_figures=True)
    assert list(failing.extremes().variant) == ["sound"]


def test_so_do_methods_with_too_few_runs_left(failing):
    """The contours cannot choose their next runs, and ACER cannot estimate."""
    search = {"points": 12, "refinements": 1, "seeds": 3, "screening_seeds": 1}
    lost = {"acer": {"conditions": [CALM, STORM], "seeds": 3}, "subpopulations": search}
    failing.study["solver"]["variables"] = {"low": 10, "high": 12}
    failing.study["methods"] = lost | {"cases": {"conditions": [CALM], "seeds": 4}}
    summary = failing.step_through()
    assert "acer has no result, and 3 of its 6 runs failed: " in summary and "subpopulations has no result" in summary
    assert list(failing.extremes().method) == ["cases"]


def test_another_fault_is_not_blamed_on_the_failed_runs(failing):
    failing.study |= {"methods": {"flta": GRID}, "responses": {"x": {"channel": "x", "unit": "m"}}}
    with pytest.raises(WindtailError, match="kN"):
        failing.step_through()
