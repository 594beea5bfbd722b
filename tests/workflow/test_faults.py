"""Whatever goes wrong, the same command finishes with the same numbers and repeats only unfinished runs."""

import os
import random
import signal
import subprocess
import time
from contextlib import suppress
from unittest import mock

import psutil
import pytest

from tests.support.study_folder import wait_for
from windtail import WindtailError
from windtail.cli.step import simulate

CORES = ("--cores", "2")


def descendants(process, word):
    found = []
    for child in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.Error):
            if word in child.cmdline():
                found.append(child)
    return found


@pytest.mark.parametrize("victim", ["solver", "job", "snakemake", "everything"])
@pytest.mark.slow
def test_a_kill_at_a_random_moment_loses_no_finished_run(project, undisturbed, victim):
    chance = random.Random(victim)
    project.set_faults({"sleep": 0.2})
    process = project.start("windtail", "run", project.save(), *CORES)
    started = chance.randint(3, 7)
    wait_for(lambda: len(project.calls()) >= started)
    time.sleep(chance.uniform(0, 0.2))
    if victim == "everything":
        os.killpg(process.pid, signal.SIGKILL)
    elif victim == "snakemake":
        process.kill()  # its jobs live on, and hold their claims
    else:
        word = {"solver": "probe_solver.py", "job": "simulate"}[victim]
        wait_for(lambda: [child.kill() for child in descendants(process, word)[:1]])
    assert (process.wait() == 0) == (victim == "solver"), process.output()
    project.run(*CORES)
    project.assert_same_numbers(undisturbed)
    in_progress = {"snakemake": 0, "everything": 2}.get(victim, 1)
    assert len(project.calls()) <= 12 + in_progress
    assert victim != "everything" or not list(project.control.glob("windtail-*"))


@pytest.mark.slow
def test_two_studies_on_one_store_share_their_runs(project, undisturbed):
    project.set_faults({"sleep": 0.1})
    (project.control / "hold").touch()
    first = project.start("windtail", "run", project.save(), *CORES)
    project.study["name"] = "other"
    project.study["methods"]["flta"]["seeds"] = 3
    project.study["responses"]["both"] = {"resultant": ["tower", "blade"]}
    second = project.start("windtail", "run", project.save("other.yaml"), *CORES)
    wait_for(lambda: len(project.calls()) == 4)
    assert "already running" in project.call("windtail", "run", "study.yaml", code=1)
    (project.control / "hold").unlink()
    assert (first.wait(), second.wait()) == (0, 0), first.output() + second.output()
    assert len(project.calls()) == len(set(project.calls())) == 18
    project.study["name"] = "probe"
    del project.study["responses"]["both"]
    project.assert_same_numbers(undisturbed)


def spoil(path, where):
    data = bytearray(path.read_bytes())
    data[int(where * len(data))] ^= 0xFF
    path.write_bytes(data)


def test_damaged_summaries_are_harvested_again_from_the_series(stored, undisturbed):
    first, second = sorted(stored.folder.glob("results/store/runs/*/*.runs"))
    spoil(first, 0.4)  # among the tower's numbers
    second.write_bytes(second.read_bytes()[:100])
    for note in stored.folder.glob("results/store/**/*.json"):
        note.write_text("{")
    (stored.results / "extremes.csv").write_text("response,value\n")
    stored.step_through()
    assert stored.calls() == []
    stored.assert_same_numbers(undisturbed)


def test_runs_whose_every_copy_is_damaged_are_repeated(stored, undisturbed):
    summaries = min(stored.folder.glob("results/store/runs/*/*.runs"))
    spoil(summaries, 0.01)
    spoil(summaries.with_suffix(".series"), 0.99)
    stored.step_through()
    assert len(stored.calls()) == 1
    stored.assert_same_numbers(undisturbed)


def test_a_full_disk_stops_the_study_and_loses_nothing(project, undisturbed):
    store = project.folder / "results/store"
    store.mkdir(parents=True)
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=40k", "tmpfs", store], capture_output=True).returncode:
        pytest.skip("needs the right to mount a small disk")
    try:
        assert "No space left" in project.run(*CORES, code=1)
        done = project.json("status")["runs"]["done"]
        assert 0 < done < 12
        subprocess.run(["mount", "-o", "remount,size=10m", store], check=True)
        project.take_calls()
        project.step_through()
        assert len(project.calls()) == 12 - done
        project.assert_same_numbers(undisturbed)
    finally:
        subprocess.run(["umount", store], check=True)


