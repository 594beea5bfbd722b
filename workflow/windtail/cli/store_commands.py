"""The commands that bring runs into the store and out of it."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from windtail.cli.study_commands import StudyFile
from windtail.core.errors import WindtailError

if TYPE_CHECKING:
    import pandas as pd

_REMARKS_SHOWN = 20


def import_runs(
    study: StudyFile,
    table: Annotated[
        Path, typer.Argument(metavar="RUNS.csv", help="wind_speed, hs, tp, state, and file or each response's extreme.")
    ],
    replace: Annotated[bool, typer.Option("--replace", help="Put the study's earlier imports aside.")] = False,
) -> None:
    """Add runs that were made elsewhere to a study. They are checked as fresh runs are."""
    from rich.console import Console
    from rich.progress import Progress

    from windtail.planning.campaign import open_campaign

    campaign = open_campaign(study)
    with Progress(console=Console(stderr=True), auto_refresh=False) as bar:
        task = bar.add_task("Importing", total=None)
        tally = campaign.import_runs(
            table, replace, lambda done, total: bar.update(task, completed=done, total=total, refresh=True)
        )
    print(f"{tally.added:,} runs imported, {tally.known:,} already there, {len(tally.refused):,} refused.")
    if tally.others:
        print(f"{tally.others:,} runs from earlier tables stay in the study. If this one corrects them, add --replace.")
    if tally.of_table:
        print(f"Check {table}: {', and '.join(tally.of_table)}", file=sys.stderr)
    for verdict, remarks in {"Check": tally.suspect, "Refused": tally.refused}.items():
        for label, remark in list(remarks.items())[:_REMARKS_SHOWN]:
            print(f"{verdict} {label}: {remark}", file=sys.stderr)
    if tally.refused:
        raise typer.Exit(1)


class Format(StrEnum):
    csv = "csv"
    parquet = "parquet"


def export(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    results: Annotated[Path, typer.Option(help="The folder that holds the store.")] = Path("results"),
    study: Annotated[str | None, typer.Option(help="Only the runs that the study of this name made.")] = None,
    key: Annotated[list[str] | None, typer.Option(help="Only this run. It may be given several times.")] = None,
    suffix: Annotated[Format, typer.Option("--format", case_sensitive=False)] = Format.csv,
    with_transient: Annotated[bool, typer.Option("--with-transient", help="Keep the start of each run.")] = False,
) -> None:
    """Write a table of the stored runs, and a file with each one's time series. It needs no study."""
    from rich.console import Console
    from rich.progress import track

    from windtail.store.contents import read_store, read_stored_series

    if folder.exists() and any(folder.iterdir()):
        raise WindtailError(f"{folder} is not empty")
    runs = read_store(results)
    if study is not None and study not in (names := list(runs["study"].unique())):
        raise WindtailError(f"{results} holds no run of a study '{study}'; it has those of {', '.join(names)}")
    runs = runs if study is None else runs[runs["study"] == study]
    if unknown := set(key or ()) - set(runs["key"]):
        raise WindtailError(f"no run has the key '{min(unknown)}': copy a whole cell of the column `key`")
    runs = runs[runs["key"].isin(key)] if key else runs
    with_series, damaged = list(runs[runs["has_series"]].itertuples()), []
    for run in track(with_series, "Exporting", console=Console(stderr=True), transient=True):
        try:
            series = read_stored_series(run, with_transient)
        except WindtailError:
            damaged.append(run.key)
            continue
        headings = {name: f"{name} ({unit})" if unit else name for name, unit in series.attrs["units"].items()}
        _write(series.rename(columns=headings).reset_index(names="Time (s)"), folder / f"{run.key}.{suffix}")
    written = runs["has_series"] & ~runs["key"].isin(damaged)
    _write(runs.assign(has_series=written).drop(columns="store"), folder / f"runs.{suffix}")
    print(f"{len(runs):,} runs are listed in {folder / f'runs.{suffix}'}, and {written.sum():,} have time series.")
    for each in damaged[:_REMARKS_SHOWN]:
        print(f"The series of {each} is damaged, and was left out.", file=sys.stderr)
    if damaged:
        raise typer.Exit(1)


def _write(table: "pd.DataFrame", path: Path) -> None:
    from windtail.io.atomic_files import replacing
    from windtail.report.write import write_csv

    if path.suffix == ".csv":
        return write_csv(path, table)
    mixed = (name for name in table if table[name].dtype == object)  # as `turbulence`, a fraction or a class
    with replacing(path) as file:
        table.astype(dict.fromkeys(mixed, "string")).to_parquet(file, index=False)
