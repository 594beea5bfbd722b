"""What a run's key sees of an input file: all that can change a result, and little else."""

import re
from collections.abc import Iterator
from functools import lru_cache

from windtail.solvers.openfast.files.deckfile import NUMBER, WORD, DeckFile, normal, parse_line, to_number, unquote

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
        return essence_with_comments(file, module)  # a format in which `!` may not start a comment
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


def essence_with_comments(file: DeckFile, module: str | None) -> str:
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