@pytest.mark.slow
def test_failing_runs_are_kept_reported_and_tried_again(project, undisturbed):
    project.set_faults({"20": "crash"})
    output = project.run(code=1)
    assert "4 of 12 runs failed" in output and "the blade hit the tower" in output
    assert not (project.results / "extremes.csv").exists()
    status = project.json("status")
    assert status["runs"] == {"done": 8, "failed": 4, "waiting": 0, "later": 0}
    failure = status["failures"][0]
    with open(failure["log"]) as log:
        assert "the blade hit the tower" in log.read()
    assert "the blade hit the tower" in project.call("bash", "-c", failure["reproduce"], code=1)

    output = " ".join(project.run("--allow-failed").split())
    assert "lacks 4 of its 12 runs" in output and "carry a probability of 0.17" in output
    assert list(project.extremes().runs) == [8]
    assert not project.json("status")["results_current"]

    project.set_faults()
    project.take_calls()
    project.step_through()
    assert len(project.calls()) == 4
    assert not list(project.folder.glob("results/store/failed/*"))
    project.assert_same_numbers(undisturbed)


def test_a_hung_solver_is_timed_out(project):
    project.set_faults({"30": "hang"})
    project.study["methods"] = {"cases": {"conditions": [{"wind_speed": 30, "hs": 3, "tp": 10}], "seeds": 1}}
    project.study["execution"].update(timeout=1, attempts=1)
    with pytest.raises(WindtailError, match=r"(?s)1 of 1 runs failed.*timed out after 1 s"):
        project.step_through()


def test_outdated_results_do_not_stand_when_a_study_stops(stored):
    (stored.folder / "scale.txt").write_text("2")
    stored.set_faults({"10": "crash"})
    with pytest.raises(WindtailError, match="runs failed"):
        stored.step_through()
    assert not (stored.results / "extremes.csv").exists()
    assert (stored.results / "previous/extremes.csv").exists()


def test_a_study_whose_first_runs_all_fail_goes_no_further(project):
    project.set_faults(dict.fromkeys(("10", "20", "30"), "crash"))
    project.study["methods"]["flta"]["seeds"] = 100
    project.study["execution"].update(max_core_hours=1, attempts=1)
    with pytest.raises(WindtailError, match="8 of 8 runs failed"):
        project.step_through()
    assert len(project.calls()) == 8


def test_a_retried_job_does_not_try_again_what_it_gave_up(project):
    project.set_faults({"20": "crash"})
    with pytest.raises(WindtailError, match="4 of 12"):
        project.step_through()
    project.take_calls()
    with mock.patch.dict(os.environ, project.environment):
        simulate(next(project.results.glob(".work/*/round-1/*.failed")).with_suffix(".done"))
    assert project.calls() == []


@pytest.mark.parametrize("harm", ["damaged", "deleted"])
def test_lost_series_are_made_again_for_a_method_that_reads_them(project, harm):
    project.study["methods"] = {"acer": {"conditions": [{"wind_speed": 12, "hs": 3, "tp": 10}], "seeds": 5, "k": 1}}
    project.step_through()
    before = project.extremes()
    series = next(project.folder.glob("results/store/runs/*/*.series"))
    if harm == "damaged":
        spoil(series, 0.99)
    else:
        series.unlink()
        series.with_suffix(".runs").rename(series.with_suffix(".journal"))  # as a killed job leaves it
    project.take_calls()
    project.step_through()
    assert len(project.calls()) == {"damaged": 1, "deleted": 5}[harm]
    assert len(before) == 1 and project.extremes().equals(before)


def test_a_termination_ends_the_solvers_at_once(project):
    (project.control / "hold").touch()
    process = project.start("windtail", "run", project.save(), *CORES)
    wait_for(lambda: len(project.calls()) == 2)
    solvers = descendants(process, "probe_solver.py")
    process.terminate()
    assert process.wait(120) != 0 and len(solvers) == 2 and not psutil.wait_procs(solvers, 30)[1]
    assert not list(project.control.glob("windtail-*"))
