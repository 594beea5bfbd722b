"""The commands, code and links that the docs show."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

import windtail
from tests.support.solver_kit import replace_in, write_model
from tests.support.study_folder import BIN, ROOT
from windtail.config.loading.study_file import study_from

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
STUDY = {
    "site": "site15",
    "turbine": {"hub_height": 90, "cut_in": 3, "rated": 11.4, "cut_out": 25},
    "solver": {"kind": "builtin"},
    "responses": {
        "tower base": {"channel": "TwrBsMyt", "unit": "MN-m"},
        "mudline moment": {"channel": "-ReactMYss", "unit": "MN-m"},
    },
    "methods": {"cases": {"conditions": [{"wind_speed": 14, "hs": 3, "tp": 9}]}},
}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def commands(page):
    lines = (shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines())
    return [words for words in lines if words[:1] in (["windtail"], ["snakemake"])]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """With the files that the docs take for granted."""
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(STUDY))
    (tmp_path / "runs.csv").write_text(blocks(ROOT / "docs/importing.md", "csv")[1])
    shutil.copytree(ROOT / "config", tmp_path / "config")
    write_model(tmp_path / "path/to")
    (tmp_path / "path/to/main.fst").rename(tmp_path / "path/to/MODEL.fst")
    hours = windtail.load_site("site15", 10).to_physical(np.random.default_rng(1).normal(size=(9000, 3)))
    times = pd.date_range("2000", periods=len(hours), freq="h", name="time")
    pd.DataFrame(hours, times, ["wind_speed_10m", "hs", "tp"]).to_csv(tmp_path / "hindcast.csv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{BIN}{os.pathsep}{os.environ['PATH']}")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_the_commands_run(page, folder):
    for words in commands(page):
        # A study of OpenFAST takes hours, and so does not go past its dry run.
        study = next((yaml.safe_load((folder / w).read_text()) for w in words[2:3] if w.endswith(".yaml")), STUDY)
        lacks_slurm = "slurm" in words and not os.environ.get("WINDTAIL_TEST_SLURM")
        dry = words[1] == "run" and (study["solver"]["kind"] == "openfast" or lacks_slurm)
        snakefile = ["-s", ROOT / "Snakefile"] * (words[0] == "snakemake")
        done = subprocess.run([*words, *["-n"] * dry, *snakefile], capture_output=True, text=True)
        assert done.returncode == 0, f"{shlex.join(words)}\n{done.stdout}{done.stderr}"
        if words[1] == "init" and "--model" in words:
            replace_in(folder / words[2] / "study.yaml", "# site: my-site.yaml", "site: site15")


def test_the_worked_example_s_studies_are_valid(folder):
    study, *parts = (yaml.safe_load(block) for block in blocks(ROOT / "docs/tutorial.md", "yaml"))
    study |= {"site": "site14", "solver": study["solver"] | {"model": "path/to/MODEL.fst"}}
    for part in parts:
        assert study_from(study | part, folder).methods.chosen


@pytest.mark.slow
def test_the_python_page_runs_and_shows_the_whole_api(folder):
    subprocess.run(["windtail", "run", "study.yaml"], check=True, capture_output=True)
    page, names = ROOT / "docs/python.md", {}
    for block in blocks(page, "python"):
        exec(block, names)
    unlimited = names["points"].tp.between(1, 40, inclusive="neither")
    assert np.allclose(np.linalg.norm(names["normal"][unlimited], axis=1), 4.583934, rtol=1e-4)
    assert names["series"]["-ReactMYss"].max() == pytest.approx(1e6 * names["worst"].extreme)
    assert all(f"windtail.{name}" in page.read_text() for name in windtail.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_scripts_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    for script in re.findall(r"\bscripts[/.]((?:\w+[/.])?\w+)", text.replace(".py", "").replace("slurm-local", "")):
        assert any((ROOT / "scripts").glob(script.replace(".", "/") + "*")), script


def test_every_script_imports():
    modules = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in (ROOT / "scripts").rglob("*.py")]
    program = f"import {', '.join(modules)}; assert scripts.benchmarks.run_all.SAMPLE_OUTPUT.exists()"
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
