"""The commands that work on a study and its store."""

import json
import os
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from windtail.core.errors import WindtailError
from windtail.core.variables import SETTING_NAMES

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's YAML file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _own(setting: str) -> Any:
    return typer.Option(help=f"A case's own {setting}.")


def run(
    context: typer.Context,
    study: StudyFile,
    allow_failed: Annotated[bool, typer.Option("--allow-failed", help="Give results without the failed runs.")] = False,
) -> None:
    """Make the missing runs and write the results. The rest goes to Snakemake: --cores N, --profile slurm, mecm."""
    from windtail.execution.snakemake.start import run_snakemake

    run_snakemake(study, context.args, allow_failed)


def plan(
    study: StudyFile,
    as_json: AsJson = False,
    cores: Annotated[
        int | None, typer.Option(min=1, max=10**7, help="Cores for the wall time. Default: this machine's.")
    ] = None,
) -> None:
    """Show what the study needs and will cost. Nothing is run. Jobs are counted as on a cluster."""
    from windtail.planning.batching import Machine
    from windtail.planning.budget import make_budget, print_budget
    from windtail.planning.campaign import open_campaign
    from windtail.planning.planner import Planner

    planner = Planner(open_campaign(study), defers_estimates=True)
    machine = Machine.of_cluster(cores or os.cpu_count() or 1, planner.campaign.study)
    budget = make_budget(planner, planner.statuses(), machine)
    print(json.dumps(budget, indent=2)) if as_json else print_budget(budget)
    if budget["stop"]:
        raise WindtailError(budget["stop"])


def status(study: StudyFile, as_json: AsJson = False) -> None:
    """Show the done, failed and waiting runs, and each failure's cause and log."""
    from windtail.planning.campaign import open_campaign
    from windtail.planning.status import read_status

    found = read_status(open_campaign(study))
    print(json.dumps(found.as_dict(), indent=2) if as_json else found.text())


def upgrade(study: StudyFile) -> None:
    """Accept that this release repeats runs that an earlier one made for the study. Nothing is run or deleted."""
    from windtail.planning.campaign import open_campaign

    open_campaign(study).accept_this_release()
    print(f"The next start of {study} makes all the runs that its plan shows.")


def deck(
    context: typer.Context,
    study: StudyFile,
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    wind_speed: Annotated[
        float | None, typer.Option(max=150, help="At the hub, m/s. Needed, except with --dlc.")
    ] = None,
    hs: Annotated[float, typer.Option(max=50, help="Metres; 0 is still water.")] = 0.0,
    tp: Annotated[float, typer.Option(max=60, help="Seconds.")] = 0.0,
    state: Annotated[str | None, typer.Option(help="operating or parked. Default: by the wind speed.")] = None,
    replicate: Annotated[int, typer.Option(min=0, max=1_000_000, help="As in runs.parquet.")] = 0,
    wind_seed: Annotated[int | None, typer.Option(min=1, max=2**31 - 1, help="As a case gives it.")] = None,
    wave_seed: Annotated[int | None, typer.Option(min=1, max=2**31 - 1, help="As a case gives it.")] = None,
    variant: Annotated[str | None, typer.Option(help="Default: the first.")] = None,
    noise: Annotated[str | None, typer.Option(help="For a short run, as in the table of events.")] = None,
    transient: Annotated[float | None, typer.Option(min=0, help="With --noise: seconds before the same event.")] = None,
    dlc: Annotated[str | None, typer.Option(help="A design load case, in place of the wind, sea and settings.")] = None,
    number: Annotated[int, typer.Option("--condition", help="With --dlc: as in tables/dlc.conditions.csv.")] = 1,
    site: Annotated[str | None, typer.Option(help="With --dlc. Default: the first.")] = None,
    turbulence: Annotated[str | None, _own("intensity as a fraction, or IEC class")] = None,
    shear: Annotated[float | None, _own("shear exponent")] = None,
    yaw_error: Annotated[float | None, _own("yaw error, degrees")] = None,
    wave_direction: Annotated[float | None, _own("wave direction, degrees")] = None,
    water_level: Annotated[float | None, _own("water level, m")] = None,
    current: Annotated[float | None, _own("current, m/s")] = None,
) -> None:
    """Write out one run's input files, and print the commands that make the run."""
    from windtail.core.conditions import Condition
    from windtail.core.runs import Run, seeds
    from windtail.planning.campaign import open_campaign
    from windtail.planning.planner import Planner
    from windtail.planning.single_runs import dlc_condition, with_noise
    from windtail.solvers.environment import solver_environment

    campaign = open_campaign(study)
    chosen = campaign.variant(variant)
    if chosen.solver is None or not chosen.solver.external:
        raise WindtailError("only the openfast and command solvers have decks")
    if state not in (None, "operating", "parked"):
        raise WindtailError(f"--state: '{state}' is not a state; allowed: operating, parked")
    if folder.exists() and any(folder.iterdir()):
        raise WindtailError(f"{folder} is not empty")
    if transient is not None and noise is None:
        raise WindtailError("--transient goes with --noise: an ordinary run has the study's simulation.transient")
    settings = {name: context.params[name] for name in SETTING_NAMES}
    if dlc is not None:
        if hs or tp or any(value is not None for value in (wind_speed, state, noise, *settings.values())):
            raise WindtailError("--dlc gives the wind, the sea and the settings: choose among them with --condition")
        condition = dlc_condition(Planner(campaign), chosen, dlc, number, site)
    elif wind_speed is None:
        raise WindtailError("give --wind-speed, or --dlc")
    else:
        operating = (state or chosen.study.turbine.state_at(wind_speed)) == "operating"
        condition = Condition.of(wind_speed, hs, tp, "operating" if operating else "parked", wind_seed, wave_seed)
        if noise is not None:
            condition = with_noise(Planner(campaign, defers_estimates=True), chosen, condition, noise, transient)
        condition = chosen.with_given_settings(condition, settings)
    runner = chosen.runner(condition.kind)
    assert runner.solver is not None
    runner.check_settings(condition)
    wind, wave = (int(each[-1]) for each in seeds(chosen.study.simulation.base_seed, {condition: replicate + 1}))
    folder.mkdir(parents=True, exist_ok=True)
    commands = runner.solver.write_deck(Run(chosen.as_run(condition), wind_seed or wind, wave_seed or wave), folder)
    try:
        runner.solver.installed_identity(solver_environment(chosen.study.cluster.setup))
    except WindtailError as missing:
        print(f"The deck cannot be run here: {missing}", file=sys.stderr)
    print(" && ".join(map(shlex.join, [["cd", str(folder)], *commands])))


def settle(
    tilt: Annotated[bool, typer.Option(help="Tilt a monopile's platform, for a long transient.")] = False,
) -> None:
    """In the folder of a deck, start the run from the displacements that its settling run found."""
    from windtail.solvers.openfast.settling import start_from_settled

    for name, value in start_from_settled(Path.cwd(), tilt).items():
        print(f"{name} {value:.6g}")
