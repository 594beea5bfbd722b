import pytest

from tests.support.exact_fits import make_study
from windtail.config.plausibility import plausibility_notices


def notices_of(code, methods, **changes):
    return [notice for notice in plausibility_notices(make_study(methods, **changes)) if notice.code == code]


@pytest.mark.parametrize(("method", "warned"), [("adaptive", True), ("superposition", True), ("flta", False)])
def test_a_wohler_exponent_needs_flta(method, warned):
    responses = {"tower": {"channel": "a", "wohler_exponent": 4}, "blade": {"channel": "b"}}
    notices = notices_of("fatigue-needs-flta", {method: {}}, responses=responses)
    assert [(notice.level, "of tower:" in notice.text) for notice in notices] == [("warning", True)] * warned
    assert not notices_of("fatigue-needs-flta", {method: {}})
