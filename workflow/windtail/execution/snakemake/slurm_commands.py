"""Stand-ins for sbatch, squeue and sacct, which Snakemake's Slurm plugin finds first on PATH.

The plugin counts a full queue as a failed job, and waits for ever for a job that was preempted or that Slurm has
forgotten. These mend that from outside, and pass all else through. They run as scripts, without the rest of windtail.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

SUBMITTED, QUEUE_FULL = "submitted", "queue-full"
_INTERRUPTED, _OWN_RULES, _OWN_JOBS = "interrupted", "own-rules", "own-jobs"
_FULL = re.compile(r"(Max|Grp)SubmitJob|MaxJobCount|temporarily unable to accept job|Resource temporarily unavailable")
_LONGEST_WAIT = 30.0  # s
_ENDED = re.compile(r"(?m)\|(PREEMPTED|CANCELLED by \d+)\b")


def install(folder: Path, own_rules: Iterable[str]) -> None:
    """Write the stand-ins into this folder, and put it first on this process's PATH.

    The user's own filters leave the environment too, for the sake of every command that the plugin calls.
    """
    from windtail.planning.cluster_limits import (
        query_environment,  # not at the top, since the scripts run without windtail
    )

    for name in os.environ.keys() - query_environment().keys():
        del os.environ[name]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _OWN_RULES).write_text("\n".join(own_rules))
    for name in "sbatch", "squeue", "sacct":
        if real := shutil.which(name):
            command = shlex.join([sys.executable, "-I", "-S", __file__, str(folder), str(os.getpid()), real])
            (folder / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
            (folder / name).chmod(0o755)
    os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ.get('PATH', os.defpath)}"


def submitted(folder: Path, name: str = SUBMITTED) -> list[str]:
    """The ids of the workflow's jobs."""
    return (folder / name).read_text().split("\n")[:-1] if (folder / name).exists() else []


def refuse_further_jobs(folder: Path) -> None:
    """After an interrupt, the plugin goes on to submit the jobs that it had lined up."""
    if folder.is_dir():
        (folder / _INTERRUPTED).touch()


def submit(folder: Path, driver: int, command: list[str]) -> subprocess.CompletedProcess[str]:
    """Wait while the queue is full, for as long as Snakemake lives."""
    script, wait = sys.stdin.read() if "/dev/stdin" in command else None, 1.0
    while True:
        if (folder / _INTERRUPTED).exists():
            sys.exit("the study was interrupted")
        done = subprocess.run(command, input=script, capture_output=True, text=True, errors="replace")
        if not (done.returncode and _FULL.search(done.stderr) and _is_alive(driver)):
            break
        (folder / QUEUE_FULL).write_text(done.stderr.splitlines()[0].rpartition(": ")[2])
        time.sleep(wait := min(2 * wait, _LONGEST_WAIT))
    (folder / QUEUE_FULL).unlink(missing_ok=True)
    # A job on another cluster has its name after the id, and is not in this one's queue.
    if not done.returncode and done.stdout.strip().isdigit():
        rules = {f"rule_{rule}" for rule in (folder / _OWN_RULES).read_text().split()}
        is_own = any(word.partition("_wildcards_")[0] in rules for word in command)
        for name in [*[_OWN_JOBS] * is_own, SUBMITTED]:
            with (folder / name).open("a") as file:
                file.write(f"{done.stdout.strip()}\n")
    return done


def states(folder: Path, command: list[str]) -> subprocess.CompletedProcess[str]:
    """Lines of `id|state`."""
    is_queue = Path(command[0]).name == "squeue"
    ids = submitted(folder) if is_queue else []  # before asking, so that a job which is submitted meanwhile is not lost
    done = subprocess.run([*command, *["--all"] * is_queue], capture_output=True, text=True, errors="replace")
    if not done.returncode:
        known = set(re.findall(r"(?m)^\s*(\d+)", done.stdout))
        own = set(submitted(folder, _OWN_JOBS))
        forgotten = (f"{job}|{_last_state(job, job in own)}\n" for job in ids if job not in known)
        done.stdout = "".join([_ENDED.sub("|CANCELLED", done.stdout), *forgotten])
    return done


def _last_state(job: str, is_own: bool) -> str:
    """Of a forgotten job. windtail's write their output last, so Snakemake can tell by that. A user's may not."""
    if is_own:
        return "COMPLETED"
    with suppress(OSError):
        if subprocess.run(["sacct", "-XnP", "-oState", "-j", job], capture_output=True).stdout.strip() == b"COMPLETED":
            return "COMPLETED"
    return "FAILED"


def _is_alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError:
        return False
    return True


def main() -> None:
    folder, driver, command = Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3:]
    is_submission = Path(command[0]).name == "sbatch"
    # Jobs inherit PATH, and a solver may call Slurm for ends of its own.
    is_plugins = any("rule_" in word for word in command) if is_submission else "--name" in command
    if not is_plugins:
        os.execv(command[0], command)
    try:
        done = submit(folder, driver, command) if is_submission else states(folder, command)
    except KeyboardInterrupt:
        refuse_further_jobs(folder)
        sys.exit("the study was interrupted")
    sys.stdout.write(done.stdout)
    sys.stderr.write(done.stderr)
    sys.exit(done.returncode)


if __name__ == "__main__":
    main()
