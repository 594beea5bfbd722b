"""Unsound runs, from the solver or an import to the terminal and the report."""

import re
import sys

import numpy as np
import pandas as pd
import pytest

import windtail
from windtail.planning.campaign import open_campaign
from windtail.postprocess import reducers

TIME = np.arange(0, 660.01, 0.1)
SOLVER = """
import math, random, sys
draw = random.Random(sys.argv[1])
print("Time: 0 of 660 seconds.\\n Position has been clamped to the grid boundary.")
rows = (f"{t},{draw.random()},{draw.random()},nan,43" for t in range(661))
open("out.csv", "w").write("Time,x,y,soil,Wind1VelX\\n" + "\\n".join(rows))
"""


def bring(project, growing, channel="edge", **simulation):
    """Import six idling records, of which so many hold a 1.08 Hz oscillation that grows 12-fold."""
    rows = ["wind_speed,hs,tp,state,file"]
    for run in range(6):
        draw = np.random.default_rng(run)
        noise = np.convolve(draw.normal(size=len(TIME)), np.ones(5) / 5**0.5, "same") * 0.25
        amplitude = 0.15 * np.exp(TIME / 170 * (1 + 0.03 * draw.normal())) if run < growing else 0.15
        edge = 1 + noise + amplitude * np.sin(2 * np.pi * 1.08 * TIME + draw.uniform(0, 6))
        record = {"Time": TIME, f"{channel} [MN-m]": edge, "flap": noise, "Wind1VelX": 40, "soil": np.nan}
        pd.DataFrame(record).to_csv(project.folder / f"{run}.csv", index=False, float_format="%.5g", na_rep="nan")
        rows.append(f"40,8,12,parked,{run}.csv")
    (project.folder / "runs.csv").write_text("\n".join(rows))
    project.study.pop("solver", None)
    project.study["simulation"] = simulation
    project.study["responses"] = {"edgewise": {"channel": channel}, "flapwise": {"channel": "flap"}}
    project.study["methods"] = {"cases": {"conditions": [{"wind_speed": 40, "hs": 8, "tp": 12}], "seeds": 6}}
    campaign = open_campaign(project.folder / project.save(), project.folder / "results")
    assert campaign.import_runs(project.folder / "runs.csv").added == 6


def page(project):
    return (project.results / "report.html").read_text()


def counts(project, check):
    """How many runs passed a check, failed it, and were not checked."""
    row = re.search(rf"<tr><td>{check}</td>(.*?)</tr>", page(project))[1]
    return [int(cell) for cell in re.findall(r'<td class="n">(\d+)</td>', row)]


@pytest.mark.parametrize("growing", [1, 6])
def test_growing_runs_stay_in_the_fit_and_are_named(project, growing):
    bring(project, growing)
    summary = project.step_through(renders_figures=True)
    assert f"Warning: {growing} of 6 runs, at 1 condition" in summary
    assert "40 m/s, Hs 8 m, Tp 12 s, parked, replicate" in summary
    assert "the results for edgewise by cases rest on them" in summary
    assert "governing condition of edgewise." in summary
    assert list(project.extremes().runs) == [6, 6]
    assert sorted(pd.read_csv(project.results / "tables/unsound_runs.csv").replicate) == list(range(growing))
    assert 'data-code="growing-oscillation"' in page(project)
    assert counts(project, "Growing oscillation") == [6 - growing, growing, 0]
    assert len(list(project.results.glob("figures/run-health.*.svg"))) == growing


def test_sound_runs_with_nan_in_an_unused_channel_end_without_a_warning(project):
    bring(project, growing=0)
    assert "Warning" not in project.step_through()
    assert counts(project, "Mean wind") == [6, 0, 0] and counts(project, "Wave height") == [0, 0, 6]
    project.study["responses"] = {"soil": {"channel": "soil"}}
    campaign = open_campaign(project.folder / project.save(), project.folder / "results")
    refused = campaign.import_runs(project.folder / "runs.csv").refused
    assert ["soil is NaN" in cause for cause in refused.values()] == [True] * 6


def test_runs_stored_without_measures_count_as_unchecked(project, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(reducers, "measure", lambda *_: {})
        bring(project, growing=1)
    project.step_through()
    assert counts(project, "Growing oscillation") == counts(project, "Mean wind") == [0, 0, 6]
    assert "growing oscillation in 6" in page(project)


def test_a_channel_s_name_stays_text(project):
    bring(project, growing=1, channel="<i>{0}&$x$")
    project.step_through()
    assert "&lt;i&gt;{0}&amp;$x$ grows" in page(project) and "<i>{0}" not in page(project)


def test_a_fresh_run_s_wind_and_log_are_checked_and_outlive_a_second_harvest(project):
    (project.folder / "solver.py").write_text(SOLVER)
    run = [sys.executable, "-S", "solver.py", "{{ wind_seed }}"]
    project.study["solver"] = {"kind": "command", "inputs": ["solver.py"], "run": run, "output": "out.csv"}
    project.study["methods"] = {"cases": {"conditions": [{"wind_speed": 26, "hs": 2, "tp": 8}], "seeds": 2}}
    project.study["responses"] = {"load": {"channel": "x"}}
    for _ in "after the first round", "before another":
        with pytest.raises(windtail.WindtailError, match=r"(?s)wind is 43 m/s.*\nacknowledge: \[wrong-wind\]$"):
            project.step_through()
    assert len(project.stored()) == 2 and "wrong-wind" in project.plan()["stop"]
    project.study["acknowledge"] = ["wrong-wind"]
    for response in {"channel": "x"}, {"resultant": ["x", "y"]}:
        project.study["responses"] = {"load": response}
        summary = project.step_through()
        assert f"wind seed {project.runs().wind_seed[0]}, wave seed {project.runs().wave_seed[0]}" in summary
        assert summary.count("outside the wave grid") == 2 and "Acknowledged by the study: wrong-wind." in summary
        assert page(project).partition('id="acknowledged"')[2].partition("</section>")[0].count("is 43 m/s") == 2
    assert len(list(project.folder.glob("results/store/runs/*/*.series"))) == 1
    project.study["responses"] = {"load": {"channel": "soil"}}
    with pytest.raises(windtail.WindtailError, match="was not finite is not stored"):
        project.plan()
