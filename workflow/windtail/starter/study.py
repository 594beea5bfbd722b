"""A first study: the demo, or one that is filled in from the user's OpenFAST model."""

import json
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from windtail.config.methods import AdaptiveSettings, SubsetSettings
from windtail.config.simulation import Simulation
from windtail.config.site import presets
from windtail.config.solvers import OpenfastSettings
from windtail.config.turbine import Turbine
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.paths import CONFIG, TEMPLATES
from windtail.solvers.openfast import installed
from windtail.solvers.openfast.audit.computed import locked_by
from windtail.solvers.openfast.audit.findings import audit, site_conditions, why_not_rosco
from windtail.solvers.openfast.channels import listed_channels, root_channels, tension_channels
from windtail.solvers.openfast.decks import Decks
from windtail.solvers.openfast.files.references import loads_controller
from windtail.solvers.openfast.initial_state import rosco_wind_speeds
from windtail.solvers.openfast.model import OpenfastModel
from windtail.solvers.openfast.model_defaults import FLOATER_TRANSIENT
from windtail.solvers.templating import Template

_USUAL_SPEEDS = (3.0, 11.0, 25.0)
_MOST_LISTED = 12


class Starter(NamedTuple):
    path: Path
    to_check: list[str]
    """What the model does not say."""
    findings: list[Notice]
    """What the audit finds in the model."""


