"""A small study in a folder of its own, run as a user would run it."""

import itertools
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import pandas as pd
import yaml

import windtail
from windtail.cli.step import simulate
from windtail.execution import steps
from windtail.execution.rounds import Round
from windtail.io.atomic_files import new_token
from windtail.planning import result_files
from windtail.planning.batching import Machine
from windtail.planning.campaign import open_campaign
from windtail.planning.planner import Planner
from windtail.report import write
from windtail.report.figures import files

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
FLTA = {"wind_speed": [10, 30, 10], "hs": [3, 9, 6], "tp": [10, 10, 8], "seeds": 2, "min_probability": 0}
_BLANK_FIGURES = {"lay_out": lambda ax: (1, 1), "to_svg": lambda ax, title: "<svg/>"}


def probe_study():
    arguments = [f"{{{{ {name} }}}}" for name in "wind_speed hs tp state wind_seed transient duration".split()]  # noqa: SIM905
    return {
        "name": "probe",
        "site": "site14",
        "turbine": {"hub_height": 90, "shear": 0.1, "cut_in": 0, "rated": 11.4, "cut_out": 25},
        "solver": {
            "kind": "command",
            "inputs": ["probe_solver.py", "stand_in_solver.py", "scale.txt"],
            "templates": {"state.txt": {"operating": "operating.j2", "parked": "parked.j2"}},
            "variables": {"gain": 1},
            "run": [sys.executable, "-S", "probe_solver.py", *arguments, "out.csv"],
            "output": "out.csv",
        },
        "responses": {"tower": {"channel": "tower"}},
        "fit": "gumbel",
        "methods": {"flta": dict(FLTA)},
        "execution": {"seconds_per_run": 0.5},
    }


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


class StudyFolder:
    def __init__(self, root):
        self.folder, self.control = root / "a study", root / "control"
        self.folder.mkdir(parents=True)
        self.control.mkdir()
        self.study = probe_study()
        self.environment = {
            **os.environ,
            "PROBE_CONTROL": str(self.control),
            "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
            "TMPDIR": str(self.control),
        }
        shutil.copy(ROOT / "tests/support/probe_solver.py", self.folder)
        shutil.copy(ROOT / "tests/support/stand_in_solver.py", self.folder)
        for name, text in {"scale.txt": "1", "operating.j2": "{{ gain }}", "parked.j2": "{{ gain }}"}.items():
            (self.folder / name).write_text(text)
        self.set_faults()
        self.take_calls()

    def copy_results_of(self, other):
        shutil.copytree(other.folder / "results", self.folder / "results")

    def set_faults(self, faults=None):
        (self.control / "faults.json").write_text(json.dumps(faults or {}))

    def calls(self):
        return (self.control / "calls").read_text().splitlines()

    def take_calls(self):
        calls = self.calls() if (self.control / "calls").exists() else []
        (self.control / "calls").write_text("")
        return calls

    def load(self):
        """Take the study from the folder's own file."""
        self.study = yaml.safe_load((self.folder / "study.yaml").read_text())
        return self

    def save(self, name="study.yaml"):
        (self.folder / name).write_text(yaml.safe_dump(self.study, sort_keys=False, allow_unicode=True))
        return name

    def start(self, *command):
        log = (self.control / f"{time.monotonic_ns()}.log").open("w")
        process = subprocess.Popen(
            command, cwd=self.folder, env=self.environment, stdout=log, stderr=log, start_new_session=True
        )
        process.output = Path(log.name).read_text
        log.close()
        return process

    def call(self, *command, code=0):
        process = self.start(*command)
        assert process.wait(600) == code, process.output()
        assert "Traceback" not in process.output(), process.output()
        return process.output()

    def run(self, *options, code=0):
        return self.call("windtail", "run", self.save(), *options, code=code)

    def step_through(self, machine=None, renders_figures=False):
        """As `run`, but with the rules' steps called in this process, which is ten times quicker.

        The figures are plotted and get their files, but these are blank unless `renders_figures`.
        """
        rendering = nullcontext() if renders_figures else mock.patch.multiple(files, **_BLANK_FIGURES)
        with mock.patch.dict(os.environ, self.environment), rendering:
            planner = Planner(open_campaign(self.folder / self.save(), self.folder / "results"))
            work, machine = planner.campaign.scratch / new_token(), machine or Machine(1, cluster=False)
            steps.prepare(work, steps.Frozen(planner.campaign, machine), Round(planner, planner.statuses(), machine))
            steps.mark_started(work, planner.campaign)
            steps.begin(work)
            for number in itertools.count(1):
                batches = sorted(steps.round_folder(work, number).glob("*.batch"))
                if number > 1 and not batches:
                    break
                for batch in batches:
                    simulate(batch.with_suffix(".done"))
                steps.plan_round(work, number + 1)
            for method in planner.campaign.methods:
                write.estimate(work, method)
            write.report(work)
        return " ".join(result_files.summary(planner.campaign).split())

    def plan(self):
        with mock.patch.dict(os.environ, self.environment):
            return windtail.plan(self.folder / self.save(), self.folder / "results")

    def snakemake(self, *options, code=0):
        return self.call("snakemake", "-s", str(ROOT / "Snakefile"), *options, "--configfile", self.save(), code=code)

    def json(self, command):
        return json.loads(self.call("windtail", command, self.save(), "--json"))

    @property
    def results(self):
        return self.folder / "results" / self.study["name"]

    def extremes(self):
        return pd.read_csv(self.results / "extremes.csv")

    def runs(self):
        return pd.read_parquet(self.results / "runs.parquet")

    def stored(self):
        return windtail.read_store(self.folder / "results")

    def assert_same_numbers(self, other):
        pd.testing.assert_frame_equal(self.extremes(), other.extremes(), check_exact=True)
        pd.testing.assert_frame_equal(self.runs(), other.runs(), check_exact=True)


