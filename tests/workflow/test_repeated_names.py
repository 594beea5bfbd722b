"""Two channels of one name are never told apart by guessing."""

import numpy as np
import pytest

import windtail
from tests.support.solver_kit import outb
from tests.support.study_folder import StudyFolder
from windtail import WindtailError
from windtail.core.responses import Signal
from windtail.planning.campaign import open_campaign
from windtail.postprocess.reducers import Extremes, harvest
from windtail.solvers.outputs import read_output

RAMP = np.linspace(0, 1, 61)


def write(path, second):
    if path.suffix == ".outb":
        path.write_bytes(outb(3, ["Load", "Load"], ["kN", "kN"], 0, 1, np.array([RAMP, second])))
    else:
        np.savetxt(path, np.c_[np.arange(61), RAMP, second], delimiter=",", header="Time,Load,Load", comments="")
    return path


@pytest.mark.parametrize("name", ["run.outb", "run.csv"])
def test_a_repeated_name_serves_only_if_the_channels_are_equal(tmp_path, name):
    assert read_output(write(tmp_path / name, RAMP))["Load"].max() == 1
    series = read_output(write(tmp_path / name, 3 * RAMP))
    assert (series["Load#1"].max(), series["load#2"].max()) == (1, 3)
    with pytest.raises(WindtailError, match=r"several channels called 'load'.*'load#1'"):
        series["load"]


def test_stored_runs_are_not_guessed_at_either(tmp_path, monkeypatch):
    project = StudyFolder(tmp_path)
    monkeypatch.chdir(project.folder)
    del project.study["solver"]
    project.study["simulation"] = {"transient": 0, "duration": 60}
    project.study["methods"] = {"cases": {"conditions": [{"wind_speed": 12, "hs": 2, "tp": 8}], "seeds": 1}}
    write(project.folder / "run.outb", 3 * RAMP)
    (project.folder / "runs.csv").write_text("file,wind_speed,hs,tp\nrun.outb,12,2,8\n")
    project.study["responses"] = {"first": {"channel": "Load#1"}, "second": {"channel": "Load#2"}}
    open_campaign(project.save()).import_runs(project.folder / "runs.csv")
    project.step_through()
    assert dict(windtail.read_runs("study.yaml")[["response", "max"]].values) == {"first": 1, "second": 3}
    project.study["responses"] = {"load": {"channel": "Load"}}
    with pytest.raises(WindtailError, match="several channels called 'Load'"):
        project.step_through()


def test_a_run_is_harvested_although_a_resultant_s_channel_is_ambiguous(tmp_path):
    series = read_output(write(tmp_path / "run.outb", 3 * RAMP))
    columns = harvest(series, 0, 60, [Extremes(Signal(("Load", "Load#2"))), Extremes(Signal(("Load#1", "Load#2")))])
    assert "resultant(Load,Load#2)" not in columns
    assert columns["resultant(Load#1,Load#2)"][1].max() == pytest.approx(10**0.5)
