"""The files that an input file names: whether a run reads them, where they are, and their content."""

import os
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from windtail.core.errors import WindtailError
from windtail.io.text import ALL_INPUTS, DECK, SOLVER_INPUT, Limit
from windtail.solvers.input_files import is_binary, read_input, readable
from windtail.solvers.openfast.files.deckfile import TOKEN, DeckFile, normal, to_number, unquote
from windtail.solvers.templating import Template
from windtail.solvers.weather_files import GUST_FILE, WIND_FILE

WRITTEN_FOR_RUN = {"filename_bts": WIND_FILE, "filename_uni": GUST_FILE}
"""InflowWind's files that are made in the run's folder, by their keyword."""
Need = Literal["required", "if present", "unused", "library"]


class Reference(NamedTuple):
    line: int
    start: int
    end: int
    name: str
    keyword: str
    need: Need
    module: str | None = None
    """The name by which a study sets keywords in that file."""
    endings: str | None = None
    """If the name is the stem of several files: a pattern of their endings."""


def loads_controller(servodyn: DeckFile) -> bool:
    """Whether ServoDyn loads the controller library. A structural controller may call it too."""
    modes = ("PCMode", "VSContrl", "YCMode", "HSSBrMode", "AfCmode", "CCmode")
    return any(servodyn.number(mode, 0) == 5 for mode in modes) or any(
        servodyn.number(f"Num{place}StC", 0) > 0 for place in "BNTS"
    )


def _switch(keyword: str, *values: int) -> Callable[[DeckFile], bool]:
    """A test of whether a switch has one of these values, or without any values whether it is above 0."""
    return lambda file: file.number(keyword, 0) in values if values else file.number(keyword, 0) > 0


def _always(file: DeckFile) -> bool:
    return True


_READ_WHEN: dict[str, Callable[[DeckFile], bool]] = {
    **dict.fromkeys(("edfile", "twrfile", "bldfile", "afnames", "adblfile1", "adblfile2"), _always),
    **dict.fromkeys(("bdbldfile1", "bdbldfile2", "bdbldfile3"), _switch("CompElast", 2)),
    "inflowfile": _switch("CompInflow", 1),
    "aerofile": _switch("CompAero"),
    "servofile": _switch("CompServo"),
    "seastfile": _switch("CompSeaSt"),
    "hydrofile": _switch("CompHydro"),
    "subfile": _switch("CompSub"),
    "mooringfile": _switch("CompMooring"),
    "icefile": _switch("CompIce"),
    "soilfile": _switch("CompSoil"),
    "furlfile": lambda file: file.flag("Furling"),
    "aa_inputfile": lambda file: file.flag("CompAA"),
    "tfinfile": lambda file: file.flag("TFinAero"),
    "olafinputfilename": lambda file: 3 in (file.number("Wake_Mod", 0), file.number("WakeMod", 0)),
    "filename_uni": _switch("WindType", 2),
    "filename_bts": _switch("WindType", 3),
    "filenameroot": _switch("WindType", 4, 7),
    **dict.fromkeys(("filename_u", "filename_v", "filename_w"), _switch("WindType", 5)),
    **{f"{place.lower()}stcfiles": _switch(f"Num{place}StC") for place in "BNTS"},
    "wvkinfile": _switch("WaveMod", 5, 6, 7),
    "potfile": _switch("PotMod"),
    "perffilename": _switch("WE_Mode"),
    "ol_filename": _switch("OL_Mode"),
}
_MAY_BE_MISSING = ("bdbldfile3",)  # on a two-bladed rotor
_ENDINGS = {
    "potfile": r"\.(\d+(d|s|fk|sc)?|hst|ss|ssexctn)",
    "wvkinfile": r"(\.(Elev|Comp|[VA][xyz]i|DynP))?",
    "filenameroot": r"(\.(wnd|sum|twr))?",
}
_MODULE_OF = {
    ("OpenFAST", "edfile"): "ElastoDyn",
    ("OpenFAST", "bdbldfile"): "BeamDyn",
    ("OpenFAST", "inflowfile"): "InflowWind",
    ("OpenFAST", "aerofile"): "AeroDyn",
    ("OpenFAST", "servofile"): "ServoDyn",
    ("OpenFAST", "seastfile"): "SeaState",
    ("OpenFAST", "hydrofile"): "HydroDyn",
    ("OpenFAST", "soilfile"): "SoilDyn",
    ("ElastoDyn", "twrfile"): "Tower",
    ("ElastoDyn", "bldfile"): "Blade",
    ("ServoDyn", "dll_infile"): "Controller",
}
_MODULE_BY_SWITCH = {
    "subfile": ("CompSub", {1: "SubDyn", 2: "ExtPtfm"}),
    "mooringfile": ("CompMooring", {1: "MAP", 2: "FEAMooring", 3: "MoorDyn"}),
}
_NO_FILE = re.compile(r"|unused|none|default|\.?(true|false|t|f)\.?", re.IGNORECASE)
_PATH_LIKE = re.compile(r"[/\\].|\w\.[A-Za-z][A-Za-z]")
_ABSOLUTE_PATH = re.compile(r"(?<=[\s=\"'])(?:/[\w.+-]+){2,}")
_NUMBERS_ONLY = re.compile(r"[-+.,\deE\s]*")
_NUMERIC_SETTING = re.compile(r"[-+.,\deE\s]+\s(?!\w*file)\w+(\(\d\))?\s+[-!]\s", re.IGNORECASE)


