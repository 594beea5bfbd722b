"""The `site` key, and the form of a site file."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from windtail.config.base import NonNegative, Positive, Section, beside_study
from windtail.config.loading.validation import respelt, validated
from windtail.core.arrays import Floats
from windtail.core.errors import WindtailError, nearest
from windtail.core.paths import CONFIG
from windtail.io.scatter_tables import read_scatter, wind_height
from windtail.io.yaml_files import read_yaml

_YAML_SUFFIXES = (".yaml", ".yml", ".json")
_FOLLOWING = {"wind": ["resampled"], "hs": ["resampled"], "tp": ["resampled", "tp_given_hs", "expected_tp"]}
"""The keys that no longer hold when a study replaces one of a site's distributions."""


class DependenceFunction(Section):
    """A parameter as a function of x. A plain number is a constant."""

    power: tuple[float, float, float] | None = None
    """[a, b, c] for a + b x^c."""
    exponential: Annotated[tuple[float, ...], Field(min_length=3, max_length=4)] | None = None
    """[a, b, c] for a + b exp(c x), or [a, b, c, d] for a + b exp(c x^d)."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.power is None) == (self.exponential is None):
            raise ValueError("should have either power or exponential")
        return self

    def __call__(self, x: ArrayLike) -> Floats:
        x = np.maximum(x, 1e-6)  # negative powers have no value at 0
        with np.errstate(over="ignore", invalid="ignore"):
            if self.power:
                return self.power[0] + self.power[1] * x ** self.power[2]
            a, b, c, d = (*(self.exponential or ()), 1.0)[:4]
            return a + b * np.exp(c * x**d)


def _constant_or_curve(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return {"power": (value, 0, 1)}
    if not isinstance(value, dict | DependenceFunction):
        raise ValueError("should be a number, {power: [a, b, c]} or {exponential: [a, b, c]}")
    return value


Parameter = Annotated[
    DependenceFunction, BeforeValidator(_constant_or_curve, json_schema_input_type=float | DependenceFunction)
]


class WindTail(Section):
    above: Positive
    """m/s."""
    shape: Annotated[Positive, Field(ge=0.8, le=10)]
    """The Weibull shape of higher winds. Their scale is the one that joins the two distributions."""


class WindDistribution(Section):
    shape: Annotated[Positive, Field(ge=0.8, le=10)]
    """The shape of the Weibull distribution of the one-hour mean wind speed."""
    scale: Annotated[Positive, Field(le=30)]
    """m/s."""
    location: Annotated[NonNegative, Field(le=30)] = 0
    """The lowest wind speed, m/s."""
    tail: WindTail | None = None
    """Another shape for storms."""

    @model_validator(mode="after")
    def _tail_above_location(self) -> Self:
        if self.tail and self.tail.above <= self.location:
            raise ValueError("tail.above should be more than location")
        return self


class HsDistribution(Section):
    shape: Parameter
    """The shape of the Weibull distribution of Hs, as a curve of wind speed."""
    scale: Parameter
    """Metres, as a curve of wind speed."""
    location: Parameter | None = None
    """Metres, as a curve of wind speed. Left out, 0. Hs below 0 is a calm sea."""
    exponent: Annotated[Positive, Field(ge=0.1, le=1000)] = 1
    """The distribution function is raised to this power, which makes it an exponentiated Weibull distribution."""


class WindEffect(Section):
    theta: float
    """The mean of Tp is multiplied by 1 + theta ((u - mean_wind) / mean_wind)^gamma."""
    gamma: Positive = 1
    """The power keeps the sign of its base."""
    mean_wind: Parameter
    """m/s, as a curve of Hs."""


class TpDistribution(Section):
    mean: Parameter
    """The mean of the lognormal distribution of Tp, in seconds, as a curve of Hs."""
    variation: Parameter
    """The coefficient of variation, as a curve of Hs."""
    wind_effect: WindEffect | None = None
    """How the mean changes with wind speed u."""


class TpGivenHs(Section):
    mean_ln: Parameter
    """The mean of ln Tp, as a curve of Hs."""
    sd_ln: Parameter | None = None
    """The standard deviation of ln Tp, as a curve of Hs."""
    variance_ln: Parameter | None = None
    """In place of `sd_ln`: its square."""

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if (self.sd_ln is None) == (self.variance_ln is None):
            raise ValueError("should have either sd_ln or variance_ln")
        return self


class TpLimits(Section):
    steepness: Annotated[Positive, Field(ge=0.01, le=0.2)] = 0.0667
    """The largest 2 pi Hs / (g Tp^2). The default is 1/15."""
    longest: Annotated[Positive, Field(ge=3, le=40)] = 25
    """The longest Tp, in seconds."""
    up_to_hs: Positive | None = None
    """Metres. In higher seas, the longest Tp grows as the square root of Hs. Left out, it does not grow."""


class Distributions(Section):
    wind: WindDistribution
    hs: HsDistribution | None = None
    tp: TpDistribution | None = None


class SiteWarning(Section):
    code: Annotated[str, Field(pattern=r"^[a-z]+(-[a-z]+)*$")]
    """Its kind, as in the column `warnings` of `design_loads.csv`."""
    text: str
    """What is wrong."""
    advice: str = ""
    """What to do."""


def _scatter_rows(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | Path):
        return value
    try:
        return read_scatter(beside_study(Path(value), info))
    except WindtailError as error:
        raise ValueError(str(error)) from None


ScatterRows = Annotated[list[tuple[NonNegative, NonNegative, NonNegative, NonNegative]], Field(min_length=1)]
Scatter = Annotated[ScatterRows, BeforeValidator(_scatter_rows, json_schema_input_type=str | ScatterRows)]


class Site(Section):
    """The joint distribution of one-hour mean wind, Hs and Tp. With `wind` alone it is a site on land."""

    name: str = Field("site", min_length=1)
    """The site's name in the results. Left out, it is the file's."""
    source: str = ""
    """Where the numbers come from."""
    note: str = ""
    """A note for the report."""
    water_depth: Positive | None = None
    """Metres."""
    record_years: Positive | None = None
    """The length of the record that the site was fitted to."""
    height: Positive | Literal["hub"]
    """The height of the site's wind speeds in metres, or `hub`."""
    other_heights: list[Positive] = []
    """From `fit-site`: the record's further heights of wind. A study whose hub is much nearer to one is refused."""
    wind: WindDistribution | None = None
    """The distribution of wind speed."""
    hs: HsDistribution | None = None
    """The distribution of Hs given wind speed."""
    tp: TpDistribution | None = None
    """The distribution of Tp given wind speed and Hs."""
    tp_given_hs: TpGivenHs | None = None
    """The lognormal distribution of Tp given Hs alone: in place of `tp`, or beside it for two-dimensional contours."""
    tp_limits: TpLimits | None = None
    """The distribution of Tp is truncated to the seas that can occur. `{}` gives the usual limits, which the presets
    have, and `null` lifts them."""
    expected_tp: Parameter | None = None
    """Seconds, as a rising power of wind speed, for two-dimensional contours. Left out, it follows from `tp`."""
    scatter: Scatter | None = None
    """In place of the distributions: a table file, or rows, of bin centres (wind_speed, hs, tp) and probability."""
    warnings: list[SiteWarning] = []
    """Those of `fit-site`, which the plan and the report repeat."""
    resampled: list[Distributions] = []
    """From `fit-site`: `wind`, `hs` and `tp` again, each time fitted to years that were drawn from the record."""

    @field_validator("expected_tp")
    @classmethod
    def _invertible(cls, curve: DependenceFunction | None) -> DependenceFunction | None:
        if curve and not (curve.power and curve.power[1] > 0 and curve.power[2] > 0):
            raise ValueError("should be {power: [a, b, c]} with b and c above 0")
        return curve

    @model_validator(mode="after")
    def _complete(self) -> Self:
        periods = self.tp or self.tp_given_hs
        if self.scatter:
            if self.wind or self.hs or periods or self.expected_tp or self.tp_limits or self.resampled:
                raise ValueError("should have either scatter or the distributions of wind and waves, not both")
            total = sum(row[3] for row in self.scatter)
            if not 0.9 <= total <= 1.01:
                raise ValueError(f"scatter: the probabilities should add up to 1, not {total:.4g}")
        elif self.wind is None:
            raise ValueError("needs wind, or scatter")
        elif self.hs and not periods:
            raise ValueError("needs tp or tp_given_hs, since it has hs")
        elif not self.hs and (periods or self.expected_tp or self.tp_limits):
            raise ValueError("needs hs, since it has a distribution of Tp")
        elif any(bool(each.hs) != bool(self.hs) for each in self.resampled) or 0 < len(self.resampled) < 10:
            raise ValueError("resampled: should have at least 10 fits, of the site's own variables; or leave it out")
        elif self.hs:
            self._check_curves(self.wind, self.hs)
        return self

    def _check_curves(self, wind: WindDistribution, hs: HsDistribution) -> None:
        """Refuse curves that do not hold as far out as a long return period takes them."""
        speeds = wind.location + wind.scale * np.geomspace(1e-3, 20, 60) ** (1 / wind.shape)
        _require_positive({"hs.shape": hs.shape, "hs.scale": hs.scale}, speeds, "wind {:.3g} m/s")
        typical = hs.scale(speeds) + (hs.location(speeds) if hs.location else 0)
        if not 0 < typical.max() < 60:
            raise ValueError(f"hs: gives a typical Hs of {typical.max():.3g} m in the highest winds")
        curves: dict[str, DependenceFunction | None] = {}
        if self.tp:
            curves = {"tp.mean": self.tp.mean, "tp.variation": self.tp.variation}
            curves["tp.wind_effect.mean_wind"] = self.tp.wind_effect.mean_wind if self.tp.wind_effect else None
        if self.tp_given_hs:
            curves |= {f"tp_given_hs.{key}": curve for key, curve in self.tp_given_hs}
        _require_positive(curves, np.linspace(0.5, max(typical.max(), 0.5), 60), "Hs {:.3g} m")


