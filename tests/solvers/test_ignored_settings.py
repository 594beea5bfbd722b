import pytest

from tests.support.exact_fits import make_study
from tests.support.solver_kit import openfast_of
from windtail.solvers.settings_in_effect import IgnoredSettings

SIMULATION = {"turbulence": "A", "shear": 0.2, "yaw_error": 8}


@pytest.mark.parametrize(
    ("keywords", "ignored"),
    [
        ({}, []),
        ({"TurbSim": {"IECturbc": 12}}, ["turbulence"]),
        ({"TurbSim": {"PLExp": 0.3}}, ["shear"]),
        ({"TurbSim": {"PLExp": "{{ shear }}"}, "ElastoDyn": {"NacYaw": 0}}, ["yaw_error"]),
    ],
)
def test_openfast_keywords_that_undo_the_study_s_settings(model, keywords, ignored):
    study = make_study({"adaptive": {}}, simulation=SIMULATION)
    notices = IgnoredSettings(study, openfast_of(model, SIMULATION, keywords=keywords)).notices()
    assert [notice.text.split()[0] for notice in notices] == [f"simulation.{name}" for name in ignored]
