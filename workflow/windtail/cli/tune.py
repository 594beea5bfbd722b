"""`windtail tune`."""

import json
import math
import os
import signal
from typing import Annotated

import typer

from windtail.cli.study_commands import AsJson, StudyFile
from windtail.core.errors import WindtailError, unwind_on
from windtail.tuning import Options


def tune(
    study: StudyFile,
    tolerance: Annotated[float, typer.Option(help="The largest error, in percent.")] = 100 * Options.tolerance,
    duration: Annotated[float, typer.Option(min=1, max=36000, help="Seconds to compare.")] = Options.duration,
    transient: Annotated[float, typer.Option(min=0, max=36000, help="Seconds before.")] = Options.transient,
    halvings: Annotated[int, typer.Option(min=1, max=6, help="Of the step, at most.")] = Options.halvings,
    seed: Annotated[int | None, typer.Option(min=0, help="The first of two. Default: simulation.base_seed.")] = None,
    variant: Annotated[str | None, typer.Option(help="Default: the first.")] = None,
    cores: Annotated[int | None, typer.Option(min=1, max=10_000, help="Default: this machine's.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", "-n", help="Only say what it would cost.")] = False,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest time step and coupling of OpenFAST that keep the study's responses converged."""
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    from windtail.tuning.search import Outcome, Trial
    from windtail.tuning.text import print_findings
    from windtail.tuning.tune import tuning

    if not 0 < tolerance < 100 or math.isnan(duration + transient):
        raise WindtailError("--tolerance should be a percentage above 0 and below 100, and the lengths numbers")
    cores = cores or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    unwind_on(signal.SIGTERM, signal.SIGHUP)
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)

    def done(trial: Trial, outcome: Outcome) -> None:
        console.print(f"{'Failed' if outcome.cause else 'Ran'} {trial[0].label} at {trial[1].label}")

    with tuning(study, Options(tolerance / 100, duration, transient, halvings, cores, seed, variant)) as tuner:
        cost, side_by_side = tuner.cost(), min(cores, len(tuner.conditions))
        minutes, further = (seconds / 60 for seconds in cost.values())
        more = (
            f" If the study's settings are not converged, it may take {further:.1f} CPU minutes more."
            if further
            else ""
        )
        console.print(
            f"Runs of {transient + duration:g} s in {len(tuner.conditions)} conditions, and a check with another seed, "
            "will take about "
            f"{minutes:.1f} CPU minutes, or {minutes / side_by_side:.1f} minutes with --cores {cores}.{more}"
        )
        if dry_run:
            print(json.dumps(cost, indent=2) + "\n" if as_json else "", end="")
            return
        columns = SpinnerColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
            task = progress.add_task("Making the wind")
            search = tuner.start(done)
            progress.update(task, description="Running OpenFAST")
            findings = tuner.carry_out(search)
    print(json.dumps(findings, indent=2)) if as_json else print_findings(findings)
    if findings["recommended"] is None:
        raise typer.Exit(1)