def _require_positive(curves: dict[str, DependenceFunction | None], x: Floats, place: str) -> None:
    for key, curve in curves.items():
        if curve and not (fine := np.isfinite(curve(x)) & (curve(x) > 0)).all():
            at = x[~fine][0]
            raise ValueError(f"{key}: should be above 0, but is {curve(at):.3g} at {place.format(at)}")


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted((CONFIG / "sites").glob("*.yaml"))}


def read_site(choice: str | Path, folder: Path | None = None, published: bool = False) -> Site:
    """A preset by its name, a site file, or a scatter table. A path is relative to `folder`.

    With `published`, a preset is as its paper gives it, without limits.
    """
    known = presets()
    path = known.get(str(choice).lower()) or (folder or Path()) / Path(str(choice).replace("\\", "/")).expanduser()
    if not path.is_file():
        hint = f"{path} does not exist" if path.suffix else f"did you mean '{nearest(str(choice), known)[0]}'?"
        raise WindtailError(f"'{choice}' is neither a preset ({', '.join(known)}) nor a file; {hint}")
    is_table = path.suffix.lower() not in _YAML_SUFFIXES
    mapping = {"height": wind_height(path) or "hub", "scatter": path.name} if is_table else read_yaml(path)
    if not isinstance(mapping, dict):
        raise WindtailError(f"{path} is not a site file: it should have the keys height and wind")
    if published and str(choice).lower() in known:
        del mapping["tp_limits"]
    site = validated(Site, mapping, path.parent, str(path))
    defaults = {"name": path.stem, "source": path.name}
    return site.model_copy(update={key: defaults[key] for key in defaults.keys() - site.model_fields_set})


