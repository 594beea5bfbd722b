import copy
from dataclasses import replace

import pytest

from tests.support.in_memory import TURBINE
from tests.support.report_page import HOSTILE, Page
from tests.support.synthetic_results import ALL_METHODS, synthetic_results, with_responses
from windtail.core.notices import Notice
from windtail.store.failures import Failure


@pytest.fixture(scope="session")
def every_method():
    return synthetic_results(ALL_METHODS, turbine=TURBINE | {"availability": 0.95}, return_periods=[1, 50])


@pytest.fixture(scope="session")
def full_page(every_method, tmp_path_factory):
    return Page(every_method, tmp_path_factory.mktemp("full"))


@pytest.fixture(scope="session")
def compared():
    """Two variants at two sites."""
    variants = {"calm": {"simulation": {"turbulence": 0.05}}, HOSTILE[0]: {"simulation": {"turbulence": 0.3}}}
    methods = {"flta": ALL_METHODS["flta"] | {"seeds": 4}}
    return synthetic_results(
        methods, variants=variants, site=["site15", "site14"], fit="gumbel", comparison={"seeds": 4}
    )


@pytest.fixture
def one_method(every_method):
    return copy.deepcopy(replace(every_method, analyses=every_method.analyses[:1]))


@pytest.fixture(scope="session")
def hostile_page(every_method, tmp_path_factory):
    results = with_responses(every_method, HOSTILE)
    first, markup = results.analyses[0], HOSTILE[0]
    results = replace(
        results,
        analyses=[replace(first, result=replace(first.result, tables={"levels": first.result.tables["levels"]}))],
        study_text=f"</pre>{markup}",
        notices=[Notice("markup", "warning", markup, f"`{markup}`")],
        solvers={name: {markup: markup} for name in results.studies},
        sites={markup: markup},
        failures=[Failure(markup, markup, None, markup)],
    )
    return Page(results, tmp_path_factory.mktemp("hostile"))
