"""`windtail fit-site`."""

from pathlib import Path
from typing import Annotated

import typer

from windtail.core.errors import WindtailError


def fit_site(
    data: Annotated[list[Path], typer.Argument(help="CSV, NDBC, Excel or NetCDF files of one place.")],
    out: Annotated[Path, typer.Option(help="The site file to write. Its plots go beside it, as NAME.fit.png.")],
    wind: Annotated[str | None, typer.Option(metavar="COL", help="The column of mean wind speed.")] = None,
    hs: Annotated[str | None, typer.Option(metavar="COL", help="The column of significant wave height.")] = None,
    tp: Annotated[str | None, typer.Option(metavar="COL", help="The column of peak period.")] = None,
    height: Annotated[
        float | None, typer.Option(metavar="M", help="The wind's height, unless its name has it.")
    ] = None,
    hub_height: Annotated[
        float | None, typer.Option(metavar="M", help="Of several heights of wind, fit the nearest to this.")
    ] = None,
    time: Annotated[str | None, typer.Option(metavar="COL", help="The column of dates.")] = None,
    step: Annotated[
        float | None, typer.Option(metavar="HOURS", help="The time between rows, in place of dates.")
    ] = None,
    tp_factor: Annotated[float | None, typer.Option(help="Tp over the mean period that --tp names.")] = None,
    tp_rule: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="A B C", help="Without periods: a mean Tp of A Hs^B, with the variation C."),
    ] = None,
    missing: Annotated[list[float] | None, typer.Option(help="A further code for a missing value.")] = None,
    keep_zeros: Annotated[bool, typer.Option("--keep-zeros", help="Every 0 is a true calm, and no gap.")] = False,
    land: Annotated[bool, typer.Option("--land", help="Fit the wind alone.")] = False,
    water_depth: Annotated[float | None, typer.Option(metavar="M", help="Recorded in the site file.")] = None,
    return_period: Annotated[float, typer.Option(metavar="YEARS", help="For the checks and plots.")] = 50,
) -> None:
    """Fit the joint distribution of wind, Hs and Tp to a hindcast, and write a site file with diagnostic plots."""
    from windtail.cli.site_summary import summary
    from windtail.metocean import hindcast
    from windtail.metocean.hindcast.fit import check_destination, fit_with_evidence

    if not 0.01 <= return_period <= 1e5:
        raise WindtailError(f"--return-period should be from 0.01 to 100000 years, not {return_period:g}")
    if water_depth is not None and not 0 < water_depth < 12_000:
        raise WindtailError(f"--water-depth should be in metres and above 0, not {water_depth:g}")
    check_destination(out)
    record = hindcast.read_hindcast(
        data,
        wind=wind,
        hs=hs,
        tp=tp,
        time=time,
        height=height,
        step=step,
        tp_factor=tp_factor,
        missing=missing or (),
        land=land,
        tp_rule=tp_rule,
        hub_height=hub_height,
        keep_zeros=keep_zeros,
    )
    site, evidence = fit_with_evidence(record, out.stem, water_depth, return_period)
    plots = out.with_suffix(".fit.png")
    try:
        hindcast.write_site(site, out)
        hindcast.plot_fit(site, record, return_period).savefig(plots, dpi=100)
    except OSError as error:
        raise WindtailError(f"{out} and its plots cannot be written: {error.strerror}") from None
    typer.echo(summary(site, evidence, record, return_period))
    for notice in hindcast.check_fit(site, record, return_period):
        typer.echo(f"{notice.level.capitalize()}: {notice.text} {notice.advice}".strip())
    typer.echo(f"Wrote {out} and {plots}")