class ChangedSite(Section):
    """A preset or a site file, with the keys that are given in place of its own."""

    model_config = ConfigDict(extra="allow")

    like: str
    """In a study: a preset or a site file. Any other keys of a site beside it, such as `tp_limits`, replace its own."""


def _content(choice: Any, info: ValidationInfo) -> Any:
    if isinstance(choice, dict) and "like" in (changes := respelt(choice, Site | ChangedSite)):
        if not isinstance(like := changes.pop("like"), str | Path):
            raise ValueError("like: should be a preset or a site file")
        own = _content(like, info).model_dump(exclude_defaults=True)
        outdated = {key for changed in changes for key in _FOLLOWING.get(changed, ())}
        if isinstance(changes.get("tp_limits"), dict):
            changes["tp_limits"] = own.get("tp_limits", {}) | changes["tp_limits"]
        return {key: value for key, value in own.items() if key not in outdated} | changes
    if isinstance(choice, dict | Site):
        return choice
    if choice is None:
        raise ValueError(
            "is required. Add `site: my-site.yaml`, a file that `windtail fit-site` makes from your hindcast, or name "
            f"a North Sea preset ({', '.join(presets())})"
        )
    if not isinstance(choice, str | Path):
        raise ValueError(f"should be a preset ({', '.join(presets())}), a file, or the keys of a site")
    context = info.context or {}
    try:
        return read_site(choice, context.get("folder"), published=context.get("recipe") == "published")
    except WindtailError as error:
        raise ValueError(str(error)) from None


SiteChoice = Annotated[Site, BeforeValidator(_content, json_schema_input_type=str | Site | ChangedSite)]
"""A preset's name, a file or the keys of a site. A validated study holds the content."""
