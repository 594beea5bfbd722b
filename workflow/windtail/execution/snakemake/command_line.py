"""What Snakemake's command line and `config` mean here: which study is meant, and which flags cannot be obeyed.

windtail reads the study's file itself, since its paths are relative to it.
"""

import os
import sys
from pathlib import Path
from typing import Any

import yaml

from windtail.config.study import Study
from windtail.core import paths
from windtail.core.errors import WindtailError
from windtail.execution.snakemake.invocation import Invocation
from windtail.execution.snakemake.start import ALLOW_FAILED_VARIABLE, STUDY_VARIABLE

_KEYS = {"study", "allow_failed"}


def study_file(invocation: Invocation, config: dict[str, Any]) -> Path:
    if not invocation.is_own:
        return _file_of_module(invocation, config)
    if unknown := invocation.config_given.keys() - _KEYS:
        raise WindtailError(f"--config {min(unknown)}: set this in the study; only allow_failed can be given here")
    given = [Path(str(config["study"]))] if "study" in config else invocation.config_files_given
    if STUDY_VARIABLE in os.environ:
        given.append(Path(os.environ[STUDY_VARIABLE]))
    return _only(given) if given else paths.CONFIG / "config.yaml"


def allows_failed(invocation: Invocation, config: dict[str, Any]) -> bool:
    config = config | invocation.config_given
    return str(config.get("allow_failed", ALLOW_FAILED_VARIABLE in os.environ)).lower() in ("true", "1")


def _only(files: list[Path]) -> Path:
    if len(files) > 1:
        raise WindtailError("give one study: a second file would not be merged into it")
    return files[0]


def _file_of_module(invocation: Invocation, config: dict[str, Any]) -> Path:
    """A change that the Snakefile or --config made to the study's keys would be ignored, so it is refused."""
    settings = {key: value for key, value in config.items() if key not in _KEYS}
    if "study" in config:
        if beside := settings.keys() & Study.model_fields.keys():
            raise WindtailError(f"the module's config has `{min(beside)}` beside `study`: set it in the study's file")
        return Path(str(config["study"]))
    if files := invocation.config_files_given or invocation.config_files:
        # With --configfile, `config` still has the rest of the `configfile:` that it replaces.
        merged: dict[str, Any] = {}
        for file in [*invocation.config_files, *files]:
            merged = _merged(merged, yaml.safe_load(file.read_bytes()))
        if settings in ({}, merged):
            return _only(files)
    raise WindtailError(
        "the module's config is not a study file as it stands. Give it the `configfile:` unchanged, or name the "
        'study with `config: {"study": "study.yaml"}`.'
    )


def _merged(earlier: Any, later: Any) -> Any:
    if isinstance(earlier, dict) and isinstance(later, dict):
        return earlier | {key: _merged(earlier.get(key), value) for key, value in later.items()}
    return later


def check_deployment(invocation: Invocation) -> None:
    """In a user's workflow, the flag is for the user's own rules."""
    if methods := invocation.deployment_methods:
        reason = (
            f"windtail's rules cannot use --sdm {methods[0]}, since the solver's version must be known before any "
            "job starts. Activate the solver's environment first, or load it in cluster.setup."
        )
        if invocation.is_own:
            raise WindtailError(reason)
        print(f"Note: {reason}", file=sys.stderr)


def check_forcing(invocation: Invocation, is_current: bool) -> None:
    how = "To repeat them, start in a new folder, or change a command solver's solver.version."
    for rule, name in invocation.own_rules().items():
        if name == "simulate" and rule in invocation.forced:
            raise WindtailError(f"--forcerun {rule} would do nothing, since stored runs are never made again. {how}")
    if invocation.is_touch and not is_current:
        raise WindtailError("--touch would pass missing or outdated results for current ones. Run the study instead.")
    if invocation.forces_all and not (invocation.is_touch or invocation.is_query):
        print(f"Note: --forceall repeats the analysis, and keeps the stored runs. {how}", file=sys.stderr)