def write_study(folder: Path, model: Path | None) -> Starter:
    """Write a new study. Nothing is ever overwritten."""
    path = folder / "study.yaml"
    to_check: dict[str, str] = {}
    findings: list[Notice] = []
    if model is None:
        text = (CONFIG / "config.yaml").read_text(encoding="utf-8")
    else:
        text, to_check, findings = _study_of(OpenfastModel.from_file(model), folder.resolve())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with open(path, "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        if os.path.lexists(path):
            raise WindtailError(f"{path} exists already and was left as it is; choose another folder") from None
        raise WindtailError(f"{path} cannot be written: {error.strerror}") from None
    return Starter(path, [f"{key}: {remark}" for key, remark in to_check.items()], findings)


def _study_of(model: OpenfastModel, folder: Path) -> tuple[str, dict[str, str], list[Notice]]:
    speeds = rosco_wind_speeds(model)
    cut_in, rated, cut_out = (round(speed, 1) for speed in speeds or _USUAL_SPEEDS)
    to_check = _open_questions(model, speeds is not None)
    transient = FLOATER_TRANSIENT if model.floats else 60
    try:
        turbine = Turbine(hub_height=model.hub_height, cut_in=cut_in, rated=rated, cut_out=cut_out)
        findings = _findings(model, turbine, Simulation(transient=transient))
    except (WindtailError, ValidationError) as error:  # the study is still the place to mend it
        findings = []
        to_check["model"] = f"it could not be audited, since its decks cannot be made as it is: {error}"
    listed = [channel for channel in dict.fromkeys(listed_channels(model)) if channel.isascii()]
    variables = {
        "name": re.sub(r"[^A-Za-z0-9._+-]+", "-", model.path.stem).strip("._+-")[:80] or "study",
        "summary": _summary(model),
        "model": json.dumps(_path_from(folder, model.path), ensure_ascii=False),
        "hub_height": model.hub_height,
        "cut_in": cut_in,
        "rated": rated,
        "cut_out": cut_out,
        "water_depth": model.water_depth,
        "transient": transient,
        "warnings": [notice for notice in findings if notice.level == "warning"],
        "offers_rosco": "controller" in to_check and not why_not_rosco(model),
        "lacks_stretching": model.sea is not None and model.layout < 4 and not model.floats,
        "responses": _responses(model),
        "budgets": {"subset": SubsetSettings().budget, "adaptive": AdaptiveSettings().budget},
        "listed": ", ".join(listed[:_MOST_LISTED]) + (", ..." if len(listed) > _MOST_LISTED else ""),
        "check": {key: " ".join(remark.split()) for key, remark in to_check.items()},
    }
    if variables["name"] == "store":
        variables["name"] = "study"
    return Template.read(TEMPLATES / "study.yaml.j2").render(variables), to_check, findings


def _findings(model: OpenfastModel, turbine: Turbine, simulation: Simulation) -> list[Notice]:
    decks = Decks(OpenfastSettings(kind="openfast", model=model.path, controller=None), turbine, simulation)
    return [finding.notice for finding in audit(decks, site_conditions(turbine, bool(model.water_depth)))]


def _controller_question(model: OpenfastModel) -> str:
    servodyn = model.modules.get("ServoDyn")
    if servodyn is None or not loads_controller(servodyn):
        return ""
    library, reason = installed.find_controller(model.controller, os.environ), why_not_rosco(model)
    if reason and model.controller == installed.ROSCO:
        return f"the model is for ROSCO, but {reason}: correct that, or give another library in solver.controller"
    if reason and not library:
        return (
            f"the controller library {model.controller} does not exist: build it, and give its path in "
            f"solver.controller. ROSCO cannot take its place, since {reason}"
        )
    return "" if library else str(installed.missing_controller(model.controller))


def _open_questions(model: OpenfastModel, knows_speeds: bool) -> dict[str, str]:
    other = f"or name a North Sea preset ({', '.join(presets())})" if model.sea else "or take the wind of an IEC class"
    to_check = {"site": f"give yours, which `windtail fit-site` makes from a hindcast, {other}"}
    if not knows_speeds:
        to_check["turbine"] = "cut_in, rated and cut_out are guesses, since the model has no ROSCO tuning to read"
    if question := _controller_question(model):
        to_check["controller"] = question
    if model.floats and not tension_channels(model):
        to_check["responses"] = "no mooring tension is listed, since they are found only in MoorDyn's tables"
    elif model.sea and not model.floats and not model.has_mudline:
        to_check["responses"] = "no mudline load is listed, since the model has no SubDyn foundation"
    to_check["turbulence"] = "class B is a guess"
    return to_check


def _summary(model: OpenfastModel) -> str:
    support = "on land" if model.sea is None else "floating" if model.floats else "fixed to the seabed"
    blades = "BeamDyn" if "BeamDyn" in model.modules else "ElastoDyn"
    return f"OpenFAST {model.layout_name}, a {2 * model.rotor_radius:.0f} m rotor with {blades} blades, {support}"


def _responses(model: OpenfastModel) -> dict[str, str]:
    """The responses that suit the model, each as a line of YAML."""
    responses = {
        "blade flap": _response(root_channels(model, "My"), "abs", "MN-m"),
        "blade edge": _response(root_channels(model, "Mx"), "abs", "MN-m"),
        "tower base": _response(["TwrBsMxt", "TwrBsMyt"], "max", "MN-m", "resultant"),
    }
    if not locked_by(model, "YawBrTAxp"):  # no response may be constant
        responses["nacelle acceleration"] = _response(["YawBrTAxp"], "abs")
    if model.has_mudline:
        responses["mudline moment"] = _response(["-ReactMXss", "-ReactMYss"], "max", "MN-m", "resultant")
        responses["mudline shear"] = _response(["-ReactFXss", "-ReactFYss"], "max", "MN", "resultant")
    if model.floats:
        free = (motion for motion in ("Surge", "Heave", "Pitch") if not locked_by(model, f"Ptfm{motion}"))
        responses |= {f"platform {motion.lower()}": _response([f"Ptfm{motion}"], "abs") for motion in free}
    if (tensions := tension_channels(model)) and not locked_by(model, tensions[0]):
        responses["mooring tension"] = _response(tensions, "max", "MN")
    return responses


def _response(channels: list[str], extreme: str, unit: str | None = None, joined_by: str = "worst_of") -> str:
    keys: dict[str, Any] = {joined_by: f"[{', '.join(channels)}]"} if len(channels) > 1 else {"channel": channels[0]}
    keys |= {"extreme": extreme, "unit": unit}
    return f"{{{', '.join(f'{key}: {value}' for key, value in keys.items() if value)}}}"


def _path_from(folder: Path, model: Path) -> str:
    """The model's path for the study: relative where the two are near enough to be moved together."""
    relative = os.path.relpath(model, folder)
    return relative if relative.count("../") <= 2 and os.path.commonpath([folder, model]) != os.sep else str(model)
