"""The output channels of an OpenFAST run: the module that has each name, and those that every run writes."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain

from windtail.core.errors import WindtailError, nearest
from windtail.core.series import Series, find_channel
from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.model import OpenfastModel
from windtail.solvers.outputs import distinct

_LISTED = ("ElastoDyn", "ServoDyn", "InflowWind", "SeaState", "HydroDyn", "Morison", "AeroDyn", "BeamDyn")
_MOTION = r"[TR][DVA][xyz]"
# The families of names that openfast_io lacks or abridges, from the modules' own routines.
_FAMILIES = {
    "ElastoDyn": r"BldP(Acc|Rate)[123]",
    "ServoDyn": r"BlP(itchM|RateC)[123]",
    "AeroDyn": r"Nc[FM](d[xyz]|[xyz]i)",
    "BeamDyn": r"B[123]RootApplied[FM][xyz][gr]",
    "HydroDyn": r"B[1-9]ADOF[1-9]\d?(D|V|A|Add|HdS|Rdt|Wvs)",
    "SubDyn": (
        rf"M(0?[1-9]|[1-9]\d)N[1-9]([FM][KM][xyz]e|(TA|RA|RD)[xyz]e|TD[xyz]ss)|SSqmd{{0,2}}(0[1-9]|[1-9]\d)"
        rf"|React[FM][xyz]ss|RB{_MOTION}ss|Intf[1-9]?(([FM]|[TR][DA])[xyz]ss|[TR]D[xyz]e)"
    ),
    "ExtPtfm": r"(Intrf|Extrn|InpF_)[FM][xyz]|WavElev|CB([DVAF]|(Q|QD|F)_)\d+",
    "SoilDyn": r"Sld[1-9]([FM]|[TR]D)[xyz]g",
    "FEAMooring": r"(Fair|Anch)T([1-9]|10)",
    "MoorDyn": (r"(Fair|Anch)Ten\d+|[LPCRB][a-z]*\d+([a-z]+\d+|N[AB])?((P|R|R?V|R?A|F|M)[xyz]|T(en)?[AB]?|Sub)"),
}
MEMBER_END = re.compile(r"M([1-9]\d*)J[12][FM][KM][xyz]e", re.IGNORECASE)
"""The loads that SubDyn writes with OutAll, and that no output list can name."""
# The channels of a numbered point, and the keyword that says how many points the module has.
_COUNTED = (
    ("ElastoDyn", r"TwHt(\d)", "NTwGages"),
    ("ElastoDyn", r"Spn(\d)", "NBlGages"),
    ("AeroDyn", r"B\dN(\d)", "NBlOuts"),
    ("AeroDyn", r"TwN(\d)", "NTwOuts"),
    ("BeamDyn", r"B\dN(\d)", "NNodeOuts"),
    ("InflowWind", r"Wind([2-9])", "NWindVel"),
    ("SeaState", r"Wave([2-9])", "NWaveElev"),
    ("SeaState", r"F(?:Vel|Acc|AccMCF|DynP)(\d)", "NWaveKin"),
    ("HydroDyn", r"M(\d)N", "NMOutputs"),
    ("HydroDyn", r"J(\d)", "NJOutputs"),
    ("SubDyn", r"M(\d+)N", "NMOutputs"),
    ("SubDyn", r"M(\d+)J", "NMembers"),
)
_PITCH = re.compile(r"B([123])Pitch", re.IGNORECASE)
_NODAL = re.compile(r"A?B\dN\d{3}", re.IGNORECASE)
_SOLVER_OWN = ("ConvIter", "ConvError", "NumUJac")
_BINARY_NAME = 10  # characters
_LOADS = ("Fx", "Fy", "Fz", "Mx", "My", "Mz")
PLATFORM_MOTIONS = ("Surge", "Sway", "Heave", "Roll", "Pitch", "Yaw")


@cache
def listed_names() -> dict[str, list[str]]:
    """By module, with BeamDyn's as the output has them."""
    from openfast_io.FAST_vars_out import FstOutput

    names = {module: [name.strip() for name in FstOutput[module]] for module in _LISTED}
    names["HydroDyn"] += names.pop("Morison")
    names["BeamDyn"] = [f"B{blade}{name}" for blade in (1, 2, 3) for name in names["BeamDyn"]]
    return names


@cache
def _in_lower_case() -> dict[str, frozenset[str]]:
    return {module: frozenset(map(str.lower, names)) for module, names in listed_names().items()}


def modules_of(name: str) -> list[str]:
    """The modules that have a channel of this name, without a sign."""
    listing = [module for module, names in _in_lower_case().items() if name.lower() in names]
    return listing or [module for module, family in _FAMILIES.items() if re.fullmatch(family, name, re.I | re.ASCII)]


