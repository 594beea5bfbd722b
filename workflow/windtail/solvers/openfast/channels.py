"""The channels that every run writes, and the module whose output list takes each."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from windtail.core.errors import WindtailError, nearest
from windtail.core.series import Series, find_channel
from windtail.solvers.openfast.model import OpenfastModel
from windtail.solvers.outputs.labels import distinct

# The first pattern that fits decides. They follow the modules' lists of valid names in OpenFAST 5.
_PATTERNS = {
    "BeamDyn": r"B\d(Root[FM][xyz]r$|RootAppl|Tip[TR][DVA][xyz][rgl]$|N\d([DP]?[FM]|[TR][DVA])[xyz][lrg]$)",
    "ServoDyn": r"Gen(Pwr|Tq)$|BlPitch[CM]|BlPRateC|BlAirFlC|BlFlap|HSSBrTqC|YawMom|[BNTS]StC\d",
    "InflowWind": r"Wind(\d|Disk|Hub|Meas)",
    "SeaState": r"Wave\dEl|F(Vel|Acc|AccMCF|DynP)\d",
    "SubDyn": r"(React|Intf\d*|RB)[A-Z]+ss$|M\dN\d+([FM][KM][xyz]e|[TR]A[xyz]e|RD[xyz]e|TD[xyz]ss)$|SSqm",
    "HydroDyn": r"Hydro[FM]|PRP|J\d|M\dN\d|B\d(Add|ADOF|HdS|Rdt|Wvs|Surge|Sway|Heave|Roll$|Yaw$|[TR][VA][xyz]i)",
    "AeroDyn": r"Rt[A-Z]|B\d(N\d|Aero|Fld|Azimuth|Pitch)|TwN\d|DBEMTau|Hb[FM]b|Nc[FM][bdxyz]|TF(Alpha|Mach|Re|[FMVS])",
    "MoorDyn": r"(Fair|Anch)Ten\d|(L|Line|Con|P|Point|R|Rod|Body)\d+[A-Z]",
    "ElastoDyn": (
        r"Azimuth|Bl?d?P(itch|Acc|Rate)|d?OmegaYF|Gen(Accel|Speed)|HSS|LSS|(IP|OoP|Ptch|Roll|Twst)Defl|PtchPM|NacYaw"
        r"|NcIMU|Ptfm|Q(D2?)?_|[RT]Frl|Root|Rot[A-Z]|Spn\d|TailFurl|Teet|Tip|TTDsp|TwHt\d|Twr(Bs|Clrnc|Tp)|Yaw"
    ),
}
_NODAL = re.compile(r"A?B\dN\d{3}", re.IGNORECASE)
_SOLVER_OWN = ("ConvIter", "ConvError", "NumUJac")
_BINARY_NAME = 10  # characters
_LOADS = ("Fx", "Fy", "Fz", "Mx", "My", "Mz")
PLATFORM_MOTIONS = ("Surge", "Sway", "Heave", "Roll", "Pitch", "Yaw")


def is_nodal(channel: str) -> bool:
    return bool(_NODAL.match(channel))


def root_channels(model: OpenfastModel, load: str) -> list[str]:
    """One load, such as `My`, at the root of each blade, in the frame that pitches with it."""
    return [f"B{n}Root{load}r" if "BeamDyn" in model.modules else f"Root{load}b{n}" for n in model.blades]


def default_channels(model: OpenfastModel) -> list[str]:
    channels = ["Wind1VelX", "RotSpeed", "BldPitch1"]
    for load in _LOADS:
        channels += root_channels(model, load)
    channels += [f"TwrBs{load}t" for load in _LOADS]
    channels += [*(f"YawBr{load}p" for load in _LOADS), "YawBrTAxp", "YawBrTAyp"]
    channels += ["RotThrust", "RotTorq", "LSSTipMys", "LSSTipMzs"]
    if "BeamDyn" not in model.modules:  # ElastoDyn does not know where BeamDyn's tips are
        channels += [f"{tip}{blade}" for tip in ("TipDxc", "TipClrnc") for blade in model.blades]
    if "ServoDyn" in model.modules:
        channels.append("GenPwr")
    if model.sea:
        channels.append("Wave1Elev")
    if model.has_mudline:  # the sign makes a reaction a load, like those at the tower base
        channels += [f"-React{load.upper()}ss" for load in _LOADS]
    if model.floats:
        channels += [f"Ptfm{motion}" for motion in PLATFORM_MOTIONS]
    if model.mooring_lines and model.modules["MoorDyn"].output_lists:
        channels += [f"FairTen{line}" for line in range(1, model.mooring_lines + 1)]
    return channels


def listed_channels(model: OpenfastModel) -> list[str]:
    """What the model's own output lists ask for, by the names that the output gives them."""
    listed = []
    for module, file in model.modules.items():
        prefixes = [f"B{blade}" for blade in model.blades] if module == "BeamDyn" else [""]
        listed += [prefix + channel for prefix in prefixes for channel in file.channels]
    return listed