@lru_cache(maxsize=20_000)
def _may_name_files(line: str) -> bool:
    return not (_NUMBERS_ONLY.fullmatch(line) or _NUMERIC_SETTING.match(line))


def find_references(file: DeckFile, module: str | None) -> Iterator[Reference]:
    """The files that an input file names: by known keywords and their switches, and by any text like a file's name."""
    airfoils = _airfoil_lines(file) if module == "AeroDyn" else []
    for line in file.data_lines:
        text = file.lines[line]
        if line not in airfoils and not _may_name_files(text):
            continue
        entry = file.entry_at(line)
        keyword = "AFNames" if line in airfoils else entry.keyword if entry else ""
        is_table = entry is None or not (entry.has_comment_mark or "file" in keyword.lower())
        end = entry.end if entry and not is_table else len(text)
        taken = 0
        for token in TOKEN.finditer(text, 0, end):
            if token[0][0] in "!#":
                break
            include = token[0].startswith("@")
            name = unquote(token[0].removeprefix("@"))
            need = "required" if include else _need(file, module, normal(keyword), name)
            if need and not ("=/" in name and not file.standard):
                taken = token.end()
                child = _module_of(file, module, normal(keyword))
                endings = _ENDINGS.get(normal(keyword))
                yield Reference(line, token.start() + include, token.end(), name, keyword, need, child, endings)
            if line in airfoils:
                break
        if not file.standard:
            yield from _other_absolute_paths(text, line, taken)


def _other_absolute_paths(text: str, line: int, start: int) -> Iterator[Reference]:
    """The absolute paths in a controller's line of any syntax, such as `table=/data/cp.txt`."""
    for path in _ABSOLUTE_PATH.finditer(re.split("[!#]", text)[0], start):
        yield Reference(line, *path.span(), path[0], "", "if present")


def _airfoil_lines(file: DeckFile) -> list[int]:
    if "AFNames" not in file:
        return []
    first = file.entry("AFNames").line
    return [line for line in file.data_lines if line >= first][: int(file.number("NumAFfiles"))]


def _need(file: DeckFile, module: str | None, keyword: str, name: str) -> Need | None:
    if module == "ServoDyn" and keyword == "dll_filename":
        return "library" if loads_controller(file) else "unused"
    if module == "ServoDyn" and keyword == "dll_infile":
        return "if present" if loads_controller(file) else "unused"  # many controllers read none
    if keyword in _READ_WHEN:
        if not _READ_WHEN[keyword](file):
            return "unused"
        if WRITTEN_FOR_RUN.get(keyword) == name:
            return None
        return "if present" if keyword in _MAY_BE_MISSING else "required"
    if _NO_FILE.fullmatch(name) or to_number(name) is not None:
        return None
    return "if present" if "file" in keyword or _PATH_LIKE.search(name) else None


def _module_of(file: DeckFile, module: str | None, keyword: str) -> str | None:
    if module == "OpenFAST" and keyword in _MODULE_BY_SWITCH:
        switch, modules = _MODULE_BY_SWITCH[keyword]
        return modules.get(int(file.number(switch, 0)))
    return _MODULE_OF.get((module or "", keyword.rstrip("123")))


_Found = TypeVar("_Found")


class Library:
    """The model's files, each read once. After `close`, the disk is never looked at again."""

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

    def read(self, path: Path, limit: Limit = DECK) -> bytes | Template:
        if path not in self.files:
            self._must_be_open(path)
            limit = SOLVER_INPUT if limit is not DECK and is_binary(path) else limit
            self.files[path] = Template.read(path) if path.suffix == ".j2" else read_input(path, limit)
            held = (len(content) for content in self.files.values() if isinstance(content, bytes))
            ALL_INPUTS.check(path.parent, sum(held))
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
