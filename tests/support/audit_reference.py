"""The manual's page on the model's audit, with its tables as the rules give them."""

from pathlib import Path

from windtail.solvers.openfast.audit.checks import Computed, Rule, Value
from windtail.solvers.openfast.audit.rules import GROUPS

PAGE = Path(__file__).resolve().parents[2] / "docs/model-audit.md"
_MARK = "<!-- The rest is written by scripts/generate_reference.py from the rules. -->\n"


def audit_page() -> str:
    lines = [PAGE.read_text(encoding="utf-8").partition(_MARK)[0] + _MARK.rstrip()]
    for title, rules in GROUPS.items():
        lines += ["", f"### {title}", "", "| Rule | Found when | Effect |", "|---|---|---|", *map(_row, rules)]
    return "\n".join(lines) + "\n"


def _row(rule: Rule) -> str:
    kind = rule.level + (f", {rule.state} runs" if rule.state else "")
    return f"| `{rule.name}`<br>{kind} | {'<br>'.join(map(_found_when, rule.checks))} | {rule.effect} |"


def _found_when(check: Value | Computed) -> str:
    keywords = " or ".join(", ".join(f"`{keyword}`" for keyword in check.keywords.split()).rsplit(", ", 1))
    found = f"{keywords} is {check.words}" if keywords else check.words
    return f"{check.module}: {found}{f', if {check.when.words}' if check.when.words else ''}."
