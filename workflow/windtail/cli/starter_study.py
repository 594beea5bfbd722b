"""A first study: the demo, or one that is filled in from the user's OpenFAST model."""

import json
import os
import re
from pathlib import Path
from typing import Any

from windtail.core.errors import WindtailError
from windtail.core.paths import CONFIG, TEMPLATES
from windtail.solvers.openfast import installed, notices
from windtail.solvers.openfast.channels import listed_channels, root_channels
from windtail.solvers.openfast.files.library import Library, settled
from windtail.solvers.openfast.files.references import loads_controller
from windtail.solvers.openfast.files.tree import Assembler
from windtail.solvers.openfast.initial_state import rosco_wind_speeds
from windtail.solvers.openfast.model import OpenfastModel
from windtail.solvers.templating import Template

_USUAL_SPEEDS = (3.0, 11.0, 25.0)
_MOST_LISTED = 12


def write_study(folder: Path, model: Path | None) -> tuple[Path, list[str]]:
    """The new file, and what the user must check in it. Nothing is ever overwritten."""
    path = folder / "study.yaml"
    to_check: dict[str, str] = {}
    if model is None:
        text = (CONFIG / "config.yaml").read_text(encoding="utf-8")
    else:
        text, to_check = _study_of(_read_model(model), folder.resolve())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with open(path, "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        if os.path.lexists(path):
            raise WindtailError(f"{path} exists already and was left as it is; choose another folder") from None
        raise WindtailError(f"{path} cannot be written: {error.strerror}") from None
    return path, [f"{key}: {remark}" for key, remark in to_check.items()]


def _read_model(path: Path) -> OpenfastModel:
    if not path.exists():
        raise WindtailError(f"the model {path} does not exist")
    path = settled(path.absolute())
    return OpenfastModel.read(path, Assembler(Library(), path.parent), [], {})


def _study_of(model: OpenfastModel, folder: Path) -> tuple[str, dict[str, str]]:
    speeds = rosco_wind_speeds(model)
    cut_in, rated, cut_out = (round(speed, 1) for speed in speeds or _USUAL_SPEEDS)
    to_check = _open_questions(model, speeds is not None)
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
        "transient": 2 * notices.FLOATER_TRANSIENT if model.floats else 60,
        "offers_stretching": model.sea is not None and model.layout >= 4 and not model.floats,
        "responses": _responses(model),
        "listed": ", ".join(listed[:_MOST_LISTED]) + (", ..." if len(listed) > _MOST_LISTED else ""),
        "check": {key: " ".join(remark.split()) for key, remark in to_check.items()},
    }
    if variables["name"] == "store":
        variables["name"] = "study"
    return Template.read(TEMPLATES / "study.yaml.j2").render(variables), to_check


def _open_questions(model: OpenfastModel, knows_speeds: bool) -> dict[str, str]:
    stand_in = "a North Sea preset" if model.sea else "an IEC class II wind"
    to_check = {"site": f"{stand_in} stands in for yours; `windtail fit-site` makes a site file from a hindcast"}
    if not knows_speeds:
        to_check["turbine"] = "cut_in, rated and cut_out are guesses, since the model has no ROSCO tuning to read"
    servodyn = model.modules.get("ServoDyn")
    if servodyn and loads_controller(servodyn) and not installed.find_controller(model.controller, os.environ):
        to_check["controller"] = str(installed.missing_controller(model.controller))
    if warnings := [f"{notice.text} {notice.advice}" for notice in notices.model_notices(model)]:
        to_check["model"] = " ".join(warnings)
    if model.floats and not _has_tensions(model):
        to_check["responses"] = "no mooring tension is listed, since they are found only in MoorDyn's tables"
    elif model.sea and not model.floats and not model.has_mudline:
        to_check["responses"] = "no mudline load is listed, since the model has no SubDyn foundation"
    to_check["turbulence"] = "class B is a guess"
    return to_check


def _summary(model: OpenfastModel) -> str:
    support = "on land" if model.sea is None else "floating" if model.floats else "fixed to the seabed"
    blades = "BeamDyn" if "BeamDyn" in model.modules else "ElastoDyn"
    return f"OpenFAST {model.layout_name}, a {2 * model.rotor_radius:.0f} m rotor with {blades} blades, {support}"


def _has_tensions(model: OpenfastModel) -> bool:
    return bool(model.mooring_lines and model.modules["MoorDyn"].output_lists)


def _responses(model: OpenfastModel) -> dict[str, str]:
    """The responses that suit the model, each as a line of YAML."""
    responses = {
        "blade flap": _response(root_channels(model, "My"), "abs", "MN-m"),
        "blade edge": _response(root_channels(model, "Mx"), "abs", "MN-m"),
        "tower base": _response(["TwrBsMxt", "TwrBsMyt"], "max", "MN-m", "resultant"),
        "nacelle acceleration": _response(["YawBrTAxp"], "abs"),
    }
    if model.has_mudline:
        responses["mudline moment"] = _response(["-ReactMXss", "-ReactMYss"], "max", "MN-m", "resultant")
        responses["mudline shear"] = _response(["-ReactFXss", "-ReactFYss"], "max", "MN", "resultant")
    if model.floats:
        responses |= {
            f"platform {motion.lower()}": _response([f"Ptfm{motion}"], "abs") for motion in _free_motions(model)
        }
    if _has_tensions(model):
        lines = [f"FairTen{line}" for line in range(1, model.mooring_lines + 1)]
        responses["mooring tension"] = _response(lines, "max", "MN")
    return responses


def _free_motions(model: OpenfastModel) -> list[str]:
    """The platform's free motions. A locked one is constant, which no response may be."""
    switches = {"Surge": "PtfmSgDOF", "Heave": "PtfmHvDOF", "Pitch": "PtfmPDOF"}
    return [motion for motion, switch in switches.items() if model.modules["ElastoDyn"].flag(switch)]


def _response(channels: list[str], extreme: str, unit: str | None = None, joined_by: str = "worst_of") -> str:
    keys: dict[str, Any] = {joined_by: f"[{', '.join(channels)}]"} if len(channels) > 1 else {"channel": channels[0]}
    keys |= {"extreme": extreme, "unit": unit}
    return f"{{{', '.join(f'{key}: {value}' for key, value in keys.items() if value)}}}"


def _path_from(folder: Path, model: Path) -> str:
    """The model's path for the study: relative where the two are near enough to be moved together."""
    relative = os.path.relpath(model, folder)
    return relative if relative.count("../") <= 2 and os.path.commonpath([folder, model]) != os.sep else str(model)
