"""The text of a file, whatever saved it."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from windtail.core.errors import WindtailError

# Among all encodings, a few accented letters in a file of numbers would be taken for any language.
_ENCODINGS = ("ascii", "utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_END_OF_FILE = "\x1a"  # as DOS programs mark it
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81-\x84].[\x81-\x84]|[\xc2\xc3][\x80-\xbf]")
"""Bytes that Western text in Windows-1252 does not have: runs beyond ASCII, Shift JIS, and letters of UTF-8."""
_MEGABYTE = 1_000_000
MOST_LINES = 10_000_000


class Limit(NamedTuple):
    """The size up to which a kind of file is read, so that a wrong file cannot fill the memory."""

    kind: str
    megabytes: int
    line_megabytes: int
    advice: str
    lines: int = MOST_LINES

    def check(self, path: Path, size: int) -> None:
        if size > self.megabytes * _MEGABYTE:
            raise self.error(path, f"holds over {self.megabytes:,} MB")

    def error(self, path: Path, excess: str) -> WindtailError:
        return WindtailError(f"{path} {excess}, which is the limit for {self.kind}; {self.advice}")


TABLE = Limit("a table", 1000, 1, "check that it is the right file, and keep only the rows and columns that are needed")
WORKBOOK = Limit("a workbook", 500, 500, "save its table as CSV")
YAML = Limit("a study or a site", 20, 20, "check that it is the right file, and put long lists in tables")
SOLVER_OUTPUT = Limit("an output in text", 4000, 1, "write fewer channels or steps, or a binary file")
SOLVER_LOG = Limit("a solver's log", 200, 200, "find what the program repeats, and mend or silence that")
DECK = Limit("a module's input file", 5, 1, "check that it is the right file", lines=50_000)
MODEL_TEXT = Limit("a template or a model's file of text", 200, 1, "check that it is the right file", lines=2_000_000)
MODEL_DATA = Limit("a model's table of data", 1000, 1, "check that it is the right file")
SOLVER_INPUT = Limit("a solver's input", 1000, 1000, "let the program read so large a file where it is", 10**9)
ALL_INPUTS = Limit("a solver's inputs together", 2000, 2000, "list only the files that a run needs")


def read_raw(path: Path, limit: Limit) -> bytes:
    """The content of a file as it is."""
    limit.check(path, path.stat().st_size)
    with path.open("rb") as file, io.BytesIO() as content:
        content.writelines(_blocks(path, file.read, limit))
        return content.getvalue()


def read_bytes(path: Path, limit: Limit) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    try:
        limit.check(path, Path(path).stat().st_size)
        with Path(path).open("rb") as file:
            if not file.peek().startswith(b"\x1f\x8b"):
                return b"".join(_blocks(path, file.read, limit))
            packed = b"".join(_blocks(path, file.read, limit._replace(line_megabytes=limit.megabytes)))
        for _ in _blocks(path, gzip.GzipFile(fileobj=io.BytesIO(packed)).read, limit):
            pass  # a small file can unpack to any size, so it is measured before any of it is kept
        return gzip.decompress(packed)
    except FileNotFoundError:
        raise WindtailError(f"{path} does not exist") from None
    except (OSError, EOFError, zlib.error) as error:
        raise WindtailError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _blocks(path: Path, read: Callable[[int], bytes], limit: Limit) -> Iterator[bytes]:
    size = lines = unended = 0
    while block := read(_MEGABYTE):
        ends = max(block.count(b"\n"), block.count(b"\r"))
        size, lines, unended = size + len(block), lines + ends, 0 if ends else unended + len(block)
        limit.check(path, size)
        if unended > limit.line_megabytes * _MEGABYTE:
            raise limit.error(path, f"has a line of over {limit.line_megabytes} MB")
        if lines > limit.lines:
            raise limit.error(path, f"has over {limit.lines:,} lines")
        yield block


def read_text(path: Path, limit: Limit = YAML) -> str:
    """The text of a file in Unicode or Windows-1252, with `\\n` line ends."""
    data = read_bytes(path, limit).removeprefix(codecs.BOM_UTF8)
    encoding = _encoding_of(data)
    try:
        # Windows-1252 lacks five bytes, which a comment in another code page may have.
        text = encoding and data.decode(encoding, "replace" if encoding == "cp1252" else "strict")
    except UnicodeDecodeError as error:
        raise WindtailError(f"{path} is damaged or cut short: it is not valid {error.encoding}") from None
    if text is None or "\0" in text:
        raise WindtailError(f"{path} is not a text file")
    text = text.replace("\ufeff", "").rstrip(_END_OF_FILE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def in_foreign_code_page(path: Path) -> bool:
    """Whether `read_text` gives wrong letters for a file."""
    data = read_bytes(path, YAML).removeprefix(codecs.BOM_UTF8)
    return _encoding_of(data) == "cp1252" and bool(_NOT_WESTERN.search(data))


def _encoding_of(data: bytes) -> str | None:
    """The name of Python's codec, or None for what is not text."""
    import chardet

    data = data.rstrip(_END_OF_FILE.encode())
    return chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=len(data) + 1, compat_names=False)["encoding"]
