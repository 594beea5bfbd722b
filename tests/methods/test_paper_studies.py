import pytest
import yaml

from tests.support.study_folder import ROOT, StudyFolder
from windtail.config.loading.study_file import load_variants
from windtail.methods.base import Problem
from windtail.methods.registry import make_method
from windtail.metocean.climate import load_climates
from windtail.solvers.registry import make_solver

PAPERS = ROOT / "config" / "papers"
DECKS = {
    "agarwal-openfast": {"models/monopile.fst": "oc3-monopile/main.fst"},
    "wang-openfast": {
        "models/monopile.fst": "older-decks/v4-monopile/IEA-15-240-RWT-Monopile/IEA-15-240-RWT-Monopile.fst",
        "models/floater.fst": "older-decks/v3.5-semi/IEA-15-240-RWT-UMaineSemi.fst",
    },
}
BUILT_IN = sorted(path for path in PAPERS.glob("*.yaml") if path.stem not in DECKS)


@pytest.mark.parametrize("path", BUILT_IN, ids=lambda path: path.stem)
def test_a_built_in_study_takes_minutes(path):
    seconds = 0
    for study in load_variants(path).values():
        for climate in load_climates(study):
            runs = sum(make_method(key, Problem(study, climate, None)).bound().runs for key in study.methods.chosen)
            seconds += runs * make_solver(study).assumed_seconds()
    assert 0 < seconds < 180


@pytest.mark.parametrize("name", DECKS)
def test_an_openfast_study_passes_a_dry_run(name, reference, tmp_path):
    project = StudyFolder(tmp_path)
    text = (PAPERS / f"{name}.yaml").read_text()
    for placeholder, deck in DECKS[name].items():
        text = text.replace(placeholder, str(reference / "openfast" / deck))
    project.study = yaml.safe_load(text)
    assert "dry-run" in project.run("-n")
    plan = project.json("plan")
    assert plan["runs"]["to_run"] > 100 and "comparison" in plan["methods"]
