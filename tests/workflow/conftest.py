import pytest

from tests.support.study_folder import StudyFolder


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    bench = StudyFolder(tmp_path_factory.mktemp("undisturbed"))
    bench.output = bench.run()
    return bench


@pytest.fixture
def bench(tmp_path):
    return StudyFolder(tmp_path)


@pytest.fixture
def stored(bench, undisturbed):
    """The finished study, in another folder and without Snakemake's own files."""
    bench.copy_results_of(undisturbed)
    return bench
