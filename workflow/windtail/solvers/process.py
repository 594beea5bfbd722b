"""Running a solver: no shell, one thread, a time limit, and nothing left alive afterwards."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from windtail.core.errors import RunFailed, WindtailError
from windtail.io.text import SOLVER_LOG
from windtail.solvers.base import RunDirectory
from windtail.solvers.environment import ONE_THREAD
from windtail.solvers.logs import LOG, cause_in_log, end_of_log, last_words, read_log, refuse_long_log

_UNBUFFERED = {"GFORTRAN_UNBUFFERED_PRECONNECTED": "y"}  # so that a killed run's log is complete
_WATCH_SECONDS = 1.0
_groups: set[int] = set()


def find_program(program: str, environment: Mapping[str, str], advice: str = "install it") -> Path:
    found = shutil.which(program, path=environment.get("PATH", os.defpath))
    if found is None:
        where = "is not an executable file" if os.sep in program else "is not on PATH"
        raise WindtailError(
            f"the program '{program}' {where}: {advice}, or put the lines that load it in cluster.setup"
        )
    return Path(found).absolute()


def run_commands(
    commands: Sequence[Sequence[str] | Callable[[Path], None]],
    directory: RunDirectory,
    until: re.Pattern[str] | None = None,
) -> str:
    """Run each argument list in turn, all within the run's time limit, and return the log.

    A function among them is called with the run's folder. A program whose log shows `until` is stopped there.
    Raises `RunFailed` at the first that fails, and `WindtailError` for one that cannot be started.
    """
    deadline = time.monotonic() + directory.timeout
    log = directory.folder / LOG
    for command in commands:
        if callable(command):
            command(directory.folder)
            continue
        status = _run(command, directory, deadline - time.monotonic(), until)
        refuse_long_log(log)
        if status != 0:
            raise RunFailed(_explain(Path(command[0]).name, status, directory.timeout, end_of_log(log)))
    return read_log(log)


def _explain(program: str, status: int | None, timeout: float, log: str) -> str:
    if "Aborting" in log and (cause := cause_in_log(log)):
        return cause
    if status is None:
        ending = f"timed out after {timeout:g} s"
    elif status < 0:
        ending = f"was killed by signal {-status} ({signal.strsignal(-status)})"
    else:
        ending = f"exited with status {status}"
    words = last_words(log)
    return f"{program} {ending}" + (f": {words}" if words else "")


def _run(command: Sequence[str], directory: RunDirectory, seconds: float, until: re.Pattern[str] | None) -> int | None:
    """The exit status, or None if the program had to be killed."""
    path = directory.folder / LOG
    with open(path, "ab") as log, _process_group() as group:
        try:
            process = subprocess.Popen(
                command,
                cwd=directory.folder,
                env={**directory.environment, **ONE_THREAD, **_UNBUFFERED},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                process_group=group,
            )
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise WindtailError(f"cannot start {shlex.quote(command[0])}: {reason}") from None
        deadline, ended, expired = time.monotonic() + seconds, threading.Event(), threading.Event()

        def watch() -> None:
            """Kill the program when its time runs out, or before its log fills the disk."""
            while not ended.wait(min(deadline - time.monotonic(), _WATCH_SECONDS)):
                if time.monotonic() >= deadline or os.fstat(log.fileno()).st_size > SOLVER_LOG.megabytes * 1e6:
                    expired.set()
                    _kill(group, process)
                    return

        # A thread, because waiting with a time-out polls, which slows a fast solver by half.
        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            while until and process.poll() is None:
                if until.search(read_log(path)):
                    return 0
                time.sleep(0.05)
            status = process.wait()
        finally:
            ended.set()
            _kill(group, process)
            process.wait()
            watcher.join()
    return None if expired.is_set() and status != 0 else status


@contextmanager
def _process_group() -> Iterator[int]:
    """A process group that dies with us, even by SIGKILL: its leader waits for our end of a pipe to close."""
    watch = ["/bin/sh", "-c", "trap '' HUP INT TERM; read line; kill -s KILL 0"]
    with subprocess.Popen(watch, stdin=subprocess.PIPE, process_group=0) as leader:
        _groups.add(leader.pid)
        try:
            yield leader.pid
        finally:
            _groups.remove(leader.pid)


def kill_all() -> None:
    """End the programs that this process's threads are running. An interrupt reaches only the main thread."""
    for group in _groups.copy():
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL)


def _kill(group: int, process: subprocess.Popen) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)
    process.kill()  # in case it left the group
