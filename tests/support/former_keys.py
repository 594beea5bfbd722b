"""The keys with which the changelog says that a study of an earlier release keeps its runs and its values."""

import shutil

import yaml

FORMER_AXES = {"hs": [0.5, 30.5, 1], "tp": [2, 40, 2]}
_FORMER_WAVES = {"stretching": "none", "second_order": False, "limit_breaking": False}


def with_former_keys(study):
    study = study | {"site": {"like": study["site"], "tp_limits": None}}
    if study["solver"]["kind"] == "openfast":  # the commands that were released either give it or do not use it
        study["simulation"] = {"turbulence": 0.15} | _FORMER_WAVES | study["simulation"]
    if study["solver"]["kind"] == "command":
        study["simulation"] = {"limit_breaking": False} | study.get("simulation", {})
    if study["solver"].get("output_step", 0) > 0.1:
        study["acknowledge"] = ["coarse-output"]
    if dlc := study["methods"].get("dlc"):
        study["methods"] = study["methods"] | {"dlc": dlc | {"pitch_rates": {"emergency": 8, "normal": 2}}}
    for key in {"flta", "slta", "superposition"} & set(study["methods"]):
        inherited = key == "slta" and "flta" in study["methods"]
        study["methods"] = study["methods"] | {key: ({} if inherited else FORMER_AXES) | (study["methods"][key] or {})}
    return study


def copy_released(source, folder, **options):
    """Copy a folder that a release wrote, and upgrade its studies as their user would."""
    shutil.copytree(source, folder, dirs_exist_ok=True, **options)
    for path in folder.glob("*.yaml"):
        path.write_text(yaml.safe_dump(with_former_keys(yaml.safe_load(path.read_text())), sort_keys=False))
    return folder
