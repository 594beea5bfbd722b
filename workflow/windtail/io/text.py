"""The text of a file, whatever saved it."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from windtail.core.errors import WindtailError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    try:
        data = Path(path).read_bytes()
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except FileNotFoundError:
        raise WindtailError(f"{path} does not exist") from None
    except (OSError, EOFError, zlib.error) as error:
        raise WindtailError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}") from None


def read_text(path: Path) -> str:
    """A file's text, with `\\n` line ends. Bytes that are not Unicode are taken as Windows-1252."""
    try:
        text = _decode(read_bytes(path))
    except UnicodeDecodeError as error:
        raise WindtailError(f"{path} is damaged or cut short: it is not valid {error.encoding}") from None
    if "\0" in text:
        raise WindtailError(f"{path} is not a text file")
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    start = data[:2000]
    for half, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if half.count(0) > len(half) / 2:
            return data.decode(encoding)
    text = data.decode("utf-8-sig", errors="surrogateescape")
    return _NOT_UTF8.sub(lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"), text)


def in_foreign_code_page(path: Path) -> bool:
    """Whether a file's letters come out wrong. Western text has no long runs of bytes beyond ASCII."""
    data = read_bytes(path)
    is_unicode = b"\0" in data or not _NOT_UTF8.search(data.decode(errors="surrogateescape"))
    return not is_unicode and bool(re.search(rb"[\x80-\xff]{4}|[\x81-\x84].[\x81-\x84]", data))
