"""A method chooses a run's length and supplies its noise after it has seen earlier runs."""

import os
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
import pytest

import windtail
from tests.support.study_folder import use_chains
from windtail.cli.step import simulate
from windtail.core.conditions import Condition, Length
from windtail.execution import steps
from windtail.execution.rounds import Round
from windtail.methods.base import UpperBound
from windtail.methods.load_cases.cases import Cases
from windtail.methods.registry import METHODS
from windtail.planning.batching import Machine
from windtail.planning.campaign import open_campaign
from windtail.planning.planner import Planner

SEA = Condition.of(12, 3, 8, "operating")


@dataclass(frozen=True)
class Calm:
    """No turbulence and no waves at all."""

    text = "calm"
    low_frequency_wind = wave_group = None

    def amplitudes(self, stream):
        return lambda *shape: np.zeros(shape, np.complex64)

    def white(self, stream, samples):
        return None


class Choosing(Cases):
    def bound(self):
        return UpperBound(3, 3, 2)

    def rounds(self):
        runs = yield {SEA: 1}
        length = Length(5, 100 + round(runs.sample(self.study.response_list[0]).maxima[0]) % 100)
        runs = yield {replace(SEA, length=length): 1, replace(SEA, length=length, noise=Calm()): 1}
        return runs.only({replace(SEA, length=length): 1}).sample(self.study.response_list[0]).duration


def test_later_runs_have_the_chosen_length_and_noise_and_the_model_as_it_was_read(project, monkeypatch):
    monkeypatch.setitem(METHODS, "cases", Choosing)
    use_chains(project).study["methods"] = {"cases": {}}
    with mock.patch.dict(os.environ, project.environment):
        planner = Planner(open_campaign(project.folder / project.save(), project.folder / "results"))
        work, machine = planner.campaign.scratch / "work", Machine(1, cluster=False)
        steps.prepare(work, steps.Frozen(planner.campaign, machine), Round(planner, planner.statuses(), machine))
        (project.folder / "weather_solver.py").write_text("raise SystemExit('edited')")
        for number in (1, 2):
            for batch in sorted(steps.round_folder(work, number).glob("*.batch")):
                simulate(batch.with_suffix(".done"))
            steps.plan_round(work, number + 1)
    first, seeded, calm = project.stored().sort_values(["transient", "noise"], na_position="first").itertuples()
    duration = 100 + round(1000 * windtail.read_statistics(first, ["load"])["max"][0]) % 100
    assert [(run.transient, run.duration) for run in (first, seeded, calm)] == [(0, 480), (5, duration), (5, duration)]
    assert steps.resume(work)[1][0].choices == duration and calm.noise == "calm"
    waves = [windtail.read_stored_series(run)["Wave1Elev"] for run in (seeded, calm)]
    assert [each.index[-1] for each in waves] == pytest.approx([5 + duration] * 2, abs=1)
    assert waves[0].std() > 0.3 and not waves[1].any()
