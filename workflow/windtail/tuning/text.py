"""The findings of a convergence study, for the terminal."""

from typing import Any

import yaml
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from windtail.tuning.search import LEAST_SAVING

Findings = dict[str, Any]
_CAUSE_HEAD, _CAUSE_TAIL = 30, 130  # characters


def print_findings(findings: Findings) -> None:
    console = Console(width=120, highlight=False)

    def say(*lines: str) -> None:
        console.print(Text("\n".join(lines)), soft_wrap=True)

    variant = f", variant {findings['variant']}" if findings["variant"] else ""
    say(
        f"Convergence of {findings['study']}{variant}, in runs of {findings['duration']:g} s after "
        f"{findings['transient']:g} s, with the same weather for all settings:",
        *(f"  {n}. {each['label']}. {_reference(each)}" for n, each in enumerate(findings["conditions"], 1)),
    )
    console.print(_table(findings))
    say(
        f"Settings pass if each response's extreme, and its standard deviation or equivalent range, are within "
        f"{_percent(findings)} of the reference's in every condition. Other loads are not checked.",
        "A recommendation must also pass with the second seed, which confirms it. "
        "Other weather can still give errors a few times larger, above all at rated wind.",
        f"CPU s is OpenFAST's time for a run of {findings['run_length']:g} s, of which "
        f"{findings['start_cpu_seconds']:.1f} s is a start.",
        *findings["notes"],
        "",
        *_verdict(findings),
    )
    if findings["keys"]:
        say("", keys_text(findings["keys"]).rstrip())


def keys_text(keys: dict[str, Any]) -> str:
    return yaml.safe_dump(keys, sort_keys=False, allow_unicode=True, width=1000)


def _percent(findings: Findings) -> str:
    return f"{100 * findings['tolerance']:g} %"


def _error(error: dict[str, Any]) -> str:
    return f"{100 * error['error']:+.2f} % in {error['response']}, {error['measure']}"


def _reference(condition: dict[str, Any]) -> str:
    if condition["reference"] is None:
        return "No reference: every finer run failed."
    change = condition["last_change"]
    if condition["converged"] and not change:
        return f"Reference DT {condition['reference']['DT']:g}, as with the first seed."
    halving = f"twice that step differs by {_error(change)}" if change else "twice that step failed"
    state = "converged" if condition["converged"] else "NOT converged"
    return f"Reference DT {condition['reference']['DT']:g}, {state}: {halving}."


def _table(findings: Findings) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=0)
    candidates = findings["candidates"]
    shown = [key for key in candidates[0]["settings"] if len({each["settings"][key] for each in candidates}) > 1]
    for heading in (*shown, "CPU s"):
        table.add_column(heading, justify="right", min_width=len(heading), no_wrap=True)
    table.add_column("result", min_width=11)
    table.add_column("largest error, or cause (condition)")
    for each in candidates:
        settings = ("varies" if each["varies"] else f"{each['settings'][key]:g}" for key in shown)
        seconds = "" if each["cpu_seconds"] is None else f"{each['cpu_seconds']:,.0f}"
        table.add_row(*settings, seconds, _result(each, findings), Text(_why(each)))
    return table


def _result(candidate: dict[str, Any], findings: Findings) -> str:
    largest = candidate["largest_error"]
    if candidate == findings["recommended"]:
        result = "recommended"
    elif candidate["failures"]:
        result = "failed"
    elif candidate["is_reference"]:
        result = "reference"
    elif largest and abs(largest["error"]) > findings["tolerance"]:
        result = "misses"
    else:
        result = "confirmed" if candidate["confirmed"] else "passes" if candidate["passes"] else "not judged"
    return result + ", own" * candidate["is_own"]


def _why(candidate: dict[str, Any]) -> str:
    if candidate["failures"]:
        cause, condition = (candidate["failures"][0][key] for key in ("cause", "condition"))
        # OpenFAST's reason comes last, after the warnings that it had gathered.
        shown = cause if len(cause) <= _CAUSE_HEAD + _CAUSE_TAIL else f"{cause[:_CAUSE_HEAD]}...{cause[-_CAUSE_TAIL:]}"
        return f"{shown} ({condition})"
    largest = candidate["largest_error"]
    return f"{_error(largest)} ({largest['condition']})" if largest else ""


def _near_failure(findings: Findings) -> list[str]:
    """A short run can miss an instability that grows slowly, and that is likeliest just below a step that fails."""
    best = findings["recommended"]["settings"]
    failed = (each["settings"] for each in findings["candidates"] if each["failures"])
    steps = [each["DT"] for each in failed if each == best | {"DT": each["DT"]} and each["DT"] < 1.5 * best["DT"]]
    if not steps:
        return []
    return [f"Their coupling failed at DT {min(steps):g}, which is close. Try a few whole runs before a large study."]


def _verdict(findings: Findings) -> list[str]:
    own, best, tolerance = findings["own"], findings["recommended"], _percent(findings)
    lines = []
    if not all(condition["converged"] for condition in findings["conditions"]):
        lines.append(
            f"The reference is NOT converged: its last halving should change nothing by more than {tolerance}. "
            "Try more --halvings. Near rated wind, the change can hang on when the blades begin to pitch, and then "
            "each halving only halves it. If it does not fall, shorten --duration, or widen --tolerance."
        )
    if own["failures"] or (own["largest_error"] and abs(own["largest_error"]["error"]) > findings["tolerance"]):
        lines.append(f"The study's own settings are NOT converged to {tolerance}: {_why(own)}.")
    if best is None:
        return [*lines, f"No settings are shown to be within {tolerance}, so none are recommended."]
    if best["is_own"]:
        return [
            *lines,
            f"Keep the study's settings: they pass with both seeds, and no others that do saved {LEAST_SAVING:.0%}.",
        ]
    cost = ""
    if own["cpu_seconds"]:
        ratio = own["cpu_seconds"] / best["cpu_seconds"]
        cost = f", and take {max(ratio, 1 / ratio):.2f} times {'less' if ratio > 1 else 'more'} CPU time than its own"
    return [
        *lines,
        f"The keys below kept these runs within {tolerance} with both seeds{cost}.",
        *_near_failure(findings),
        "Paste the indented lines under their headings in the study, in place of any keys of the same names. "
        "They change every run's deck, so stored runs are repeated.",
        *(["Each of the other variants needs its own: see --variant."] if findings["variant"] else []),
    ]
