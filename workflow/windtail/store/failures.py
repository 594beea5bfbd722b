"""Runs that kept failing: the cause, the log and the deck of each, until the run succeeds."""

import shlex
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from windtail.core.runs import Run
from windtail.io.atomic_files import read_json, write_json
from windtail.solvers.logs import LOG, end_of_log
from windtail.store.layout import Store
from windtail.store.records import short_name

_LARGEST_LOG_KEPT = 10_000_000  # bytes
_PASSED = "passed.json"


@dataclass(frozen=True)
class Failure:
    run: str
    cause: str
    log: Path | None
    reproduce: str
    """A shell command that repeats the run."""

    @property
    def text(self) -> str:
        details = {"cause": self.cause, "log": self.log, "repeat": self.reproduce}
        return "\n".join([self.run, *(f"  {name}: {value}" for name, value in details.items() if value)])


def keep_failure(
    store: Store,
    key: bytes,
    run: Run,
    cause: str,
    log: Path | None,
    write_deck: Callable[[Path], list[list[str]]] | None,
) -> None:
    """`write_deck` fills a folder and returns the commands that repeat the run in it."""
    place = store.failed / short_name(key)
    forget_failure(store, key)
    place.mkdir(parents=True, exist_ok=True)
    if log and log.exists() and log.stat().st_size > _LARGEST_LOG_KEPT:
        (place / LOG).write_text(end_of_log(log), encoding="utf-8")
    elif log and log.exists():
        shutil.copyfile(log, place / LOG)
    commands = []
    if write_deck:
        (place / "deck").mkdir(exist_ok=True)
        commands = write_deck(place / "deck")
    label = f"{run.condition.label}; seeds {run.wind_seed} and {run.wave_seed}"
    write_json(place / "failure.json", {"run": label, "cause": cause, "commands": commands})


def pass_over(store: Store, key: bytes) -> None:
    """Note that a chain went on without this failed run. If it were tried again, all later runs could be lost."""
    write_json(store.failed / short_name(key) / _PASSED, {"key": key.hex()})


def passed_over(store: Store) -> list[bytes]:
    notes = map(read_json, store.failed.glob(f"*/{_PASSED}"))
    return [bytes.fromhex(note["key"]) for note in notes if "key" in note]


def forget_failure(store: Store, key: bytes) -> None:
    shutil.rmtree(store.failed / short_name(key), ignore_errors=True)


def read_failure(store: Store, key: bytes) -> Failure | None:
    place = store.failed / short_name(key)
    note = read_json(place / "failure.json")
    if not {"run", "cause", "commands"} <= note.keys():
        return None
    steps = [["cd", str(place / "deck")], *note["commands"]] if note["commands"] else []
    log = place / LOG
    return Failure(note["run"], note["cause"], log if log.exists() else None, " && ".join(map(shlex.join, steps)))
