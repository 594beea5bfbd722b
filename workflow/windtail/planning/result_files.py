"""The files in `results/NAME`: whether they are up to date, and putting outdated ones aside."""

import hashlib
import shutil
from pathlib import Path

from windtail.core.hashing import digest
from windtail.io.atomic_files import read_json, write_json
from windtail.planning.campaign import Campaign, code_digest
from windtail.store.catalog import listing

REPORT = "report.html"
MAIN_FILES = ("extremes.csv", "runs.parquet", REPORT)
_ALL = (*MAIN_FILES, "short_runs.parquet", "design_loads.csv", "study.yaml", "tables", "figures")


def mark_finished(campaign: Campaign, summary: str, complete: bool) -> None:
    """Note what the results were made from. Incomplete ones are never current: their failed runs may yet be made."""
    write_json(_stamp(campaign), {"state": _state(campaign) if complete else None, "summary": summary})


def are_current(campaign: Campaign) -> bool:
    return read_json(_stamp(campaign)).get("state") == _state(campaign)


def summary(campaign: Campaign) -> str:
    return f"{read_json(_stamp(campaign)).get('summary', '')}\nReport: {campaign.results / REPORT}"


def set_aside(campaign: Campaign) -> None:
    """Move outdated results to `previous/`, so that they cannot pass for new ones if this run stops."""
    _stamp(campaign).unlink(missing_ok=True)
    previous = campaign.results / "previous"
    outdated = [path for name in _ALL if (path := campaign.results / name).exists() and path != campaign.source]
    if (campaign.results / REPORT).exists():
        shutil.rmtree(previous, ignore_errors=True)
        previous.mkdir(exist_ok=True)
        for path in outdated:
            path.replace(previous / path.name)
    else:  # what an interrupted report left
        for path in outdated:
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def _stamp(campaign: Campaign) -> Path:
    return campaign.scratch / "finished.json"


def _state(campaign: Campaign) -> str:
    written = []
    for name in MAIN_FILES:
        try:
            with (campaign.results / name).open("rb") as file:
                written.append(hashlib.file_digest(file, "sha256").digest())
        except FileNotFoundError:
            return "incomplete"
    imported = [*listing(campaign.store.imported(campaign.study.name)), *(notice.text for notice in campaign.notices())]
    settings = (variant.results_digest() for variant in campaign.variants)
    return digest(code_digest(), campaign.text, *settings, *campaign.methods, *imported, *written).hex()
