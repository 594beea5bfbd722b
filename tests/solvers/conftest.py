import pytest

from tests.support.solver_kit import write_model


@pytest.fixture
def model(tmp_path):
    return write_model(tmp_path / "model")
