"""What a solver's messages say about a run."""

import math
import re
import string
from pathlib import Path
from typing import NamedTuple

from windtail.core.errors import RunFailed, WindtailError
from windtail.core.notices import Notice
from windtail.io.text import SOLVER_LOG

LOG = "solver.log"


_WRAP_WIDTH = 98  # OpenFAST breaks its messages here, mid-word if need be
_FATAL = re.compile(r"(?:Open)?FAST encountered an error(?: at simulation time (\S+))?|Aborting (?:OpenFAST|TurbSim)")
_CALL_CHAIN = re.compile(r"(?<!\S)(?:\w+:)+(?=\S)|^(?:\w+:)+ ")
_TITLE = re.compile(r"input file heading:\s*\n(?:[^\S\n]*\S.*\n)*")
_STATUS = re.compile(r"Time(?:step)?:([\d.]+)of[\d.E+]+seconds")
_PROGRESS = re.compile(
    r"\r|Time(?:step)?: +\S{1,20} of \S{1,20} seconds\.(?: +Estimated final completion at .{1,40}?days\)\.)?"
    r"|t=[\d.E+-]{1,20} +FairTen 1: [\d.E+, -]*"
)
_ERROR = re.compile(r"\b(?:ERROR|FATAL)\b|(?i:error|exception|fatal) ?:")
_WHITE_SPACE = dict.fromkeys(map(ord, string.whitespace))
_END_OF_LOG = 1_000_000  # bytes
_STEP = re.compile(r"\d+iterations(?:onstep(\d+)|\(error)")
_LONGEST_TIME_STEP = 0.1  # s
_BENT_BLADE = "Small angle assumption violated in SUBROUTINE SmllRotTrans() due to a large blade deflection"
UNSETTLED_MOORINGS = Notice(
    "unsettled-moorings",
    "warning",
    "MoorDyn's lines had not come to rest at TmaxIC, so the runs would start with the wrong tensions.",
    "Add {MoorDyn: {TmaxIC: 600}} to solver.keywords; the search ends as soon as they rest. If they never do, check "
    "their lengths and anchors.",
    stops=True,
)


class LogWarning(NamedTuple):
    meaning: str
    once: tuple[str, ...] = ()
    """Phrases that OpenFAST prints only once, though their cause may last."""
    repeated: tuple[str, ...] = ()
    """Phrases that it prints whenever their cause holds."""


WARNINGS = {
    "convergence": LogWarning(
        "the solution failed to converge",
        repeated=("Failed to converge", "Could not find solution in Newton solve", "Divergent states in UA"),
    ),
    "small_angles": LogWarning(
        "the small-angle assumption was violated",
        once=("Small angle assumption violated", "violated the small angle assumption"),
        repeated=("Angles in GetSmllRotAngs() are larger than",),
    ),
    "wave_grid": LogWarning(
        "a point lay outside the wave grid",
        once=("has been clamped to the grid boundary", "is outside the SeaState spatial domain"),
    ),
    "buoyancy": LogWarning("a member's buoyancy may be far off", once=("End plate is partially wetted",)),
    "mooring": LogWarning("a mooring body met an extreme moment", repeated=("extreme pitch moment from body",)),
    "mooring_start": LogWarning(
        "MoorDyn's lines had not come to rest at TmaxIC", once=("Fairlead tensions did not converge",)
    ),
    "blade_angles": LogWarning("a blade bent beyond the small-angle assumption", once=(_BENT_BLADE,)),
}
"""The warnings that put a run's loads in doubt. Stored runs depend on this order, so a new kind goes at the end."""


def refuse_long_log(path: Path) -> None:
    """Raise `RunFailed` if it is too long to search for the signs of a broken run."""
    try:
        SOLVER_LOG.check(path, path.stat().st_size)
    except WindtailError as error:
        raise RunFailed(f"{error}. It ends: {last_words(end_of_log(path))}") from None


def read_log(path: Path) -> str:
    refuse_long_log(path)
    return _as_text(path.read_bytes())