def known_channels(model: OpenfastModel) -> list[str]:
    return [*default_channels(model), *listed_channels(model)]


def place_channels(model: OpenfastModel, wanted: Iterable[str]) -> dict[str, list[str]]:
    """The channels to add to each module's output list. Nodal channels are noted under no module."""
    written = {channel.lower() for channel in (*listed_channels(model), *_SOLVER_OWN)}
    placed: dict[str, list[str]] = {}
    for channel in dict.fromkeys([*default_channels(model), *map(_without_number, wanted)]):
        if is_nodal(channel):
            placed.setdefault("", []).append(channel)
        elif channel.lower() not in written and not ("MAP" in model.modules and "[" in channel):
            module = _module_of(channel, model)
            placed.setdefault(module, []).append(channel[2:] if module == "BeamDyn" else channel)
    return placed


def _without_number(channel: str) -> str:
    """`NAME#2` is the second channel that OpenFAST writes as NAME."""
    return channel.partition("#")[0]


def needs_text_output(model: OpenfastModel, wanted: Iterable[str]) -> bool:
    """Whether a wanted channel would be lost or confused in the unpacked binary file, which cuts names short."""
    names = {_without_number(channel).lower() for channel in wanted}
    cut = {name[:_BINARY_NAME].lower() for name in (*listed_channels(model), *names) if len(name) > _BINARY_NAME}
    return any(name[:_BINARY_NAME] in cut for name in names)


def _module_of(channel: str, model: OpenfastModel) -> str:
    name = re.sub(r"^[-_]", "", channel) if re.fullmatch(r"-?\w+", channel, re.ASCII) else ""
    fitting = [module for module, pattern in _PATTERNS.items() if re.match(pattern, name, re.IGNORECASE)]
    module = model.aliases.get(fitting[0], fitting[0]) if fitting else None
    if module is None or (module == "BeamDyn" and name != channel):
        problem = "belongs to no module that windtail knows of; if it is right, add it to the model's output list"
    elif module not in model.modules:
        problem = f"comes from {module}, which the model does not use"
    elif not model.modules[module].output_lists:
        problem = f"cannot be added, since {model.modules[module].name} has no output list that ends in END"
    else:
        return module
    raise channel_error(channel, problem, known_channels(model))


def channel_error(channel: str, problem: str, known: Sequence[str]) -> WindtailError:
    others = [name for name in known if name.lower() != channel.lower()]
    return WindtailError(f"the channel '{channel}' {problem}. The nearest are: {', '.join(nearest(channel, others))}")


def valid_channels(series: Series, wanted: Iterable[str]) -> Series:
    """The series without the zeros that some modules write for an unknown name."""
    rows = [row for row, name in enumerate(series.names) if "invalid" not in (series.units[row] + name).lower()]
    # OpenFAST's names ignore letter case, so channels of one name all take the spelling of the first.
    spellings: dict[str, str] = {}
    plain = (_without_number(series.names[row]) for row in rows)
    names = distinct([spellings.setdefault(name.lower(), name) for name in plain])
    for channel in wanted:
        if find_channel(channel, names) is None:
            raise channel_error(channel, "is not one that OpenFAST writes for this model", names)
    return replace(series, names=names, units=tuple(series.units[row] for row in rows), values=series.values[rows])
