import shutil

import numpy as np
import pytest

from tests.support.solver_kit import OUTPUTS
from windtail.core.errors import RunFailed
from windtail.core.series import Series
from windtail.solvers.acceptance import accept, accept_file
from windtail.solvers.logs import cause_in_log, last_words

# The output, the run's intended end, and the cause given with its log and without.
FAILURES = [
    ("killed_SIGKILL.out", 20, "killed or crashed", "ends at 9.6 s"),
    ("missing_wind.outb", 20, "Cannot find TurbSim full-field wind input file", "no output file"),
    ("nan2.outb", 10, "diverged to NaN", "packed NaN"),
    ("nan4.outb", 10, "diverged to NaN", "is NaN at 0.5 s"),
    ("pitneut_runaway.outb", 100, "stopped at 38.505 s: Tower strike", "ends at 38.5 s"),
    ("short_wind.outb", 20, "wind array was exhausted at 10.34 seconds", "ends at 10.3 s"),
]


def series_at(time, name="load"):
    time = np.asarray(time, float)
    return Series(time, (name,), ("",), np.sin(time)[None])


@pytest.mark.parametrize(("name", "end", "with_log", "without"), FAILURES)
def test_each_real_failure_is_refused_with_its_cause(name, end, with_log, without):
    with pytest.raises(RunFailed, match=with_log):
        accept_file(OUTPUTS / name, 0, end)
    with pytest.raises(RunFailed, match=without):
        accept_file(OUTPUTS / name, 0, end, log_text="")


@pytest.mark.parametrize("name", ["short.out", "short.outb"])
def test_a_sound_run_is_accepted_despite_its_warnings(name):
    assert len(accept_file(OUTPUTS / name, 2, 10).time) == 101


def test_an_older_output_beside_a_failed_log_is_refused(tmp_path):
    shutil.copy(OUTPUTS / "short.outb", tmp_path / "run.outb")
    shutil.copy(OUTPUTS / "missing_wind.log", tmp_path / "run.log")
    with pytest.raises(RunFailed, match="Cannot find"):
        accept_file(tmp_path / "run.outb", 0, 10)


def test_a_controller_s_empty_last_message_does_not_hide_the_cause():
    log = " Solve:ROSCO:Missing value for F_LPFType.\n\n ROSCO:\n\a OpenFAST encountered an error during start-up.\n"
    with pytest.raises(RunFailed, match="stopped: Missing value for F_LPFType"):
        accept(series_at(range(11)), 0, 10, log)


def test_lines_of_progress_do_not_stand_in_the_cause():
    progress = "".join(
        f"\r{' ' * 98}\r Time: {time} of 12 seconds.  Estimated final completion at 04:21:37 (in 0.000 days).{' ' * 18}"
        for time in (5, 6)
    )
    log = (
        f" persist.\n\n{progress}\n"
        " FAST_Solution:FAST_UpdateStates:Solver_Step:Failed to converge in 6 iterations on step 447\n"
        " (error=1.01649E-04, tolerance=1.00000E-04).\n\n"
        "\a OpenFAST encountered an error at simulation time 5.5875 of 12 seconds.\n"
    )
    assert cause_in_log(log) == (
        "the solver stopped at 5.5875 s: Failed to converge in 6 iterations on step 447 "
        "(error=1.01649E-04, tolerance=1.00000E-04)."
    )
    assert last_words(f"{progress}Program received signal SIGSEGV\n") == "Program received signal SIGSEGV"
    relaxing = "".join(f"\r   t={time}  FairTen 1: 2.43E+06, 2.44E+06, 2.45E+06" for time in (1, 2, 3))
    assert last_words(f" Finalizing initial conditions.\n{relaxing}{progress * 50}") == "Finalizing initial conditions."


def test_an_error_is_named_although_other_lines_follow_and_the_program_exits_with_0(tmp_path):
    log = "iteration 3, error=1e-5\n*** ERROR *** no licence\nclosing files\n0 errors in output\ndone\n0.2 s\n"
    with pytest.raises(
        RunFailed, match=r"out\.csv.*Its log ends: \*\*\* ERROR \*\*\* no licence \| \.\.\. \| 0 errors"
    ):
        accept_file(tmp_path / "out.csv", 0, 10, log)
    assert last_words("error=1e-5\na\nb\nc") == "a | b | c"


def test_nan_in_the_model_s_title_is_no_divergence():
    log = (OUTPUTS / "short.log").read_text().replace("NREL 5 MW", "Fixes the NaN of")
    assert len(accept_file(OUTPUTS / "short.outb", 0, 10, log).time) == 101


def test_all_sound_reference_runs_are_accepted(reference):
    files = list((reference / "openfast" / "reference").glob("*.outb"))
    assert files
    assert all(len(accept_file(path, 60, 660, max_rotor_speed=22).time) == 6001 for path in files)


def test_a_runaway_that_reaches_its_end_is_refused():
    with pytest.raises(RunFailed, match="rotor ran away"):
        accept_file(OUTPUTS / "pitneut_runaway.outb", 20, 38, log_text="", max_rotor_speed=12)


@pytest.mark.parametrize(
    "time",
    [
        np.arange(0, 660, 0.05),
        np.arange(60.05, 660.01, 0.05),
        np.arange(0, 900, 0.07),
        np.round(np.arange(0, 660.01, 0.0125), 2),
        [0, *range(60, 661, 15)],
    ],
)
def test_clocks_that_cover_the_window(time):
    series = series_at(time)
    assert accept(series, 60, 660) is series


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        ([], "no data"),
        (np.arange(0, 659.8, 0.05), "ends at 659.75 s"),
        (range(0, 660, 15), "ends at 645 s"),
        (range(70, 661), "starts at 70 s"),
        (np.delete(np.arange(661), 300), "gap from 299 s to 301 s"),
        ([0, *range(100, 661)], "gap from 60 s to 100 s"),
        ([*range(600), 700], "gap from 599 s to 660 s"),
        ([*range(400), *range(300, 661)], "300 s follows 399 s"),
        ([0, np.nan, 660], "not a number"),
        ([0, 700], "fewer than two"),
    ],
)
def test_clocks_that_do_not(time, cause):
    with pytest.raises(RunFailed, match=cause):
        accept(series_at(time), 60, 660)


def test_an_infinite_value_names_its_channel_and_time():
    series = series_at(range(661))
    series.values[0, 30] = np.inf
    with pytest.raises(RunFailed, match="load is infinite at 30 s"):
        accept(series, 60, 660)
