"""From a record to a site and its file: the distributions, the limits of the seas, the uncertainty and the warnings."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from pydantic import ValidationError

from windtail.config.loading.validation import problems
from windtail.config.site import Site, SiteWarning
from windtail.core.arrays import Floats, Ints
from windtail.core.errors import WindtailError
from windtail.io.atomic_files import replacing
from windtail.metocean.contours import HOURS_PER_YEAR
from windtail.metocean.distributions import steepness
from windtail.metocean.hindcast.checks import FEWEST_YEARS, findings
from windtail.metocean.hindcast.forms import (
    Evidence,
    FittedForm,
    NotConverged,
    choose,
    fit_forms,
    hs_forms,
    hs_misfit,
    stated_tp,
    tp_form,
    tp_misfit,
    wind_forms,
    wind_misfit,
)
from windtail.metocean.hindcast.record import Hindcast

_FEWEST_ROWS = 100
_PARTS_OF_SHORT_RECORD = 20
_RESAMPLES = 40
_STEEPEST, _LONGEST = 0.1, 30.0  # a record's row beyond these is a fault of the measurement

_HEADER = "# Written by windtail fit-site. power: [a, b, c] is a + b x^c, and exponential is a + b exp(c x).\n"


class SiteFit(NamedTuple):
    site: Site
    evidence: list[Evidence]


def fit_site(
    hindcast: Hindcast, name: str = "site", water_depth: float | None = None, return_period: float = 50
) -> Site:
    """Fit the joint distribution of wind, Hs and Tp to a hindcast, or that of the wind alone if it has no waves.

    Args:
        hindcast: At least 100 rows, as `read_hindcast` returns them.
        name: The site's name in the results.
        water_depth: The depth in m. It is recorded in the site, and does not affect the fit.
        return_period: The years at which the fit is checked. It affects only the site's `warnings`.

    Returns:
        The site, with its wind at the hindcast's height. `load_site` takes it to hub height.
    """
    return fit_with_evidence(hindcast, name, water_depth, return_period).site


def fit_with_evidence(hindcast: Hindcast, name: str, water_depth: float | None, return_period: float) -> SiteFit:
    _require_enough(hindcast)
    year = _year_of_rows(hindcast)
    in_years = min(hindcast.years, year.max() + 1) >= FEWEST_YEARS
    part = year if in_years else np.arange(len(year)) * _PARTS_OF_SHORT_RECORD // len(year)
    try:
        fitted, evidence = _fit_distributions(hindcast, part)
        keys = {key: each.distribution.model_dump(exclude_defaults=True) for key, each in fitted.items()}
        keys |= _periods(hindcast) | {"record_years": hindcast.years, "other_heights": list(hindcast.other_heights)}
        keys |= {"resampled": _resampled(fitted, year.max() + 1)} if in_years else {}
        source = f"Fitted by windtail fit-site to {hindcast.source or 'a hindcast'}."
        site = Site(name=name, source=source, water_depth=water_depth, height=hindcast.height, **_rounded(keys))
    except NotConverged as variable:
        raise WindtailError(
            f"{hindcast.source or 'the hindcast'}: the fit of {variable} did not converge. "
            "Check that column for fill values and wrong units, or give a longer record."
        ) from None
    except ValidationError as error:
        raise WindtailError(
            f"{hindcast.source}: no valid site fits: {'; '.join(problems(error, Site, None))}"
        ) from None
    warnings = [
        SiteWarning(code=notice.code, text=notice.text, advice=notice.advice)
        for notice in findings(site, hindcast, return_period)
        if notice.level == "warning"
    ]
    return SiteFit(site.model_copy(update={"warnings": warnings}), evidence)


def _require_enough(hindcast: Hindcast) -> None:
    if len(hindcast.wind) < _FEWEST_ROWS:
        raise WindtailError(f"{hindcast.source} has {len(hindcast.wind)} complete hours; a fit needs {_FEWEST_ROWS}")
    periods = None if hindcast.tp_rule else hindcast.tp
    for name, values in (("wind speed", hindcast.wind), ("Hs", hindcast.hs), ("Tp", periods)):
        if values is not None and not (np.isfinite(values) & (values >= 0)).all():
            raise WindtailError(f"{hindcast.source}: every {name} should be a number, and not negative")
        if values is not None and len(np.unique(values)) < 6:
            raise WindtailError(f"{hindcast.source}: {name} takes only {len(np.unique(values))} values, too few to fit")


def _year_of_rows(hindcast: Hindcast) -> Ints:
    """Calendar years, numbered from 0 without gaps."""
    years = hindcast.hours // HOURS_PER_YEAR if hindcast.time is None else hindcast.time.astype("datetime64[Y]")
    return np.unique(years, return_inverse=True)[1]


def _fit_distributions(hindcast: Hindcast, part: Ints) -> tuple[dict[str, FittedForm[Any]], list[Evidence]]:
    wind, hs, tp = hindcast.wind, hindcast.hs, hindcast.tp
    fitted: dict[str, FittedForm[Any]] = {}
    of_wind = wind_forms(wind, lambda speed: hindcast.events(wind > speed))
    fitted["wind"], evidence = choose(fit_forms(wind_misfit(wind, part), of_wind))
    if hs is None or tp is None:
        return fitted, evidence
    fitted["hs"], of_hs = choose(fit_forms(hs_misfit(wind, hs, part), hs_forms(wind, hs)))
    if not hindcast.tp_rule:
        is_sea = _is_sea(hs, tp)
        seas = wind[is_sea], hs[is_sea], tp[is_sea]
        (fitted["tp"],) = fit_forms(tp_misfit(*seas, part[is_sea], part.max() + 1), [tp_form(*seas)])
    return fitted, evidence + of_hs


def _is_sea(hs: Floats, tp: Floats) -> np.ndarray:
    return (hs > 0) & (tp > 0)


def _periods(hindcast: Hindcast) -> dict[str, Any]:
    """The limits of Tp, and its distribution if that is stated."""
    if hindcast.tp_rule:
        note = "Tp is not fitted. It has the stated mean of {:g} Hs^{:g} s, and a variation of {:g}, within tp_limits."
        stated = stated_tp(*hindcast.tp_rule).model_dump(exclude_defaults=True)
        return {"tp": stated, "tp_limits": {}, "note": note.format(*hindcast.tp_rule)}
    if hindcast.hs is None or hindcast.tp is None:
        return {}
    hs, tp = (values[_is_sea(hindcast.hs, hindcast.tp)] for values in (hindcast.hs, hindcast.tp))
    steep = steepness(hs, tp)
    # They are rounded outwards, so that the record's own seas lie inside.
    steepest = math.floor(steep.max(initial=0.01, where=steep <= _STEEPEST) * 1e4 + 1) / 1e4
    longest = math.floor(tp.max(initial=3, where=tp <= _LONGEST) * 100 + 1.001) / 100
    return {"tp_limits": {"steepness": steepest, "longest": longest, "up_to_hs": float(hs.max())}}


def _resampled(fitted: dict[str, FittedForm[Any]], years: int) -> list[dict[str, Any]]:
    """The chosen forms again, each time for as many years as the record has, drawn from it with replacement."""
    draws = np.random.default_rng(0).multinomial(years, np.full(years, 1 / years), _RESAMPLES)
    return [
        {key: each.refitted(repeats).model_dump(exclude_defaults=True) for key, each in fitted.items()}
        for repeats in draws
    ]


def _rounded(value: Any) -> Any:
    """Round every number in nested collections to the five digits that a site file shows."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return type(value)(map(_rounded, value))
    return float(f"{round(value, 9):.5g}") if isinstance(value, float) else value


def check_destination(path: Path) -> None:
    """An earlier fit may be replaced, but no other file."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise WindtailError(f"{path}: the name of a site file should end in .yaml")
    if path.is_dir() or (path.exists() and not _HEADER.encode().startswith(path.read_bytes()[:30])):
        raise WindtailError(f"{path} exists, and fit-site did not write it; remove it or choose another name")


def write_site(site: Site, path: Path | str) -> None:
    path = Path(path)
    check_destination(path)
    keys = site.model_dump(mode="json", exclude_defaults=True)
    # The name is always quoted, since PyYAML leaves bare what only YAML 1.2 takes for a number, such as 1e3.
    name = yaml.safe_dump(keys.pop("name", site.name), default_style='"', allow_unicode=True, width=10_000)
    resampled = [
        f"- {yaml.safe_dump(each, sort_keys=False, default_flow_style=True, width=10_000)}"
        for each in keys.pop("resampled", [])
    ]
    text = yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)
    text += "".join(["resampled:\n", *resampled]) if resampled else ""
    with replacing(path) as file:
        file.write(f"{_HEADER}name: {name}{text}".encode())
