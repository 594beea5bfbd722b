"""Where the validation keeps its scores."""

from collections.abc import Iterable
from pathlib import Path

from windtail.core.hashing import digest
from windtail.planning.campaign import code_digest


def folder_of_this_code(folder: Path, sources: Iterable[Path]) -> Path:
    """A folder for this version of windtail and of the Python files in `sources`, since scores depend on both."""
    files = sorted(path for source in sources for path in source.glob("*.py"))
    return folder / digest(code_digest(), *(path.read_bytes() for path in files)).hex()
