"""windtail installed outside the checkout, from a wheel and from a git URL."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest
import yaml

from tests.support.study_folder import ROOT

pytestmark = pytest.mark.slow


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install_wheel(pip, folder):
    """With every dependency as the wheel declares it, at the pinned versions."""
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    call(pip, "install", "--constraint", ROOT / "envs/requirements.txt", next(folder.glob("*.whl")))


def install_from_git(pip, folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    call(pip, "install", "--no-deps", f"git+{ROOT.as_uri()}")
    packages = next(pip.parents[1].glob("lib/python*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))


@pytest.mark.parametrize(("install", "folder"), [(install_wheel, "an env"), (install_from_git, "env")])
def test_the_demo_runs_where_it_is_installed(tmp_path, install, folder):
    venv.create(tmp_path / folder, with_pip=True)
    programs = tmp_path / folder / "bin"
    install(programs / "pip", tmp_path)
    work = tmp_path / "work"
    work.mkdir()
    options = {"cwd": work, "env": {**os.environ, "PYTHONPATH": "", "PATH": f"{os.environ['PATH']}:{programs}"}}
    location = call(programs / "python", "-c", "import windtail.core.paths as p; print(p.ROOT)", **options)
    assert Path(location.strip()).is_relative_to(tmp_path)

    call(programs / "windtail", "init", "demo", **options)
    study = yaml.safe_load((work / "demo/study.yaml").read_text())
    where = []
    if install is install_from_git:
        study["methods"] = {"ecm": {"points": 10, "seeds": 6, "refinements": 0}}
        where = ["--profile", "slurm"] if os.environ.get("WINDTAIL_TEST_SLURM") else []
        (work / "demo/study.yaml").write_text(yaml.safe_dump(study))
    assert "simulate" in call(programs / "windtail", "run", "demo/study.yaml", "--profile", "slurm", "-n", **options)
    call(programs / "windtail", "run", "demo/study.yaml", *where, **options)

    assert (work / "results/demo/report.html").stat().st_size > 20_000
    values = pd.read_csv(work / "results/demo/extremes.csv").pivot(index="response", columns="method", values="value")
    assert set(values) == set(study["methods"]) and values.notna().all(axis=None)
    if install is install_wheel:
        assert values.ecm["blade flap"] < 0.95 * values.flta["blade flap"]  # the papers' finding
        counted = pd.Series({"blade flap": 15.85, "tower base": 161.6, "mudline moment": 224.7, "mudline shear": 4.602})
        assert (values.subset / counted).between(0.9, 1.1).all()
        assert (values.adaptive / values.flta).between(0.9, 1.1).all()
