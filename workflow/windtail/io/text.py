"""The text of a file, whatever saved it."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from windtail.core.errors import WindtailError

# Among all encodings, a few accented letters in a file of numbers would be taken for any language.
_ENCODINGS = ("ascii", "utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_END_OF_FILE = "\x1a"  # as DOS programs mark it
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81-\x84].[\x81-\x84]|[\xc2\xc3][\x80-\xbf]")
"""Bytes that Western text in Windows-1252 does not have: runs beyond ASCII, Shift JIS, and letters of UTF-8."""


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
    """The text of a file in Unicode or Windows-1252, with `\\n` line ends."""
    data = read_bytes(path).removeprefix(codecs.BOM_UTF8)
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
    data = read_bytes(path).removeprefix(codecs.BOM_UTF8)
    return _encoding_of(data) == "cp1252" and bool(_NOT_WESTERN.search(data))


def _encoding_of(data: bytes) -> str | None:
    """The name of Python's codec, or None for what is not text."""
    import chardet

    data = data.rstrip(_END_OF_FILE.encode())
    return chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=len(data) + 1, compat_names=False)["encoding"]
