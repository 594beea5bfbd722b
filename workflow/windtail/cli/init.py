"""`windtail init`."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write study.yaml. It is made if need be.")],
    model: Annotated[
        Path | None, typer.Option(metavar="MODEL.fst", help="Your OpenFAST model. Left out, the study is the demo.")
    ] = None,
) -> None:
    """Write a study to start from."""
    import shlex

    from windtail.cli.starter_study import write_study

    path, to_check, findings = write_study(folder, model)
    typer.echo(f"Wrote {path}")
    if to_check:
        typer.echo("\nWhat the model does not say, marked CHECK in the study:")
        for line in to_check:
            typer.echo(f"  - {line}")
    if warnings := [notice for notice in findings if notice.level == "warning"]:
        typer.echo("\nWarnings about the model, also marked CHECK:")
        for notice in warnings:
            typer.echo(f"  - {notice.text} {notice.advice}")
    if notes := [notice for notice in findings if notice.level == "note"]:
        typer.echo("\nNotes on the model:")
        for notice in notes:
            typer.echo(f"  - {notice.text}")
    typer.echo(f"\nNext: windtail {'plan' if model else 'run'} {shlex.quote(str(path))}")
