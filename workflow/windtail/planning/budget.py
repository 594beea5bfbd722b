"""The plan: what a study needs and what it will cost, for each method and in all."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from windtail.core.conditions import ORDINARY
from windtail.core.notices import Notice, acknowledging, why_stopped
from windtail.planning.batching import Batching, Machine
from windtail.planning.planner import MethodStatus, Planner
from windtail.planning.refusals import notices_so_far, refuse_incomplete, repeats_after_upgrade
from windtail.planning.required_runs import Cost, RequiredRuns, required_runs, run_cost
from windtail.store.runner import Runner

_MOST_CHANGES = 12


def make_budget(planner: Planner, statuses: Sequence[MethodStatus], machine: Machine) -> dict[str, Any]:
    """The plan, as `windtail plan --json` prints it. Hours, jobs and disk are those of the runs still to make."""
    statuses = [planner.with_runs_ahead(status) for status in statuses]
    everything = required_runs(planner, statuses)
    refuse_incomplete(planner.campaign, statuses, everything)
    costs = {required.runner: run_cost(required) for required in everything}
    methods = {}
    for key in dict.fromkeys(status.method for status in statuses):
        own = [status for status in statuses if status.method == key]
        required = everything if len(own) == len(statuses) else required_runs(planner, own)
        methods[key] = _line(required, costs, own, machine)
        for name in dict.fromkeys(name for status in own for name in status.parts):
            part = [replace(status, asked=dict(status.parts.get(name, {}))) for status in own]
            methods[key].setdefault("cases", {})[name] = _line(required_runs(planner, part), costs, part, machine)
    of_methods = list(dict.fromkeys(notice for status in statuses for notice in status.notices))
    codes = planner.campaign.study.acknowledge
    notices = acknowledging(notices_so_far(planner.campaign, statuses, everything), codes)
    if repeats := repeats_after_upgrade(planner.campaign, everything):
        notices.insert(0, Notice("repeats-after-upgrade", "warning", f"The study will not start, since {repeats}"))
    total = _line(everything, costs, statuses, machine)
    notes = [*_notes(planner, everything, statuses), *_cluster_notes(total, machine)]
    return {
        "study": planner.campaign.study.name,
        **total,
        "cores": machine.cores * machine.limits.cores_per_job,
        "methods": methods,
        "cost_basis": {runner.title: cost.basis for runner, cost in costs.items() if runner.solver},
        "changes": list(
            dict.fromkeys(change for each in everything if len(each.to_solve) for change in _changes(planner, each))
        ),
        "warnings": [notice.with_advice for notice in notices if notice.level == "warning"],
        "stop": why_stopped(notices, codes),
        "notes": [*notes, *_notes_among(of_methods)],
    }


def _cluster_notes(total: dict[str, Any], machine: Machine) -> list[str]:
    limits, notes = machine.limits, []
    if max(limits.cores_per_job, limits.whole_node) > 1 and total["core_hours"]:
        billed = f", and is billed for a whole node of {limits.whole_node}" if limits.whole_node else ""
        notes.append(
            f"A job makes up to {limits.cores_per_job} runs at once{billed}. The core-hours are those billed, and "
            f"{total['solver_hours'] / total['core_hours']:.0%} of them are the solver's."
        )
    if limits.max_minutes:
        notes.append(f"A job asks for at most {limits.max_minutes:,} minutes, and holds work for half of that.")
    if limits.max_jobs:
        notes.append(f"At most {limits.max_jobs:,} jobs are queued at once.")
    return notes


def _notes_among(notices: list[Notice]) -> list[str]:
    return [notice.with_advice for notice in notices if notice.level == "note"]


def _line(
    required: list[RequiredRuns], costs: dict[Runner, Cost], statuses: Sequence[MethodStatus], machine: Machine
) -> dict[str, Any]:
    stored = sum(each.stored for each in required)
    to_run = [len(each.to_solve) + len(each.failed_keys) + each.further_runs for each in required]
    work = [(runs, costs[each.runner], each) for runs, each in zip(to_run, required, strict=True)]
    solver_hours = sum(runs * cost.seconds for runs, cost, _ in work) / 3600
    rounds = max([s.bound.rounds - s.rounds + 1 for s in statuses if s.state == "waiting"], default=0)
    jobs, core_hours = 0, 0.0
    for runs, cost, each in work:
        batching, later = Batching(cost.seconds, cost.memory_mb, each.runner.study, machine), max(rounds - 1, 1)
        jobs += batching.job_count(len(each.to_solve)) + batching.job_count(each.further_runs)
        # Each round leaves cores idle at its end.
        size, larger = divmod(each.further_runs, later)
        in_rounds = [runs - each.further_runs, *[size + 1] * larger, *[size] * (later - larger)]
        core_hours += sum(map(batching.billed_seconds, in_rounds)) / 3600
    at_once = machine.cores * machine.limits.cores_per_job
    longest = max([cost.seconds for runs, cost, _ in work if runs], default=0) / 3600
    return {
        "conditions": sum(len(each.request) + each.further_conditions for each in required),
        "runs": {"needed": stored + sum(to_run), "stored": stored, "to_run": sum(to_run)},
        "upper_bound": any(each.further_runs for each in required),
        "rounds": rounds,
        "jobs": jobs,
        "core_hours": core_hours,
        "solver_hours": solver_hours,
        "wall_hours": max(solver_hours / max(1, min(at_once, sum(to_run))), rounds * longest),
        "disk_bytes": round(sum(runs * cost.disk_bytes for runs, cost, _ in work)),
    }


def _changes(planner: Planner, required: RequiredRuns) -> list[str]:
    prefix = f"{required.variant.name}: " if len(planner.run_indexes) > 1 else ""
    return [prefix + _change(name, *values) for name, values in planner.campaign.changes(required.variant).items()]


def _change(name: str, before: str | None, now: str | None) -> str:
    if before is None or now is None:
        return f"{name} is {'new' if before is None else 'no longer used'}"
    is_digest = any(len(value) >= 16 and value.isalnum() for value in (before, now))
    return f"{name} changed" if is_digest or len(before + now) > 100 else f"{name} changed from {before} to {now}"


def _notes(planner: Planner, everything: list[RequiredRuns], statuses: Sequence[MethodStatus]) -> list[str]:
    notes = []
    for required in everything:
        if problem := required.variant.solver_problem:
            notes.append(f"Runs cannot be made here: {problem}.")
        if required.variant.identity is None:
            notes.append("The solver's version is not known, so every run counts as still to do.")
        notes += required.runner.solver.plan_notes() if required.runner.solver else []
        if required.to_harvest:
            notes.append(f"{len(required.to_harvest):,} stored runs will be harvested again from their time series.")
        if required.runner.kind != ORDINARY:
            continue
        if imported := sum(map(len, required.run_index.imported.values())):
            used = required.imported
            notes.append(
                f"{used:,} of {imported:,} imported runs are at conditions and seed counts that are asked for."
            )
        if unusable := required.run_index.unusable_imports:
            notes.append(
                f"{unusable:,} imported runs are not used: they lack a response, or had another transient or length. "
                "Import them again with --replace."
            )
    for status in statuses:
        for kind, bound in status.bounds.items() if status.state != "unsupported" else ():
            if kind.length:
                lasting = f"{kind.length.transient:g} + {kind.length.duration:g} s"
                if kind == [*status.bounds][-1] and kind.from_noise:  # it measures what length it needs
                    lasting += ", or fewer and longer ones where a response has a long memory"
                notes.append(f"{status.method}: up to {bound.runs:,} of its runs are {kind.label}, of {lasting}.")
        if status.replaces:
            own = sum(status.asked.values())
            notes.append(f"{status.method}: {own:,} runs stand for {status.replaces:,} coupled ones.")
        if status.state == "unsupported":
            notes.append(f"{status.method} is left out: there is no solver, and the imported runs do not cover it.")
    if cap := planner.campaign.study.execution.max_core_hours:
        notes.append(f"The study stops before its runs pass {cap:g} core-hours.")
    return list(dict.fromkeys(notes))


def print_budget(budget: dict[str, Any]) -> None:
    table = Table(title=Text(f"Plan of {budget['study']}"), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("method")
    wall = f"wall on {budget['cores']:,} core{'s' * (budget['cores'] > 1)}"
    for heading in ("conditions", "runs", "stored", "to run", "jobs", "core-hours", wall, "disk"):
        table.add_column(heading, justify="right")
    for key, line in budget["methods"].items():
        table.add_row(key, *_cells(line))
        for name, part in line.get("cases", {}).items():
            table.add_row(Text(f"  {name}"), *_cells(part))
    table.add_section()
    table.add_row("total", *_cells(budget))
    lines = ["≤ marks an upper bound: later rounds depend on results."] if budget["upper_bound"] else []
    if len(budget["methods"]) > 1:
        lines.append("Methods share runs, so the total can be less than their sum.")
    lines.append("Times are those of the runs alone, without the queue and the analysis.")
    several = len(budget["cost_basis"]) > 1
    lines += [f"Cost{f' of {name}' if several else ''}: {basis}." for name, basis in budget["cost_basis"].items()]
    if changes := budget["changes"]:
        lines.append("Stored runs no longer apply where these changed since the study last ran:")
        lines += [f"  {change}" for change in changes[:_MOST_CHANGES]]
        if len(changes) > _MOST_CHANGES:
            lines.append(f"  and {len(changes) - _MOST_CHANGES} more")
    console = Console(width=120)
    console.print(table)
    warnings = (f"Warning: {text}" for text in budget["warnings"] if text not in budget["stop"])
    console.print(Text("\n".join([*lines, *budget["notes"], *warnings])), soft_wrap=True)


def _cells(line: dict[str, Any]) -> list[str]:
    most = "≤ " if line["upper_bound"] else ""
    hours = line["core_hours"]
    return [
        f"{most}{line['conditions']:,}",
        f"{most}{line['runs']['needed']:,}",
        f"{line['runs']['stored']:,}",
        f"{most}{line['runs']['to_run']:,}",
        f"{most}{line['jobs']:,}",
        most + (f"{hours:,.0f}" if hours >= 100 else f"{hours:.3g}"),
        most + _in_units(line["wall_hours"] * 3600, {"s": 1, "min": 60, "h": 3600, "days": 86400}),
        most + _in_units(line["disk_bytes"], {"kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12}),
    ]


def _in_units(value: float, units: dict[str, float]) -> str:
    name = [name for i, (name, size) in enumerate(units.items()) if i == 0 or value >= 2 * size][-1]
    amount = value / units[name]
    return f"{amount:,.{1 if 0 < amount < 10 else 0}f} {name}"
