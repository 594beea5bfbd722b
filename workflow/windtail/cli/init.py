"""The commands that a new user starts with: `setup`, `example` and `init`."""

import shlex
import signal
from pathlib import Path
from typing import Annotated

import typer

from windtail.core.errors import unwind_on


def setup(
    source: Annotated[
        Path | None,
        typer.Argument(metavar="[MODEL.fst | STUDY]", help="Takes the version of OpenFAST that this is written for."),
    ] = None,
    openfast: Annotated[
        str | None, typer.Option(metavar="VERSION", help="4.1, 4.2 or 5.0. Default: the model's, or the newest.")
    ] = None,
    channel: Annotated[str, typer.Option(metavar="URL", help="A mirror of conda-forge.")] = "conda-forge",
) -> None:
    """Install OpenFAST, TurbSim and ROSCO in your data folder, where studies find them."""
    from windtail.solvers.openfast.installed import PACKAGED, ROSCO_VERSION, Installation
    from windtail.starter.setup import release_for, set_up_openfast, set_up_rosco, taking_precedence

    unwind_on(signal.SIGTERM)
    installation = Installation(release_for(source, openfast))
    done = {True: "Installed", False: "Already installed:"}
    is_new = set_up_openfast(installation, channel)
    typer.echo(f"{done[is_new]} OpenFAST and TurbSim {PACKAGED[installation.release]} in {installation.openfast}")
    typer.echo(f"{done[set_up_rosco(installation)]} ROSCO {ROSCO_VERSION} in {installation.rosco}")
    for path in taking_precedence(installation):
        typer.echo(f"Note: studies look at {path} first, which you installed yourself.")
    if source is None:
        typer.echo("\nNext: windtail example oc3-monopile oc3, or windtail init mine --model MODEL.fst")


def example(
    name: Annotated[str, typer.Argument(help="nrel5mw-land, oc3-monopile, iea15-monopile, iea15-semi or hindcast.")],
    folder: Annotated[Path, typer.Argument(help="Where to write it. It is made if need be.")],
) -> None:
    """Write a public turbine's OpenFAST model with two studies of it, or a hindcast."""
    from windtail.starter.examples import FIRST_STUDY, HINDCAST, STUDY, write_hindcast, write_turbine

    unwind_on(signal.SIGTERM)
    if name.lower() == HINDCAST:
        path = write_hindcast(folder)
        typer.echo(f"Wrote {path}: 22 years of MET Norway's NORA10, from the package metocean-stats.")
        typer.echo(f"\nNext: windtail fit-site {shlex.quote(str(path))} --out {shlex.quote(str(folder / 'site.yaml'))}")
        typer.echo("Add --hub-height, since the record has wind at five heights from 10 to 150 m.")
        return
    typer.echo(f"Wrote {write_turbine(name.lower(), folder)} to {folder}")
    typer.echo(f"\nFor a first result in minutes: windtail run {shlex.quote(str(folder / FIRST_STUDY))}")
    typer.echo(f"For the cost of the full study: windtail plan {shlex.quote(str(folder / STUDY))}")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write study.yaml. It is made if need be.")],
    model: Annotated[
        Path | None, typer.Option(metavar="MODEL.fst", help="Your OpenFAST model. Left out, the study is the demo.")
    ] = None,
) -> None:
    """Write a study to start from."""
    from windtail.starter.study import write_study

    path, to_check, findings = write_study(folder, model)
    typer.echo(f"Wrote {path}")
    if to_check:
        typer.echo("\nWhat the model does not say, marked CHECK in the study:")
        for line in to_check:
            typer.echo(f"  - {line}")
    if warnings := [notice for notice in findings if notice.level == "warning"]:
        typer.echo("\nWhat stops the study until it is changed or acknowledged, also marked CHECK:")
        for notice in warnings:
            typer.echo(f"  - {notice.text} {notice.advice}")
    if notes := [notice for notice in findings if notice.level == "note"]:
        typer.echo("\nNotes on the model:")
        for notice in notes:
            typer.echo(f"  - {notice.text}")
    typer.echo(
        f"\nNext: {'give it a site, and then windtail plan' if model else 'windtail run'} {shlex.quote(str(path))}"
    )