def use_chains(project):
    """Make the study a small subset simulation of tests/support/weather_solver.py, of about 80 short runs."""
    shutil.copy(ROOT / "tests/support/weather_solver.py", project.folder)
    run = [sys.executable, "-S", "weather_solver.py", "{{ wind_file }}", "{{ wave_file }}", "{{ end }}"]
    solver = {"kind": "command", "inputs": ["weather_solver.py"], "run": run, "output": "out.csv"}
    project.study |= {
        "solver": solver | {"wind_grid": {"points": 3, "time_step": 1}},
        "simulation": {"transient": 0, "duration": 480, "turbulence": 0.15},
        "responses": {"load": {"channel": "load", "unit": "N"}},
        "return_periods": [0.1],
        "methods": {"subset": {"budget": 23, "transient": 0, "duration": 120}},
        "execution": {"seconds_per_run": 0.05, "attempts": 1},
    }
    return project


def use_one_event_on_land(project, example, case, responses, keywords=None, **changes):
    """Make the study one run of 26 s in OpenFAST. `example` is the fixture."""
    solver = {"kind": "openfast", "model": str(example("nrel5mw-land") / "model/NREL-5MW.fst"), "weather": "windtail"}
    project.study = {
        "name": "event",
        "site": {"name": "land", "height": "hub", "wind": {"shape": 2, "scale": 9.6}},
        "turbine": {"hub_height": 90, "cut_in": 3, "rated": 11.4, "cut_out": 25, "wind_class": "I"},
        "solver": solver | {"wind_grid": {"points": 7, "time_step": 0.25}, "keywords": keywords or {}},
        "simulation": {"transient": 2, "turbulence": "B", "time_step": 0.0125},
        "responses": responses,
        "methods": {"dlc": {"cases": [case], "every_case": {"seeds": 1, "duration": 24, "pitch_rate": 8} | changes}},
    }
    return project
