"""The subcommands of `windtail`. Each imports what it needs when it is called."""

from typing import Annotated

import typer

from windtail.cli.fit_site import fit_site
from windtail.cli.init import example, init, setup
from windtail.cli.store_commands import export, import_runs
from windtail.cli.study_commands import deck, plan, run, settle, status, upgrade
from windtail.cli.tune import tune

app = typer.Typer(
    help="The 50-year extreme loads of an offshore wind turbine.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"windtail {version('windtail')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print windtail's version.")
    ] = False,
) -> None:
    pass


app.command()(setup)
app.command()(example)
app.command()(init)
app.command("fit-site")(fit_site)
app.command()(plan)
app.command()(tune)
app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(run)
app.command()(status)
app.command()(upgrade)
app.command()(deck)
app.command(hidden=True)(settle)
app.command("import")(import_runs)
app.command()(export)
