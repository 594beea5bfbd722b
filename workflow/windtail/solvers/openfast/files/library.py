"""The model's files, read once. After `close`, the disk is never looked at again."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from windtail.core.errors import WindtailError
from windtail.solvers.input_files import read_input, readable
from windtail.solvers.templating import Template

_Found = TypeVar("_Found")


class Library:
    def __init__(self) -> None:
        self.files: dict[Path, bytes | Template] = {}
        self._searches: dict[tuple[Path, str, str], Any] = {}
        self._closed = False

    def close(self) -> None:
        self._closed = True

    def reopened(self) -> "Library":
        """A copy that keeps the bytes which were read, and may add files which were not."""
        other = Library()
        other.files, other._searches = dict(self.files), dict(self._searches)
        return other

    def read(self, path: Path) -> bytes | Template:
        if path not in self.files:
            self._must_be_open(path)
            self.files[path] = Template.read(path) if path.suffix == ".j2" else read_input(path)
        return self.files[path]

    def find(self, folder: Path, name: str) -> Path | None:
        """The file that a deck in this folder means. `NAME.j2` takes the place of `NAME`."""

        def search() -> Path | None:
            return next(
                (path for text in (f"{name}.j2", name) if (path := locate(folder, text)) and path.is_file()), None
            )

        return self._remembered((folder, name, ""), search)

    def find_family(self, folder: Path, stem: str, endings: str) -> tuple[Path, dict[str, Path]] | None:
        """Files that share a stem, such as WAMIT's: the stem's path, and each file by its ending."""

        def search() -> tuple[Path, dict[str, Path]] | None:
            parent, _, base = stem.replace("\\", "/").rpartition("/")
            home = locate(folder, f"{parent}/." if parent else ".")
            pattern = re.compile(re.escape(base) + endings, re.IGNORECASE)
            members = sorted(home.iterdir()) if home and home.is_dir() else []
            found = {
                path.name[len(base) :]: path for path in members if pattern.fullmatch(path.name) and path.is_file()
            }
            return (home / base, found) if home and found else None

        return self._remembered((folder, stem, endings), search)

    def _remembered(self, key: tuple[Path, str, str], search: Callable[[], _Found]) -> _Found:
        if key not in self._searches:
            self._must_be_open(key[0] / key[1])
            try:
                self._searches[key] = search()
            except (OSError, ValueError):  # text that no file can be called
                self._searches[key] = None
        return self._searches[key]

    def _must_be_open(self, path: Path) -> None:
        if self._closed:
            raise WindtailError(
                f"{path} is named only for some runs, and windtail reads a model once, before it knows them: "
                "choose such files with keywords in solver.overrides"
            )


def locate(folder: Path, name: str) -> Path | None:
    """A path as Windows would find it: with backslashes, in its code page, and in any clear letter case."""
    path = folder
    for step in Path(name.replace("\\", "/")).parts:
        if not os.path.exists(path / step):
            entries = os.listdir(path) if os.path.isdir(path) else []
            matches = [entry for entry in entries if readable(entry).lower() == readable(step).lower()]
            if len(matches) != 1:
                return None
            step = matches[0]
        path = path / step
    return settled(path)


def settled(path: Path) -> Path:
    """One spelling for a file. If it is a link it stays one, since a deck's paths start from where it is named."""
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name
