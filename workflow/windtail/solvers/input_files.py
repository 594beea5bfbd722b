"""A solver's input files, held in memory so that what is run is what was hashed."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from windtail.core.errors import WindtailError
from windtail.io.text import ALL_INPUTS, SOLVER_INPUT, YAML, Limit, read_raw

_NOT_INPUTS = ("results", "__pycache__")
_SNIFFED = 65536  # bytes


def decode(data: bytes) -> str:
    """Text from which `encode` gives the same bytes back, in any encoding that extends ASCII.

    UTF-16, which Windows tools write and no solver reads, becomes UTF-8.
    """
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", "replace")
    return data.decode("utf-8", "surrogateescape")


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def readable(text: str) -> str:
    """Decoded text as people read it: what was not UTF-8 is taken as Windows-1252."""
    try:
        return encode(text).decode("utf-8")
    except UnicodeDecodeError:
        return encode(text).decode("cp1252", "replace")


def read_input(path: Path, limit: Limit = SOLVER_INPUT) -> bytes:
    try:
        return read_raw(path, limit)
    except OSError as error:
        raise WindtailError(f"{path} cannot be read: {error.strerror}") from None


def is_binary(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:  # reading it will say what is wrong
        return b"\0" in file.read(_SNIFFED)
    return False


def limit_inputs(sources: Iterable[Path]) -> None:
    """Refuse files and folders that are too much to hold in memory and to copy for each run."""
    size = 0
    for source in sources:
        for path in files_in(source) if source.is_dir() else [source]:
            size += path.stat().st_size
            ALL_INPUTS.check(source, size)


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    for name, data in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)


def files_in(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """A folder's files, without hidden ones, results and studies, none of which may change a run's key."""
    if folder.resolve() in above:
        raise WindtailError(f"solver.inputs: {folder} is a link to a folder that holds it")
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if path.is_dir():
            if path.name not in _NOT_INPUTS:
                yield from files_in(path, (*above, folder.resolve()))
        elif path.is_file() and not _is_study(path):
            yield path


def _is_study(path: Path) -> bool:
    is_small_yaml = path.suffix in (".yaml", ".yml") and path.stat().st_size <= YAML.megabytes * 1e6
    return is_small_yaml and all(
        re.search(rb"^%b\s*:" % key, read_input(path), re.MULTILINE) for key in (b"responses", b"methods")
    )


def file_digest(path: Path) -> str:
    return _digest_of(file_stamp(path))


@cache
def _digest_of(stamp: tuple) -> str:
    """As `hex_digest` of its content. A program may be of any size."""
    try:
        with stamp[0].open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError as error:
        raise WindtailError(f"{stamp[0]} cannot be read: {error.strerror}") from None


def file_stamp(path: Path) -> tuple:
    status = path.stat()
    return path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
