"""From a study file to validated studies: the study itself, and one for each of its variants."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from windtail.config.loading.validation import respelt, validated
from windtail.config.study import Study
from windtail.core.errors import WindtailError
from windtail.io.yaml_files import read_yaml

BASE_VARIANT = "base"
_TABLE = ": simulation.turbulence"
"""A variant's table replaces the study's: merged, the two would make a third."""
_SHARED_BY_VARIANTS = ("name", "variants", "acknowledge", "execution", "cluster")


def load_variants(path: Path | str) -> dict[str, Study]:
    """Each variant by name, the reference first. A study without variants is the one variant `base`."""
    return variants_from(read_study(path), Path(path).parent, str(path))


def read_study(path: Path | str) -> dict[str, Any]:
    """The keys of a study file, not yet validated. `name` defaults to the file's."""
    mapping = read_yaml(Path(path))
    if not isinstance(mapping, dict):
        raise WindtailError(f"{path} is not a study: it should have the keys site, turbine, responses and methods")
    stem = re.sub(r"[^\w .+-]+", "_", _composed(Path(path).stem))[:100].strip(" ._+-")
    mapping = respelt(mapping, Study)
    name = mapping.get("name", stem or "study")
    return mapping | {"name": _composed(name) if isinstance(name, str) else name}


def _composed(name: str) -> str:
    """A name in plain characters. macOS stores accents apart, and pasted text has spaces that do not break."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ")


def study_from(mapping: Mapping[str, Any], folder: Path | str, origin: str = "study") -> Study:
    """Validate the keys of a study whose paths are relative to `folder`. Errors start with `origin`."""
    study = validated(Study, _tidied(mapping), Path(folder).absolute(), origin)
    names = [site.name for site in study.site]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise WindtailError(f"{origin}: site: two sites are called '{repeated[0]}'; give each its own `name`")
    return study


def variants_from(mapping: Mapping[str, Any], folder: Path | str, origin: str = "study") -> dict[str, Study]:
    mapping = _tidied(mapping)
    study = study_from(mapping, folder, origin)
    variants = {}
    for name, changes in study.variants.items():
        if not name.strip():
            raise WindtailError(f"{origin}: variants: each variant needs a name")
        changes = respelt(changes, Study)
        if shared := [key for key in _SHARED_BY_VARIANTS if key in changes]:
            raise WindtailError(f"{origin}: variants.{name}.{shared[0]}: is the same for all variants; set it above")
        where = f"{origin}, variant '{name}'"
        variants[name] = study_from(_changed(mapping, changes, where), folder, where)
    return variants or {BASE_VARIANT: study}


def _tidied(mapping: Mapping[str, Any]) -> dict[str, Any]:
    """The study without its null blocks. One whose keys are all commented out reads as null, and means an empty one."""
    optional = {key for key, field in Study.model_fields.items() if not field.is_required()}
    tidy = {
        key: value for key, value in respelt(dict(mapping), Study).items() if value is not None or key not in optional
    }
    for key in ("variants", "methods"):
        if isinstance(tidy.get(key), dict):
            tidy[key] = {name: {} if block is None else block for name, block in tidy[key].items()}
    return {"name": "study", "site": None} | tidy


def _changed(mapping: dict[str, Any], changes: dict[str, Any], where: str) -> dict[str, Any]:
    """The study with a variant's changes. A site, and a solver of another kind, replace the study's whole."""
    base = dict(mapping)
    solver, new_solver = base.get("solver"), changes.get("solver")
    if solver and isinstance(new_solver, dict) and new_solver.get("kind", solver["kind"]) != solver["kind"]:
        del base["solver"]
    if changes.get("site") is not None:
        del base["site"]
    return _merged(base, changes, f"{where}: ")


def _merged(base: dict[str, Any], changes: dict[str, Any], where: str) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        if value is None:
            if key not in base:
                raise WindtailError(f"{where}{key}: null removes a key, but the study does not set this one")
            del merged[key]
        elif isinstance(value, dict) and isinstance(base.get(key), dict) and not f"{where}{key}".endswith(_TABLE):
            merged[key] = _merged(base[key], value, f"{where}{key}.")
        else:
            merged[key] = value
    return merged
