"""Where things are in the store, and the version of its format."""

from dataclasses import dataclass
from pathlib import Path

from windtail.core.errors import WindtailError
from windtail.io.atomic_files import read_json, write_json

NEWEST_FORMAT = 3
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
    def chosen(self) -> Path:
        return self.root / "chosen"

    @property
    def claims(self) -> Path:
        return self.root / "claims.lock"

    @property
    def studies(self) -> Path:
        return self.root / "studies"

    @property
    def imports(self) -> Path:
        return self.root / "imported"

    def imported(self, study: str) -> Path:
        return self.imports / study

    def check_format(self) -> None:
        found = read_json(self.root / "format.json").get("format", 1)
        if found not in range(1, NEWEST_FORMAT + 1):
            raise WindtailError(
                f"{self.root} has format {found}, and this windtail reads up to {NEWEST_FORMAT}: upgrade windtail"
            )

    def create(self) -> None:
        """Make the store ready for runs. The files of an earlier format stay as they are."""
        self.check_format()
        self.runs.mkdir(parents=True, exist_ok=True)
        if read_json(self.root / "format.json").get("format") != NEWEST_FORMAT:
            write_json(self.root / "format.json", {"format": NEWEST_FORMAT})