def end_of_log(path: Path) -> str:
    """Enough to tell why a program failed, whatever the log's size."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _END_OF_LOG, 0))
        return _as_text(file.read(_END_OF_LOG))


def _as_text(data: bytes) -> str:
    return data.decode("utf-8", "replace").replace("\r\n", "\n")


def log_beside(output: Path) -> str | None:
    """The log of an existing run: `NAME.log` or `NAME.outb.log` beside its output."""
    for path in (output.with_suffix(".log"), output.with_name(f"{output.name}.log")):
        if path.is_file():
            return read_log(path)
    return None


def cause_in_log(log: str) -> str | None:
    """Why the run must be refused, if its log says so."""
    log = _without_progress(_TITLE.sub("", log.replace("\a", "")))
    if fatal := _FATAL.search(log):
        when = f" at {fatal[1]} s" if fatal[1] else ""
        return f"the solver stopped{when}: {_last_message(log[: fatal.start()])}"
    # The plain search first, because a pattern is slow on a long log.
    if "NaN" in log and (line := re.search(r"^.*\bNaN\b.*$", log, re.MULTILINE)):
        return f"the run diverged to NaN: {_shorten(line[0])}"
    if "WARNING: Tower strike" in log:
        return "tower strike: a blade passed through the tower"
    if "Running ElastoDyn" in log and "terminated normally" not in log.rpartition("Running ElastoDyn")[2]:
        return "OpenFAST was killed or crashed: its log stops before the end of the run"
    return None


def warnings_in_log(log: str) -> dict[str, float]:
    """Each kind of `WARNINGS` that a log holds, with the latest simulated time at which it may hold."""
    # Without white space, a phrase is found wherever its line was broken.
    text = _TITLE.sub("", log).translate(_WHITE_SPACE)
    found = {}
    for kind, warning in WARNINGS.items():
        own = text.replace(_BENT_BLADE.replace(" ", ""), "") if kind == "small_angles" else text
        times = [math.inf for phrase in warning.once if phrase.replace(" ", "") in own]
        for phrase in (phrase.replace(" ", "") for phrase in warning.repeated):
            if (start := text.rfind(phrase)) >= 0:
                times.append(_latest_time(text, start + len(phrase)))
        if times:
            found[kind] = max(times)
    return found


def _latest_time(text: str, end: int) -> float:
    """A bound on the time of the message whose phrase ends here: from the next line of progress, or from its step."""
    bounds = [float(status[1]) if (status := _STATUS.search(text, end)) else math.inf]
    if text.startswith("in", end) and (step := _STEP.match(text, end + 2)):
        bounds.append(int(step[1] or 0) * _LONGEST_TIME_STEP)
    # What comes before the first line of progress is part of the set-up, and holds throughout.
    return min(bounds) if len(bounds) > 1 or _STATUS.search(text, 0, end) else math.inf


def last_words(log: str) -> str:
    """The end of a log and its last error, for a program that failed without a message that we know."""
    log = _without_progress(log)
    if runtime_error := re.search(r"^(?:Fortran runtime error|Program received signal).*", log, re.MULTILINE):
        return _shorten(runtime_error[0])
    lines = [line.strip() for line in log[-_END_OF_LOG:].splitlines() if line.strip()]
    errors = [line for line in lines if _ERROR.search(line)]
    buried = [_shorten(errors[-1], 200)] if errors and errors[-1] not in lines[-3:] else []
    return " | ... | ".join([*buried, _shorten(" | ".join(lines[-3:]))])


def _without_progress(log: str) -> str:
    """OpenFAST writes each line of progress over the last, and no blank line parts them from the next message."""
    return _PROGRESS.sub("\n", log)


def _last_message(log: str) -> str:
    """The last paragraph that says something, unwrapped and without the chain of routines that passed it up."""
    for paragraph in reversed(re.split(r"\n[ \t]*\n", log.rstrip()[-6000:])):
        text = "".join(line.strip() + ("" if len(line) > _WRAP_WIDTH else " ") for line in paragraph.splitlines())
        if message := _shorten(_CALL_CHAIN.sub("", text)):
            return message
    return "its log gives no reason"


def _shorten(text: str, most: int = 500) -> str:
    text = " ".join(text[-_END_OF_LOG:].split())
    return text if len(text) <= most else f"...{text[-most:]}"
