"""A method is added to a copy of windtail exactly as docs/architecture.md says, and a study is run with it."""

import re
import shutil

import pandas as pd

from tests.support.study_folder import ROOT, StudyFolder

ONE_CASE = {"conditions": [{"wind_speed": 20, "hs": 3, "tp": 9}], "seeds": 4}


def insert_before(path, marker, text):
    before, found, after = path.read_text().partition(marker)
    assert found
    path.write_text(before + text + found + after)


def with_rated_method(copy):
    for name in ("workflow", "templates", "config"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "Snakefile", copy)
    package = copy / "workflow/windtail"
    method, settings = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "docs/architecture.md").read_text())
    (package / "methods/load_cases/rated.py").write_text(method)
    insert_before(package / "config/methods.py", "class Methods(", f"{settings}\n\n")
    insert_before(package / "config/methods.py", "    flta: Flta", "    rated: RatedSettings | None = None\n")
    insert_before(package / "methods/registry.py", "_CLASSES", "from windtail.methods.load_cases.rated import Rated\n")
    insert_before(package / "methods/registry.py", "    Flta,", "    Rated,\n")
    return copy / "workflow"


def test_a_method_of_one_file_is_labelled_and_ranked(tmp_path):
    """tests/report/test_page.py tries other ranks, and a method that is not conditional."""
    folder = StudyFolder(tmp_path)
    folder.environment["PYTHONPATH"] = str(with_rated_method(tmp_path / "copy"))
    folder.study["methods"] = {"cases": ONE_CASE, "rated": {"seeds": 6}}
    folder.run()

    design = pd.read_csv(folder.results / "design_loads.csv")
    assert (list(design.method), list(design.conditional)) == (["rated"], [True])
    rated = folder.extremes().query("method == 'rated'").iloc[0]
    assert (rated.runs, rated.wind_speed) == (6, 11.4)
    assert rated.value > folder.runs().query("wind_speed == 11.4").extreme.max()
    html = (folder.results / "report.html").read_text()
    assert re.search(r"<t[dh][^>]*>\s*Rated wind \(conditional\)( \(reference\))?\s*</t[dh]>", html)
    assert "The turbine at rated wind in a moderate sea" in html and "#117733" in html
