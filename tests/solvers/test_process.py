import signal
import subprocess
import sys
import time

import pytest

from tests.support.solver_kit import directory_in
from windtail.core.errors import RunFailed, WindtailError
from windtail.solvers.process import run_commands

WITH_GRANDCHILD = ["sh", "-c", "sleep 60 & echo $! > pid.tmp; mv pid.tmp pid; wait"]


def eventually(holds):
    deadline = time.monotonic() + 30
    while not holds() and time.monotonic() < deadline:
        time.sleep(0.02)
    return holds()


def is_dead(pid_file):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid_file.read_text().strip()], capture_output=True, text=True)
    return state.stdout.strip()[:1] in ("", "Z")


def test_commands_run_in_the_folder_on_one_thread_without_a_shell(tmp_path):
    commands = [["echo", "$HOME; *"], ["printenv", "OMP_NUM_THREADS", "SITE"], ["sh", "-c", "pwd -P >&2"]]
    log = run_commands(commands, directory_in(tmp_path, OMP_NUM_THREADS="8", SITE="here"))
    assert log.splitlines() == ["$HOME; *", "1", "here", str(tmp_path.resolve())]
    assert (tmp_path / "solver.log").read_text() == log


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo no licence; exit 3", "status 3: no licence"),
        ("echo out of memory; kill -9 $$", "killed by signal 9 .*: out of memory"),
    ],
)
def test_a_failure_stops_the_later_commands(tmp_path, script, cause):
    with pytest.raises(RunFailed, match=cause):
        run_commands([["sh", "-c", script], ["touch", "later"]], directory_in(tmp_path))
    assert not (tmp_path / "later").exists()


def test_a_program_is_ended_before_its_log_fills_the_disk(tmp_path):
    """The log is sparse, but for its end."""
    script = "import os, time; os.ftruncate(1, 201_000_000); print('\\nno disk\\n' * 3, flush=True); time.sleep(60)"
    started = time.monotonic()
    with pytest.raises(RunFailed, match=r"holds over 200 MB.*It ends: no disk"):
        run_commands([[sys.executable, "-S", "-c", script]], directory_in(tmp_path))
    assert time.monotonic() - started < 60


def test_a_program_that_cannot_start_stops_the_study(tmp_path):
    with pytest.raises(WindtailError, match="cannot start no-such-solver") as caught:
        run_commands([["no-such-solver"]], directory_in(tmp_path))
    assert not isinstance(caught.value, RunFailed)


def test_a_time_out_kills_the_solver_s_children_too(tmp_path):
    with pytest.raises(RunFailed, match="timed out after 2 s"):
        run_commands([WITH_GRANDCHILD], directory_in(tmp_path, timeout=2))
    assert eventually(lambda: is_dead(tmp_path / "pid"))


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 7)])
def test_the_solver_dies_with_its_job(tmp_path, sent, status):
    job = (
        "import os, pathlib, signal, sys; from windtail.solvers.process import RunDirectory, run_commands;"
        "signal.signal(signal.SIGTERM, lambda *_: sys.exit(7));"
        f"run_commands([{WITH_GRANDCHILD}], RunDirectory(pathlib.Path(), os.environ, 60))"
    )
    with subprocess.Popen([sys.executable, "-c", job], cwd=tmp_path) as process:
        assert eventually((tmp_path / "pid").exists)
        assert not is_dead(tmp_path / "pid")
        process.send_signal(sent)
    assert process.returncode == status
    assert eventually(lambda: is_dead(tmp_path / "pid"))