def without_sign(channel: str) -> str:
    """OpenFAST negates a channel whose name has `-` or `_` before it, or an `m` that is no part of it."""
    negated = channel[:1] in ("-", "_") or (channel[:1] in ("m", "M") and not modules_of(channel))
    return channel[negated:]


def is_nodal(channel: str) -> bool:
    return bool(_NODAL.match(channel))


def root_channels(model: OpenfastModel, load: str) -> list[str]:
    """One load, such as `My`, at the root of each blade, in the frame that pitches with it."""
    return [f"B{n}Root{load}r" if "BeamDyn" in model.modules else f"Root{load}b{n}" for n in model.blades]


def tension_channels(model: OpenfastModel) -> list[str]:
    """The tension at each mooring line's fairlead, if MoorDyn's file has a list to add them to."""
    return [f"FairTen{line + 1}" for line in range(model.mooring_lines) if model.modules["MoorDyn"].output_lists]


def default_channels(model: OpenfastModel) -> list[str]:
    channels = ["Wind1VelX", "RotSpeed", *(f"BldPitch{blade}" for blade in model.blades)]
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
    return channels + tension_channels(model)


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
            _check_nodal(channel, model)
            placed.setdefault("", []).append(channel)
        elif channel.lower() not in written and not _is_always_written(channel, model):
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


def hull_pitches(placed: Mapping[str, Sequence[str]]) -> list[str]:
    """Those of the channels added to HydroDyn's list that AeroDyn has too."""
    return sorted(channel for channel in placed.get("HydroDyn", ()) if _PITCH.search(channel))


def _is_always_written(channel: str, model: OpenfastModel) -> bool:
    """MAP++, OrcaFlex and the ice modules have no list of channels, so only a run shows their names."""
    unlisted = model.switch("OpenFAST", "CompIce") or model.switch("OpenFAST", "CompMooring") == 4
    return ("MAP" in model.modules and "[" in channel) or bool(unlisted and not modules_of(without_sign(channel)))


def _module_of(channel: str, model: OpenfastModel) -> str:
    name = channel if MEMBER_END.fullmatch(channel) else without_sign(channel)
    owners = ["SubDyn"] if MEMBER_END.fullmatch(channel) else modules_of(name)
    if pitch := _PITCH.fullmatch(name):  # a blade's pitch has other names, and a body's has none
        is_body = model.switch("HydroDyn", "PotMod") == 1 and int(pitch[1]) <= (model.switch("HydroDyn", "NBody") or 1)
        owners = ["HydroDyn" if is_body else "AeroDyn"]
    module = model.aliases.get(owners[0], owners[0]) if owners else None
    if module is None or (module == "BeamDyn" and name != channel):
        problem = (
            "belongs to no module, so it is not one that OpenFAST writes; if your build does, list it in the model"
        )
    elif module not in model.modules:
        problem = f"comes from {module}, which the model does not use"
    elif not model.modules[module].output_lists:
        problem = f"cannot be added, since {model.modules[module].name} has no output list that ends in END"
    elif not (problem := _lacking_point(name, owners[0], model.modules[module], model)):
        return module
    of_modules = (names for owner, names in listed_names().items() if model.aliases.get(owner, owner) in model.modules)
    raise channel_error(channel, problem, [*chain.from_iterable(of_modules), *known_channels(model)])


def _lacking_point(name: str, owner: str, file: DeckFile, model: OpenfastModel) -> str:
    """Why a channel's gauge, node, member or line does not exist. OpenFAST would write zeros for most of them."""
    for module, pattern, keyword in _COUNTED:
        point = re.match(pattern, name, re.IGNORECASE) if module == owner else None
        if point and int(point[1]) > file.number(keyword, math.inf):
            return f"needs {keyword} of {int(point[1])} or more in {file.name}, which has {file.word(keyword)}"
    line = re.fullmatch(r"(?:Fair|Anch)Ten(\d+)", name, re.IGNORECASE)
    if line and 0 < model.mooring_lines < int(line[1]):
        return f"is of a line that {file.name} lacks: it has {model.mooring_lines}"
    return ""


def _check_nodal(channel: str, model: OpenfastModel) -> None:
    """Refuse a quantity that no module's list of nodal outputs names."""
    point = channel[: len(channel) - len(_NODAL.sub("", channel).removeprefix("_"))]
    names = [point + quantity for file in model.modules.values() for quantity in file.nodal_channels]
    if not any(channel.lower() in (name.lower(), name[:_BINARY_NAME].lower()) for name in names):
        problem = "is a nodal output, and must be in the list of those at the end of its module's file"
        raise channel_error(channel, problem, names or known_channels(model))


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
