"""How far a study has come."""

from dataclasses import asdict, dataclass
from typing import Any

from windtail.planning import result_files
from windtail.planning.campaign import Campaign
from windtail.planning.planner import Planner
from windtail.planning.required_runs import required_runs
from windtail.store.catalog import listing
from windtail.store.failures import Failure, read_failure
from windtail.store.records import short_name


@dataclass(frozen=True)
class Status:
    study: str
    done: int
    failures: list[Failure]
    waiting: int
    later: int
    """The most runs that later rounds can add."""
    results_current: bool

    def as_dict(self) -> dict[str, Any]:
        return {
            "study": self.study,
            "runs": {"done": self.done, "failed": len(self.failures), "waiting": self.waiting, "later": self.later},
            "results_current": self.results_current,
            "failures": [{**asdict(failure), "log": failure.log and str(failure.log)} for failure in self.failures],
        }

    def text(self) -> str:
        counts = f"{self.study}: {self.done:,} runs done, {len(self.failures):,} failed, {self.waiting:,} waiting"
        later = f", and up to {self.later:,} more in later rounds" if self.later else ""
        results = "The results are up to date." if self.results_current else "There are no up-to-date results."
        return "\n".join([f"{counts}{later}.", results, *(f"\n{failure.text}" for failure in self.failures)])


def read_status(campaign: Campaign) -> Status:
    noted = set(listing(campaign.store.failed))
    failures: dict[bytes, Failure] = {}
    # Where failed runs are allowed, each that is found can let a method go on to a further round.
    while True:
        planner = Planner(campaign, failures)
        statuses = planner.statuses()
        everything = required_runs(planner, statuses)
        missing = (key for required in everything for key in required.keys[required.to_solve].tolist()) if noted else ()
        found = {
            key: note for key in missing if short_name(key) in noted and (note := read_failure(campaign.store, key))
        }
        if not found:
            break
        failures |= found
    return Status(
        campaign.study.name,
        sum(required.stored for required in everything),
        list(failures.values()),
        sum(len(required.to_solve) for required in everything),
        sum(required.further_runs for required in everything),
        result_files.are_current(campaign),
    )
