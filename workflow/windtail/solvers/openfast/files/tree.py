"""A run's deck as a tree of files: each with its keywords set, the files that it names, and a digest of them all.

The digest enters the run's key. It covers each file's `essence`: all that can change a result, and little else.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from windtail.core.errors import WindtailError
from windtail.core.hashing import hex_digest, hex_digest_of_parts
from windtail.io.text import DECK, MODEL_DATA, MODEL_TEXT
from windtail.solvers.input_files import decode, readable
from windtail.solvers.openfast.files.deckfile import (
    NUMBER,
    WORD,
    DeckFile,
    Edit,
    normal,
    parse_line,
    to_number,
    unquote,
)
from windtail.solvers.openfast.files.references import Library, Reference, find_references
from windtail.solvers.openfast.files.versions import completed, major_version
from windtail.solvers.templating import Template, Variables

Edits = Mapping[str, tuple[Edit, ...]]
"""The keyword edits of each module."""
_MOST_REMEMBERED = 2000
_DEEPEST = 20


@dataclass(frozen=True)
class Part:
    path: Path
    digest: str
    """The digest of this file and all below it. Their names and places are not in it."""
    module: str | None = None
    file: DeckFile | None = None
    verbatim: Mapping[str, bytes] = field(default_factory=dict)
    """The bytes to copy in place of `file`, by the ending that follows the path."""
    links: tuple[tuple[Reference, "Part | None"], ...] = ()
    modules: Mapping[str, DeckFile] = field(default_factory=dict)
    """The modules' files at and below this one."""
    variables: tuple[str, ...] = ()
    """The variables that templates at and below this one read."""


@dataclass(frozen=True)
class _Edited:
    """One file before its references are followed."""

    file: DeckFile
    references: tuple[tuple[Reference, bool], ...]
    """The files that it names, each with whether an edit wrote the name."""
    digest: str


def content_digest(data: bytes) -> str:
    return hex_digest(data.replace(b"\r\n", b"\n"))


class Assembler:
    """Builds trees from a library, and remembers each branch by the edits and variables that reach it."""

    def __init__(self, library: Library, study_folder: Path) -> None:
        self.library = library
        self.study_folder = study_folder
        self._branches: dict[tuple, dict[tuple, dict[tuple, Part]]] = {}
        self._edited: dict[tuple, _Edited] = {}
        self._families: dict[Path, Part] = {}
        self._parsed: dict[tuple, DeckFile] = {}
        self._completes = False
        """Whether the .fst file, with which every deck begins, is of the version whose missing lines are added."""

    def __reduce__(self) -> tuple:
        return Assembler, (self.library, self.study_folder)

    def part(self, path: Path, module: str | None, edits: Edits, variables: Variables, depth: int = 0) -> Part:
        def inputs(modules: tuple[str, ...], names: tuple[str, ...]) -> tuple:
            return (*(edits.get(name) for name in modules), repr([variables.get(name) for name in names]))

        known = self._branches.setdefault((path, module), {})
        for reads, parts in known.items():
            if found := parts.get(inputs(*reads)):
                return found
        if depth > _DEEPEST:
            raise WindtailError(f"{path} names itself, directly or through other files")
        part = self._build(path, module, edits, variables, depth)
        reads = (tuple(part.modules), part.variables)
        _remember(known.setdefault(reads, {}), inputs(*reads), part)
        return part

    def edited(self, path: Path, module: str | None, edits: tuple[Edit, ...], variables: Variables) -> DeckFile:
        """One file with these edits."""
        return self._edit(path, module, edits, variables).file

    def _build(self, path: Path, module: str | None, edits: Edits, variables: Variables, depth: int) -> Part:
        source = self.library.read(path, DECK if module else MODEL_TEXT)
        if module is None and isinstance(source, bytes) and b"\0" in source:
            return Part(path, content_digest(source), verbatim={"": source})
        edited = self._edit(path, module, edits.get(module or "", ()), variables)
        digests = [edited.digest, source.hidden(variables) if isinstance(source, Template) else ""]
        modules = {module: edited.file} if module else {}
        names = list(source.names) if isinstance(source, Template) else []
        links = []
        for reference, by_edit in edited.references:
            child = self._follow(reference, path, by_edit, edits, variables, depth + 1)
            links.append((reference, child))
            if child:
                digests.append(f"{len(links)} {child.digest}")
                modules |= {name: file for name, file in child.modules.items() if name not in modules}
                names += child.variables
            elif reference.need == "if present" and not reference.name.startswith("/"):
                digests.append(f"{len(links)} {reference.name}")  # it names no file, so it may be a setting
        return Part(
            path, hex_digest_of_parts(digests), module, edited.file, {}, tuple(links), modules, tuple(sorted({*names}))
        )

    def _edit(self, path: Path, module: str | None, edits: tuple[Edit, ...], variables: Variables) -> _Edited:
        source = self.library.read(path)
        content = source.render(variables) if isinstance(source, Template) else source
        key = (path, module, content)
        if (key, edits) in self._edited:
            return self._edited[key, edits]
        original = self._parsed.get(key) or _remember(self._parsed, key, self._parse(content, path, module))
        file = original
        for edit in edits:
            file = edit.apply(file)
        references = list(find_references(file, module))
        nameless = file.with_spans((ref.line, ref.start, ref.end, "<file>") for ref in references)
        marked = tuple((ref, file.lines[ref.line] != original.lines[ref.line]) for ref in references)
        return _remember(self._edited, (key, edits), _Edited(file, marked, hex_digest(essence(nameless, module))))

    def _parse(self, content: bytes | str, path: Path, module: str | None) -> DeckFile:
        text = (decode(content) if isinstance(content, bytes) else content).removeprefix("\ufeff")
        file = DeckFile(text, path.name, standard=module not in (None, "Controller", "MAP"))
        if module == "OpenFAST":
            self._completes = major_version(file) == 5
        return completed(file, module) if module and self._completes else file

    def _follow(
        self, reference: Reference, parent: Path, by_edit: bool, edits: Edits, variables: Variables, depth: int
    ) -> Part | None:
        if reference.need in ("unused", "library"):
            return None
        found = self._find(reference, parent, by_edit)
        if found is None and reference.need == "required":
            raise missing_file(reference, parent)
        if found is None or found == parent:
            return None
        if isinstance(found, Path):
            return self.part(found, reference.module, edits, variables, depth)
        return self._family(*found)

    def _find(self, reference: Reference, parent: Path, by_edit: bool) -> Any:
        """Find a named file. A path that the study wrote may start from the study's folder, as its other paths do."""
        folders = [parent.parent, self.study_folder] if by_edit else [parent.parent]
        name, endings = reference.name, reference.endings
        found = [
            self.library.find_family(at, name, endings) if endings else self.library.find(at, name) for at in folders
        ]
        if all(found) and found[0] != found[-1]:
            raise WindtailError(f"{reference.keyword}: there is a '{name}' both beside the study and beside {parent}")
        return found[0] or found[-1]

    def _family(self, stem: Path, members: Mapping[str, Path]) -> Part:
        if stem not in self._families:
            read = {ending: self.library.read(path, MODEL_DATA) for ending, path in sorted(members.items())}
            data = {ending: content for ending, content in read.items() if isinstance(content, bytes)}
            digests = (f"{ending} {content_digest(content)}" for ending, content in data.items())
            self._families[stem] = Part(stem, hex_digest_of_parts(digests), verbatim=data)
        return self._families[stem]


