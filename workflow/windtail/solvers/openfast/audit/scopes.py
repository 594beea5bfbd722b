"""The runs to which checks apply: a keyword that OpenFAST does not use in a run is no fault there."""

from windtail.solvers.openfast.audit.checks import Scope
from windtail.solvers.openfast.audit.subject import Subject


def switched_on(module: str, keyword: str) -> Scope:
    return Scope(f"`{keyword}` is on", lambda subject: subject.number(module, keyword) != 0)


def all_off(module: str, keywords: str) -> Scope:
    names = keywords.split()
    words = f"{', '.join(f'`{name}`' for name in names)} {'are' if names[1:] else 'is'} off"
    return Scope(words, lambda subject: not any(subject.number(module, name) for name in names))


def left_to_model(setting: str) -> Scope:
    return Scope(f"the study gives no `{setting}`", lambda subject: getattr(subject.simulation, setting) is None)


def _holds_tower(subject: Subject) -> bool:
    top, base = (subject.number("ElastoDyn", keyword) for keyword in ("TowerHt", "TowerBsHt"))
    return top - base > 0.1 * top


def _is_supported(subject: Subject) -> bool:
    return any(subject.number("OpenFAST", switch) for switch in ("CompSub", "CompHydro", "CompMooring", "CompSoil"))


def _is_fixed_in_linear_waves(subject: Subject) -> bool:
    second_order = any(subject.number("SeaState", keyword) for keyword in ("WvSumQTF", "WvDiffQTF"))
    return not (subject.model.floats or second_order)


def _refers_to_hub(subject: Subject) -> bool:
    return abs(subject.number("TurbSim", "RefHt") - subject.decks.turbine.hub_height) < 1


WIND = Scope("there is wind", lambda subject: subject.condition.wind_speed > 0)
WAVES = Scope("there are waves", lambda subject: subject.condition.hs > 0)
SEA = Scope("the model has a sea", lambda subject: subject.model.sea is not None)
SEA_IN_HYDRODYN = Scope("the deck is for 3.5", lambda subject: subject.model.layout < 4)
FLOATING = Scope("the turbine floats", lambda subject: subject.model.floats)
FIXED_IN_LINEAR_WAVES = Scope("a fixed turbine stands in linear waves", _is_fixed_in_linear_waves)
MODAL_TOWER = Scope("ElastoDyn holds the tower", _holds_tower)
MODAL_BLADES = Scope("ElastoDyn holds the blades", lambda subject: subject.file("BeamDyn") is None)
SUPPORTED = Scope("there is a substructure, hull or mooring", _is_supported)
UNSUPPORTED = Scope("there is no substructure, hull or mooring", lambda subject: not _is_supported(subject))
POTENTIAL_FLOW = Scope("`PotMod` is 1", lambda subject: subject.number("HydroDyn", "PotMod") == 1)
MOMENTUM_THEORY = Scope("the wake is BEM", lambda subject: subject.number("AeroDyn", "Wake_Mod|WakeMod") in (1, 2))
DOWNWIND = Scope("the rotor is downwind", lambda subject: subject.number("ElastoDyn", "OverHang") > 0)
AT_HUB_HEIGHT = Scope("`RefHt` is the hub's", _refers_to_hub)
