"""What all sections of a study share."""

import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from windtail.core.runs import LARGEST_SEED
from windtail.core.variables import VARIABLES


class Section(BaseModel):
    """A block of keys. An unknown key is an error, and a key's docstring is its entry in the reference."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def beside_study(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return (folder / Path(os.path.expandvars(str(path)).replace("\\", "/")).expanduser()).absolute()


def _existing(path: Path) -> Path:
    if not path.exists():
        raise ValueError(f"{path} does not exist (paths are relative to the study file)")
    return path


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def lowest_first(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] > limits[1]:
        raise ValueError("should be [lowest, highest]")
    return limits


StudyPath = Annotated[Path, AfterValidator(beside_study)]
ExistingPath = Annotated[StudyPath, AfterValidator(_existing)]
Number = Annotated[float, BeforeValidator(_not_a_flag)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_a_flag)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_not_a_flag)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_a_flag)]
# The limits on size are far above any real study's. They turn a slip into a message before it takes memory or time.
DAY = 86_400
_HIGHEST = {variable.name: variable.highest for variable in VARIABLES}
Duration = Annotated[Number, Field(ge=0.1, le=DAY)]
Transient = Annotated[NonNegative, Field(le=DAY)]
RunCount = Annotated[Count, Field(le=1_000_000)]
WindSpeed = Annotated[NonNegative, Field(le=_HIGHEST["wind_speed"])]
WaveHeight = Annotated[NonNegative, Field(le=_HIGHEST["hs"])]
WavePeriod = Annotated[Positive, Field(le=_HIGHEST["tp"])]
Extent = Annotated[Positive, Field(ge=0.01, le=2000)]
"""Of a turbine or its wind grid, in metres."""
Seed = Annotated[int, Field(ge=1, le=LARGEST_SEED), BeforeValidator(_not_a_flag)]
