"""Which method gives `design_loads.csv` and DLC 1.1."""

import pytest

from tests.support.in_memory import TURBINE, estimate_of
from windtail.analysis.gather import cross_checked
from windtail.analysis.results import Analysis, StudyResults
from windtail.config.loading.study_file import study_from
from windtail.config.plausibility import plausibility_notices
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.methods.base import MethodResult, Problem
from windtail.methods.registry import make_method
from windtail.metocean.climate import load_climates
from windtail.report.terminal import summary_text
from windtail.report.write import design_loads, extremes
from windtail.solvers.registry import make_solver
from windtail.solvers.settings_in_effect import SettingsInEffect

VALUES = {"ecm": 60, "subpopulations": 70, "slta": 80, "adaptive": 100, "iform": 120, "cases": 10}
RATED = Condition.of(11.4, 2, 8, "operating")


def study_with(keys, dlc=None, **design):
    methods = {key: {} for key in keys} | ({} if dlc is None else {"dlc": dlc})
    given = {"name": "s", "site": "site15", "turbine": TURBINE, "solver": {"kind": "builtin"}}
    return study_from(
        given | {"responses": {"load": {"channel": "TwrBsMyt"}}, "methods": methods, "design": design}, "."
    )


def dlc_of(study):
    settings = SettingsInEffect(study.simulation, make_solver(study))
    return make_method("dlc", Problem(study, load_climates(study)[0], None, settings))


def result_of(method):
    return MethodResult([estimate_of("load", VALUES[method], 0, 200, RATED)])


def results_of(study):
    analyses = [
        Analysis("base", "site15", key, result_of(key), 1, 1, 0, study.is_for_design(key))
        for key in study.methods.chosen
    ]
    return StudyResults("s", "", {"base": study}, analyses, notices=list(plausibility_notices(study)))


@pytest.mark.parametrize("keys", [["ecm"], ["subpopulations"], ["slta"], ["ecm", "slta"], ["ecm", "cases"]])
def test_methods_that_err_low_give_no_design_load_unasked(keys):
    study = study_with(keys)
    assert design_loads(results_of(study)).empty and len(extremes(results_of(study))) == len(keys)
    assert f"`design: {{method: {keys[0]}}}`" in summary_text(results_of(study))
    assert "1.1" not in dlc_of(study_with(keys, dlc={})).parts
    with pytest.raises(WindtailError, match=rf"case 1\.1: .*design: {{method: {keys[0]}}}"):
        dlc_of(study_with(keys, dlc={"cases": ["1.1"]})).bound()


@pytest.mark.parametrize(
    ("keys", "asked", "value"),
    [
        (["ecm"], "ecm", 60),
        (["subpopulations", "slta"], "subpopulations", 70),
        (["slta", "adaptive"], "slta", 80),
        (["ecm", "slta", "adaptive"], None, 100),
        (["slta", "iform"], None, 120),
    ],
)
def test_the_design_loads_and_dlc_1_1_are_those_of_one_method(keys, asked, value):
    study = study_with(keys, method=asked)
    assert list(design_loads(results_of(study)).design) == pytest.approx([1.35 * value])
    assert "design_loads.csv" not in summary_text(results_of(study))
    dlc = dlc_of(study_with(keys, dlc={"cases": ["1.1"]}, method=asked))
    methods = {key: make_method(key, dlc.problem) for key in [*keys, "dlc"]}
    checked = cross_checked(methods, {key: result_of(key) for key in keys} | {"dlc": MethodResult()})
    assert list(checked["dlc"].tables["envelope"].design) == pytest.approx([1.25 * value])


@pytest.mark.parametrize("asked", ["flta", "cases", "ECM"])
def test_the_method_that_is_asked_for_is_a_long_term_one_of_the_study(asked):
    with pytest.raises(WindtailError, match=r"design\.method: .*long-term methods \(ecm\)"):
        study_with(["ecm", "cases"], method=asked)
