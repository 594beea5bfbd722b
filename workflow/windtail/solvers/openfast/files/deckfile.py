"""One OpenFAST input file, and the edits that keyword templates and the study make to it.

Values are read and set by keyword, and every other byte is kept.
"""

import copy
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, Self

from windtail.config.solvers import Keywords, Value
from windtail.core.errors import WindtailError, nearest
from windtail.solvers.templating import Template, Variables, canonical

QUOTED = r"""(?:"[^"\n]*"|'[^'\n]*')"""
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?"
WORD = r"(?:\.?(?:true|false|t|f)\.?|default|ranlux|unused|none)"
_PLAIN = rf"(?:{QUOTED}|{NUMBER}|{WORD})(?![^\s,!])"
# Atomic groups, since Python before 3.11.5 loses its place in a group with a possessive quantifier.
VALUES = rf"""(?:@?{QUOTED}|[^\s,"'!]++)(?>(?:[ \t,]+{_PLAIN})*)"""
_ENTRY = re.compile(
    rf"[ \t]*(?P<values>{VALUES})(?:[ \t,]*![ \t]*|[ \t,]+)(?P<keyword>[a-z_]\w*+(?>(?:\(\d+\))?))"
    r"(?:(?P<dash>[ \t]*(?:[-!:\u2013\u2014\udc96](?!\.?\d)|\r?$))|(?=\s))",
    re.IGNORECASE | re.ASCII,
)
_STARTS_PLAIN = re.compile(rf"@|{_PLAIN}", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(?:[!#%]|--|==)")
_LIST_HEAD = re.compile(r"\s*(?:OutList\b|[-=]{3,}.*(?:OutList|OUTPUT))", re.IGNORECASE)
_LIST_END = re.compile(r"""\s*["']?END\b""", re.IGNORECASE)
_MOORDYN_HEAD = re.compile(r"\s*-{3,}\s*OUTPUTS?\s*-", re.IGNORECASE)
_SETTING = re.compile(rf"\s*(?:{NUMBER}|{WORD})[\s,]", re.IGNORECASE)
TOKEN = re.compile(rf"""@?{QUOTED}|[^\s,"']+""")


class Entry(NamedTuple):
    """A line of the form `values Keyword - comment`."""

    line: int
    start: int
    end: int
    keyword: str
    has_comment_mark: bool


def normal(keyword: str) -> str:
    """`BlPitch(1)` and `blpitch1` are one keyword."""
    return keyword.lower().replace("(", "").replace(")", "")


def unquote(token: str) -> str:
    return token[1:-1].strip() if token[:1] in ("'", '"') and token[-1:] == token[0] else token


@lru_cache(maxsize=20_000)
def to_number(token: str) -> float | None:
    token = unquote(token).lower()
    return float(token.replace("d", "e")) if re.fullmatch(NUMBER, token) else None


@lru_cache(maxsize=20_000)
def parse_line(text: str) -> tuple[int, int, str, bool] | None:
    """The fields of `Entry` but the first, if the line is one."""
    match = _ENTRY.match(text)
    if not match:
        return None
    marked = match["dash"] is not None or "!" in text[match.end("values") : match.start("keyword")]
    if not (marked or _STARTS_PLAIN.match(match["values"])):
        return None  # the heading of a table
    return *match.span("values"), match["keyword"], marked


class DeckFile:
    """The lines of one input file. It never changes: each edit gives a new one."""

    def __init__(self, text: str, name: str, standard: bool = True) -> None:
        """A `standard` file is a module's own: two lines of title, comments after keywords, and output lists."""
        self.name = name
        if "\n" not in text:
            text = text.replace("\r", "\n")
        self.lines = re.findall(r"[^\n]*\n|[^\n]+", text)
        self.standard = standard
        self.added: tuple[str, ...] = ()
        """What `with_lines` has put into the file."""
        self.first = 2 if standard else 0
        self.output_lists = list(self._find_output_lists()) if standard else []
        """The lines that name channels: the module's own list, then the nodal one if it has one."""
        listed = {line for lines in self.output_lists for line in lines}
        self.data_lines = [
            line
            for line in range(self.first, len(self.lines))
            if not (line in listed or _COMMENT.match(self.lines[line]))
        ]
        """The numbers of all lines but the title, comments and output lists."""
        self._values: dict[str, list[str]] = {}
        self._lines_of: dict[str, list[int]] = {}
        for line in self.data_lines:
            if entry := self.entry_at(line):
                self._lines_of.setdefault(normal(entry.keyword), []).append(line)

    def __contains__(self, keyword: str) -> bool:
        return normal(keyword).partition("#")[0] in self._lines_of

    @property
    def text(self) -> str:
        return "".join(self.lines)

    def lines_of(self, keyword: str) -> list[int]:
        return self._lines_of.get(normal(keyword), [])

    def entry_at(self, line: int) -> Entry | None:
        found = parse_line(self.lines[line])
        return Entry(line, *found) if found else None

    def entry(self, keyword: str) -> Entry:
        """The one line of a keyword. `NAME#2` is the second of several."""
        name, _, which = normal(keyword).partition("#")
        lines = self._lines_of.get(name)
        if not lines:
            known = (entry.keyword for found in self._lines_of.values() if (entry := self.entry_at(found[0])))
            similar = ", ".join(nearest(keyword, known)) or "none"
            raise WindtailError(f"{self.name} has no keyword '{keyword}'; the nearest are: {similar}")
        choices = {str(count): line for count, line in enumerate(lines, 1)} | (
            {"": lines[0]} if len(lines) == 1 else {}
        )
        if which not in choices:
            where = ", ".join(str(line + 1) for line in lines)
            bare = keyword.partition("#")[0]
            raise WindtailError(f"{self.name} has '{bare}' on lines {where}: write {bare}#1 for the first, and so on")
        entry = self.entry_at(choices[which])
        assert entry is not None
        return entry

    def values(self, keyword: str) -> list[str]:
        """A keyword's values as text; none if the file lacks the keyword."""
        if keyword not in self._values:
            entry = self.entry(keyword) if keyword in self else None
            tokens = TOKEN.findall(self.lines[entry.line], entry.start, entry.end) if entry else []
            self._values[keyword] = [unquote(token) for token in tokens]
        return self._values[keyword]

    def word(self, keyword: str) -> str:
        """The first value, or nothing if the file lacks the keyword."""
        return next(iter(self.values(keyword)), "")

    def flag(self, keyword: str) -> bool:
        return self.word(keyword).lower().lstrip(".").startswith("t")

    def numbers(self, keyword: str) -> list[float]:
        """A keyword's numbers; none if it is missing or is a word such as `default`."""
        return [number for number in map(to_number, self.values(keyword)) if number is not None]

    def number(self, keyword: str, default: float | None = None) -> float:
        if numbers := self.numbers(keyword):
            return numbers[0]
        if default is not None:
            return default
        line = self.entry(keyword).line + 1
        raise WindtailError(f"{self.name}, line {line}: {keyword} should be a number, not '{self.word(keyword)}'")

    def __getstate__(self) -> dict[str, Any]:
        """Neither a copy, which is about to be edited, nor a pickle takes the remembered values."""
        return {**self.__dict__, "_values": {}}

    def with_value(self, keyword: str, value: str) -> Self:
        """A copy with a keyword set. `value` is written as it is given, quotes included."""
        entry = self.entry(keyword)
        edited = self.with_spans([(entry.line, entry.start, entry.end, value)])
        after = edited.entry_at(entry.line)
        if after is None or after.keyword != entry.keyword or after.end - after.start != len(value):
            raise WindtailError(f"{keyword} in {self.name} cannot be {value!r}; put text with spaces in quotes")
        return edited

    def with_spans(self, spans: Iterable[tuple[int, int, int, str]]) -> Self:
        """A copy with text replaced. Each span is a line, its start and end in that line, and the new text."""
        edited = copy.copy(self)
        edited.lines = list(self.lines)
        for line, start, end, text in sorted(spans, reverse=True):
            edited.lines[line] = edited.lines[line][:start] + text + edited.lines[line][end:]
        return edited

    def with_lines(self, at: int, lines: Iterable[str], what: str) -> "DeckFile":
        """A copy with new lines before line `at`."""
        newline = "\r\n" if self.lines[at - 1].endswith("\r\n") else "\n"
        text = "".join([*self.lines[:at], *(line + newline for line in lines), *self.lines[at:]])
        longer = DeckFile(text, self.name, self.standard)
        longer.added = (*self.added, what)
        return longer

    @property
    def channels(self) -> list[str]:
        return self._names_in(self.output_lists[0] if self.output_lists else range(0))

    @property
    def nodal_channels(self) -> list[str]:
        """The first words of all lines after the module's own list, since a nodal list can have any heading."""
        return self._names_in(range(self.output_lists[0].stop + 1, len(self.lines))) if self.output_lists else []

    def _names_in(self, lines: range) -> list[str]:
        listed = []
        for line in lines:
            if not _COMMENT.match(self.lines[line]) and (token := TOKEN.search(self.lines[line])):
                listed += re.findall(r"[^\s,;]+", unquote(token[0]))
        return listed

    def with_channels(self, channels: Iterable[str], keep_nodal: bool = True) -> "DeckFile":
        """A copy with the channels that the output list lacks added to its end."""
        if not self.output_lists:
            return self
        own, *nodal = self.output_lists
        lines = list(self.lines)
        for span in [] if keep_nodal else reversed(nodal):
            del lines[span.start : span.stop]
        newline = "\r\n" if lines[own.start - 1].endswith("\r\n") else "\n"
        listed = {channel.lower() for channel in self.channels}
        missing = {channel.lower(): channel for channel in channels if channel.lower() not in listed}
        lines[own.stop : own.stop] = [f'"{channel}"{newline}' for channel in missing.values()]
        return DeckFile("".join(lines), self.name)

    def _find_output_lists(self) -> Iterator[range]:
        head = None
        for line, text in enumerate(self.lines[self.first :], self.first):
            ruler_after_moordyn = head is not None and "---" in text and _MOORDYN_HEAD.match(self.lines[head])
            if head is not None and (_LIST_END.match(text) or ruler_after_moordyn):
                yield range(head + 1, line)
                head = None
            elif _LIST_HEAD.match(text):
                head = line
            elif head is not None and _SETTING.match(text):  # a section of settings that only sounds like a list
                head = None


MODULES = (
    *("OpenFAST", "TurbSim", "InflowWind", "AeroDyn", "ElastoDyn", "BeamDyn", "Tower", "Blade", "ServoDyn"),
    *("Controller", "SeaState", "HydroDyn", "SubDyn", "ExtPtfm", "MoorDyn", "MAP", "FEAMooring", "SoilDyn"),
)
_BY_LOWER_CASE = {module.lower(): module for module in MODULES}
_SET_ELSEWHERE = {
    ("OpenFAST", "tmax"): "simulation.duration and simulation.transient",
    ("ServoDyn", "dll_filename"): "solver.controller",
}
_ASSIGNMENT = re.compile(rf"""([\w()|#]+\??)\s*=\s*((?:{QUOTED}|[^#"'])+?)\s*(?:#.*)?""")


class Edit(NamedTuple):
    module: str
    keyword: str
    """The keyword to set. `A|B` is whichever the file has, and a final `?` lets it or its module be missing."""
    value: str
    origin: str

    @property
    def optional(self) -> bool:
        return self.keyword.endswith("?")

    def apply(self, file: DeckFile) -> DeckFile:
        spellings = self.keyword.removesuffix("?").split("|")
        keyword = next((spelling for spelling in spellings if spelling in file), None)
        if keyword is None and self.optional:
            return file
        try:
            return file.with_value(keyword or spellings[0], self.value)
        except WindtailError as error:
            raise WindtailError(f"{self.origin}: {error}") from None


def _edit(module: str, keyword: str, value: str, origin: str) -> Edit:
    if module.lower() not in _BY_LOWER_CASE:
        raise WindtailError(
            f"{origin}: there is no module '{module}' (is it {nearest(module, MODULES)[0]}?); "
            f"allowed: {', '.join(MODULES)}"
        )
    module = _BY_LOWER_CASE[module.lower()]
    if key := _SET_ELSEWHERE.get((module, normal(keyword).rstrip("?"))):
        raise WindtailError(f"{origin}: {keyword} cannot be set here; use {key}")
    return Edit(module, keyword, value, origin)


def parse_edits(text: str, origin: str) -> list[Edit]:
    """The edits in a rendered keyword template: `[Module]` lines, each followed by `Keyword = value` lines."""
    return [edit for section in f"\n\n{text}".split("\n[") for edit in _parse_section(section, origin)]


@lru_cache(maxsize=4096)
def _parse_section(section: str, origin: str) -> tuple[Edit, ...]:
    """The edits in the text after a `[` that starts a line. Most sections are the same in many runs."""
    module = None
    edits = []
    for line in map(str.strip, (section if section.startswith("\n") else f"[{section}").split("\n")):
        if not line or line.startswith("#"):
            continue
        if heading := re.fullmatch(r"\[\s*(\w+)\s*\]\s*(?:#.*)?", line):
            module = heading[1]
        elif module and (assignment := _ASSIGNMENT.fullmatch(line)):
            edits.append(_edit(module, assignment[1], assignment[2], origin))
        else:
            raise WindtailError(f"{origin}: '{line}' should be [Module], or Keyword = value below one")
    return tuple(edits)


class StudyKeywords:
    """A `keywords` block of the study. Its text values are Jinja templates."""

    def __init__(self, keywords: Keywords, origin: str) -> None:
        self.items: list[tuple[Edit, Template | None]] = []
        for module, values in keywords.items():
            for keyword, value in values.items():
                where = f"{origin}.{module}.{keyword}"
                template = Template(value, where) if isinstance(value, str) and "{" in value else None
                self.items.append((_edit(module, keyword, "" if template else _as_written(value), where), template))

    @property
    def templates(self) -> list[Template]:
        return [template for _, template in self.items if template]

    @property
    def fixed(self) -> list[Edit]:
        """The edits that are the same in every run."""
        return [edit for edit, template in self.items if template is None]

    def edits(self, variables: Variables) -> Iterator[Edit]:
        for edit, template in self.items:
            yield edit._replace(value=_as_written(template.render(variables))) if template else edit


def _as_written(value: Value) -> str:
    if isinstance(value, list):
        return " ".join(_as_written(item) for item in value)
    text = str(canonical(value)).strip()
    already_quoted = text[:1] in ("'", '"')
    return text if already_quoted or (re.fullmatch(VALUES, text, re.IGNORECASE) and "/" not in text) else f'"{text}"'


def by_module(edits: Iterable[Edit], aliases: Mapping[str, str]) -> dict[str, tuple[Edit, ...]]:
    grouped: dict[str, list[Edit]] = {}
    for edit in edits:
        grouped.setdefault(aliases.get(edit.module, edit.module), []).append(edit)
    return {module: tuple(group) for module, group in grouped.items()}
