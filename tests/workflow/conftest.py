import pytest

from tests.support.study_folder import StudyFolder


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    project = StudyFolder(tmp_path_factory.mktemp("undisturbed"))
    project.output = project.run()
    return project


@pytest.fixture
def project(tmp_path):
    return StudyFolder(tmp_path)


@pytest.fixture
def stored(project, undisturbed):
    """The finished study, in another folder and without Snakemake's own files."""
    project.copy_results_of(undisturbed)
    return project
