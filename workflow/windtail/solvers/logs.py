"""What a solver's messages say about a run."""

import re
from pathlib import Path

LOG = "solver.log"


_WRAP_WIDTH = 98  # OpenFAST breaks its messages here, mid-word if need be
_FATAL = re.compile(r"(?:Open)?FAST encountered an error(?: at simulation time (\S+))?|Aborting (?:OpenFAST|TurbSim)")
_CALL_CHAIN = re.compile(r"(?<!\S)(?:\w+:)+(?=\S)|^(?:\w+:)+ ")
_TITLE = re.compile(r"input file heading:\s*\n(?:.*\S.*\n)*")


def read_log(path: Path) -> str:
    return path.read_bytes().decode("utf-8", "replace").replace("\r\n", "\n")


def log_beside(output: Path) -> str | None:
    """The log of an existing run: `NAME.log` or `NAME.outb.log` beside its output."""
    for path in (output.with_suffix(".log"), output.with_name(f"{output.name}.log")):
        if path.is_file():
            return read_log(path)
    return None


def cause_in_log(log: str) -> str | None:
    """Why the run must be refused, if its log says so."""
    log = _TITLE.sub("", log.replace("\a", ""))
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


def last_words(log: str) -> str:
    """The end of a log, for a program that failed without a message that we know."""
    if runtime_error := re.search(r"^(?:Fortran runtime error|Program received signal).*", log, re.MULTILINE):
        return _shorten(runtime_error[0])
    lines = [line.strip() for line in log[-4000:].splitlines() if line.strip()]
    return _shorten(" | ".join(lines[-3:]))


def _last_message(log: str) -> str:
    """The last paragraph that says something, unwrapped and without the chain of routines that passed it up."""
    for paragraph in reversed(re.split(r"\n[ \t]*\n", log[-6000:].rstrip())):
        text = "".join(line.strip() + ("" if len(line) > _WRAP_WIDTH else " ") for line in paragraph.splitlines())
        if message := _shorten(_CALL_CHAIN.sub("", text)):
            return message
    return "its log gives no reason"


def _shorten(text: str, most: int = 500) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else f"...{text[-most:]}"