def missing_file(reference: Reference, parent: Path) -> WindtailError:
    return WindtailError(
        f"{parent}, line {reference.line + 1}: {reference.keyword or 'it'} names '{readable(reference.name)}', "
        "which does not exist"
    )


def _remember(memory: dict, key: tuple, value: Any) -> Any:
    if len(memory) >= _MOST_REMEMBERED:
        memory.clear()
    memory[key] = value
    return value


ROSCO_KEYWORDS = ("PC_ControlMode", "VS_ControlMode", "WE_Mode")
"""A controller's input file that has any of these is ROSCO's."""
_MESSAGES = "Echo SumPrint SttsTime SeaStSum HDSum SDSum SSSum"
_OUTPUT_FORMAT = "OutFileFmt OutFile OutFmt OutSFmt TabDelim"
# The lists of these nodes stay in the key, since they say where a channel such as TwHt1MLxt is measured.
_OUTPUT_NODE_COUNTS = "NTwGages NBlGages NBlOuts NTwOuts NNodeOuts"
_NO_EFFECT = frozenset(map(normal, f"{_MESSAGES} {_OUTPUT_FORMAT} {_OUTPUT_NODE_COUNTS}".split()))
_COMMENTED_VALUE = re.compile(rf"""[\s!,;]*(?:{NUMBER}|{WORD}\b|["'])""", re.IGNORECASE)
_OF_WIND_TYPE = {"1": ("HWindSpeed", "RefHt", "PLExp"), "2": ("RefHt_Uni", "RefLength")}


def essence(file: DeckFile, module: str | None) -> str:
    """The file without its title, channels, spacing, comments and the keywords that cannot change a result."""
    airfoil = "NumAlf" in file or "NumCoords" in file
    rosco = module == "Controller" and any(keyword in file for keyword in ROSCO_KEYWORDS)
    if not (file.standard or airfoil or rosco):
        return _essence_with_comments(file)  # a format in which `!` may not start a comment
    ignored = set(_NO_EFFECT) if file.standard else set()
    if module == "InflowWind":
        unused = (keywords for kind, keywords in _OF_WIND_TYPE.items() if kind != file.word("WindType"))
        # A keyword that the file has twice also serves another type of wind.
        ignored |= {normal(keyword) for keywords in unused for keyword in keywords if len(file.lines_of(keyword)) == 1}
    skipped = {line for keyword in ignored for line in file.lines_of(keyword)}
    kept = (text for line, text in _body(file) if line not in skipped and not _is_comment(text, rosco))
    return "\n".join(map(line_essence, kept)).rstrip("\n")


def _is_comment(line: str, rosco: bool) -> bool:
    """ROSCO takes `!` for a space, and so still reads a value that was commented out."""
    return line.lstrip().startswith("!") and not (rosco and _COMMENTED_VALUE.match(line))


def _essence_with_comments(file: DeckFile) -> str:
    """The file without its title, channels and spacing. Keys of stored runs rest on this, so it never changes."""
    return "\n".join(line_essence(text, file.standard) for _, text in _body(file))


def _body(file: DeckFile) -> Iterator[tuple[int, str]]:
    skipped = {*range(file.first), *(line for lines in file.output_lists for line in lines)}
    return ((line, text) for line, text in enumerate(file.lines) if line not in skipped)


@lru_cache(maxsize=20_000)
def line_essence(line: str, without_comment: bool = True) -> str:
    """A line with single spaces, and its first value spelt one way."""
    entry = parse_line(line)
    if without_comment and entry and entry[3]:
        line = f"{line[: entry[1]]} {normal(entry[2])}"
    first, *rest = line.split() or [""]
    number = to_number(first)
    if number is not None:
        first = repr(number + 0.0)
    elif re.fullmatch(WORD, unquote(first), re.IGNORECASE):
        first = unquote(first).lower()
    return " ".join([first, *rest])
