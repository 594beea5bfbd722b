"""Where things are in the store, and the version of its format."""

from dataclasses import dataclass
from pathlib import Path

from windtail.core.errors import WindtailError
from windtail.io.atomic_files import read_json, write_json

FORMAT = 1
SEALED, JOURNAL, SERIES = ".runs", ".journal", ".series"
REMARKS = "remarks.json"


@dataclass(frozen=True)
class Store:
    root: Path

    @property
    def runs(self) -> Path:
        """A folder for each round of jobs, with the files of each job."""
        return self.root / "runs"

    @property
    def failed(self) -> Path:
        return self.root / "failed"

    @property
    def claims(self) -> Path:
        return self.root / "claims.lock"

    @property
    def studies(self) -> Path:
        return self.root / "studies"

    def imported(self, study: str) -> Path:
        return self.root / "imported" / study

    def check_format(self) -> None:
        found = read_json(self.root / "format.json").get("format", FORMAT)
        if found != FORMAT:
            raise WindtailError(f"{self.root} has format {found}, and this windtail reads {FORMAT}: upgrade windtail")

    def create(self) -> None:
        self.check_format()
        self.runs.mkdir(parents=True, exist_ok=True)
        if "format" not in read_json(self.root / "format.json"):
            write_json(self.root / "format.json", {"format": FORMAT})
