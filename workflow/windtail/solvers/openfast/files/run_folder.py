"""A deck's files as they are written into a run's folder."""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import filterfalse
from pathlib import Path, PurePosixPath

from windtail.solvers.input_files import encode
from windtail.solvers.logs import LOG
from windtail.solvers.openfast.channels import MEMBER_END, is_nodal
from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.files.references import WRITTEN_FOR_RUN, Reference
from windtail.solvers.openfast.files.tree import Part
from windtail.solvers.weather_files import WAVE_FILE

MAIN_FILE, OUTPUT_FILE, TURBSIM_FILE = "main.fst", "main.outb", "wind.inp"
TEXT_OUTPUT_FILE = "main.out"
SETTLING_FILE, SETTLING_OUTPUT = "settle.fst", "settle.outb"


class RunFolder:
    """Files keep their places below the model's folder, and the others go to `outside/`.

    Every path in a deck is pointed at the copy, so a run can read nothing of the original.
    """

    def __init__(
        self, home: Path, channels: Mapping[str, Sequence[str]], controller: Path | None, text_output: bool
    ) -> None:
        self.text_output = text_output
        self.home = home
        self.channels = channels
        self.controller = controller
        self.files: dict[str, bytes] = {}
        self._names: dict[tuple[Path, str], str] = {}
        self._taken = {MAIN_FILE, OUTPUT_FILE, TEXT_OUTPUT_FILE, TURBSIM_FILE, *WRITTEN_FOR_RUN.values(), LOG}
        self._taken |= {SETTLING_FILE, SETTLING_OUTPUT, WAVE_FILE.lower()}

    def add(self, part: Part, name: str | None = None) -> str:
        """Add a file and all below it, and return its name."""
        if (part.path, part.digest) in self._names:
            return self._names[part.path, part.digest]
        name = self._names[part.path, part.digest] = name or self._free_name(part.path)
        for ending, data in part.verbatim.items():
            self.files[name + ending] = data
        if part.file:
            file = part.file.with_spans(
                (reference.line, reference.start, reference.end, text)
                for reference, child in part.links
                if (text := self._new_text(reference, child, part.file, name))
            )
            for keyword, written in WRITTEN_FOR_RUN.items():
                if part.module == "InflowWind" and file.word(keyword) == written:
                    file = file.with_value(keyword, f'"{_seen_from(name, written)}"')
            if part.module == "OpenFAST" and self.text_output:
                file = file.with_value("OutFileFmt", "1").with_value("OutFmt", '"ES20.8E3"')
            if part.module:
                channels = self.channels.get(part.module, ())
                if any(map(MEMBER_END.fullmatch, channels)):
                    file = file.with_value("OutAll", "True")
                file = file.with_channels(filterfalse(MEMBER_END.fullmatch, channels), self._wants_nodal_output())
            self.files[name] = encode(file.text)
        return name

    def _wants_nodal_output(self) -> bool:
        return any(is_nodal(channel) for channels in self.channels.values() for channel in channels)

    def _new_text(self, reference: Reference, child: Part | None, file: DeckFile, parent: str) -> str | None:
        if child:
            target = _seen_from(parent, self.add(child))
        elif reference.need == "library" and self.controller:
            target = str(self.controller)
        elif reference.name.startswith(("/", "..")) and reference.need != "library":
            target = "unused"
        else:
            return None
        if target == reference.name:
            return None
        # Fortran ends an unquoted value at a slash, but MoorDyn's tables take quotes as part of a name.
        was_bare = file.lines[reference.line][reference.start] not in "\"'"
        return target if was_bare and "file" not in reference.keyword.lower() else f'"{target}"'

    def _free_name(self, path: Path) -> str:
        wanted = PurePosixPath(re.sub(r"[^\w./+-]", "_", place_of(path, self.home), flags=re.ASCII).removesuffix(".j2"))
        name, count = str(wanted), 1
        while name.lower() in self._taken:
            count += 1
            name = str(wanted.with_name(f"{count}_{wanted.name}"))
        self._taken.add(name.lower())
        return name


def _seen_from(parent: str, name: str) -> str:
    """The path of a file as seen from the deck file that names it."""
    return os.path.relpath(f"/{name}", f"/{os.path.dirname(parent)}")


def place_of(path: Path, home: Path) -> str:
    return path.relative_to(home).as_posix() if path.is_relative_to(home) else f"outside/{path.parent.name}/{path.name}"
