import pickle

import pytest

from tests.support.exact_fits import make_study, method_of
from windtail.config.plausibility import plausibility_notices
from windtail.core.errors import WindtailError


def notices_of(code, methods, **changes):
    study = pickle.loads(pickle.dumps(make_study(methods, **changes)))  # as the jobs get it
    return [notice for notice in plausibility_notices(study) if notice.code == code]


@pytest.mark.parametrize(("method", "warned"), [("adaptive", True), ("superposition", True), ("flta", False)])
def test_a_wohler_exponent_needs_flta(method, warned):
    responses = {"tower": {"channel": "a", "wohler_exponent": 4}, "blade": {"channel": "b"}}
    notices = notices_of("fatigue-needs-flta", {method: {}}, responses=responses)
    assert [(notice.level, "of tower:" in notice.text) for notice in notices] == [("warning", True)] * warned
    assert not notices_of("fatigue-needs-flta", {method: {}})


def test_the_default_fractile_beside_a_factor_is_refused():
    with pytest.raises(WindtailError, match="fractile or factor, not both"):
        make_study({"ecm": {"fractile": 0.9, "factor": 1.3}})


@pytest.mark.parametrize(("slta", "used"), [({}, 1e-6), ({"min_probability": 1e-9}, 1e-9)])
def test_slta_s_own_probability_is_heeded_even_at_its_default(slta, used):
    methods = {"slta": slta, "flta": {"min_probability": 1e-6}}
    assert method_of(make_study(methods), "slta").grid.min_probability == used


@pytest.mark.parametrize(
    ("shear", "simulation", "count"), [(0.1, {}, 1), (0.14, {}, 0), (0.1, {"shear": 0.14}, 0), (0.1, {"shear": 0.1}, 0)]
)
def test_a_shear_that_does_not_reach_the_rotor(shear, simulation, count):
    keys = {"turbine": {"shear": shear}, "simulation": simulation, "solver": {"kind": "builtin"}}
    assert len(notices_of("two-shears", {"adaptive": {}}, **keys)) == count


@pytest.mark.parametrize(
    ("methods", "keys", "said"),
    [
        ({"flta": {}}, {"recipe": "published"}, "(6 in flta)"),
        ({"slta": {}, "mecm": {"seeds": 6}}, {"fit": "least-squares"}, "(6 in slta, 6 in mecm)"),
        ({"flta": {"seeds": 90}, "mecm": {"seeds": "auto"}}, {"recipe": "published"}, ""),
        ({"flta": {}}, {"recipe": "published", "fit": "pooled"}, ""),
        ({"flta": {}}, {}, ""),
    ],
)
def test_the_published_recipe_with_few_seeds(methods, keys, said):
    notices = notices_of("least-squares-with-few-seeds", methods, **keys)
    assert [(notice.level, said in notice.text) for notice in notices] == [("warning", True)] * bool(said)
