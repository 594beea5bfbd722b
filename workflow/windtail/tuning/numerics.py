"""OpenFAST's numerical settings: those that a study's decks have, and the keys that give it others."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from windtail.config.solvers import Keywords, Value
from windtail.core.conditions import Condition
from windtail.solvers.openfast.aborts import filters_pitch
from windtail.solvers.openfast.decks import Decks
from windtail.solvers.openfast.files.deckfile import normal
from windtail.solvers.openfast.mends import MODULE_STEPS, divides
from windtail.solvers.openfast.model import OpenfastModel

_COUPLING = ("ModCoupling", "InterpOrder", "NumCrctn", "RhoInf", "ConvTol")
_USUAL_TOLERANCE = 1e-4
# Less numerical damping keeps the higher modes' frequencies at a longer step, but with linear extrapolation the yaw
# spring then diverges. The last is the least accurate and the most stable.
_TIGHT = [
    {"ModCoupling": 3, "NumCrctn": 0, "InterpOrder": order, "RhoInf": radius, "ConvTol": tolerance}
    for order, radius, tolerance in ((2, 0.5, 1e-2), (2, 0.5, 1e-3), (1, 0, 1e-2))
]
_LONGEST_STEP = 0.05  # s; the model's audit warns of a longer one
# A quarter apart, and each a short decimal.
_DIGITS = (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.25, 8)
_ROUND_STEPS = [float(f"{digits}e{power}") for power in range(-5, -1) for digits in _DIGITS]
_MOST_SERVODYN_STEPS = 16  # in each of OpenFAST's
_DIVISORS = sorted(2**twos * 5**fives for twos in range(14) for fives in range(4))  # they leave a finite decimal

Place = tuple[str, str]
"""A module and one of its keywords."""


@dataclass(frozen=True)
class Numerics:
    """A time step, and the other keywords of the .fst file that say how it is taken."""

    step: float
    coupling: tuple[tuple[str, float], ...] = ()
    varies: bool = False
    """The study as it is, whose overrides give some conditions other values than these."""

    def at(self, step: float) -> "Numerics":
        return Numerics(step, self.coupling)

    def changed(self, values: Mapping[str, float]) -> "Numerics":
        """With other values of those keywords that this version of OpenFAST has."""
        return Numerics(self.step, tuple((keyword, values.get(keyword, own)) for keyword, own in self.coupling))

    @property
    def keywords(self) -> dict[str, float]:
        return {"DT": self.step, **dict(self.coupling)}

    @property
    def label(self) -> str:
        return ", ".join(f"{keyword} {value:g}" for keyword, value in self.keywords.items())


def numerics_in(deck: OpenfastModel) -> Numerics:
    main = deck.modules["OpenFAST"]
    return Numerics(main.number("DT"), tuple((key, main.number(key)) for key in _COUPLING if main.numbers(key)))


class Controller(NamedTuple):
    """How often the controller is called, which other settings must keep.

    ROSCO's wind estimator takes the same measurement noise at each call, so it follows faster if called more often.
    """

    interval: float
    """In s."""
    pitch_filter: float
    """ServoDyn's BPCutoff, in Hz."""

    @classmethod
    def of(cls, deck: OpenfastModel) -> "Controller":
        servodyn = deck.modules["ServoDyn"]
        step = servodyn.number("DT", deck.switch("OpenFAST", "DT"))
        return cls(servodyn.number("DLL_DT", step), servodyn.number("BPCutoff", math.inf))

    def servodyn_step(self, step: float) -> float:
        """The longest that divides both OpenFAST's step and the interval. ServoDyn makes the calls in its own steps."""
        return math.gcd(round(step * 1e15), round(self.interval * 1e15)) / 1e15

    def allows(self, step: float) -> bool:
        """ServoDyn's filter of the pitch command stands still if it takes sub-steps, so it must then have no effect."""
        own = self.servodyn_step(step)
        unfiltered = not filters_pitch(own, self.pitch_filter)
        return divides(step, self.interval) or (unfiltered and round(step / own) <= _MOST_SERVODYN_STEPS)


class StudyNumerics:
    """A study's numerical settings in the conditions of the trials, and what may take their place."""

    def __init__(self, decks: Decks, conditions: Sequence[Condition]) -> None:
        self._settings, self._conditions = decks.settings, conditions
        self._decks = [decks.as_model(condition) for condition in conditions]
        found = list(map(numerics_in, self._decks))
        self.own = replace(min(found, key=lambda each: each.step), varies=len(set(found)) > 1)
        tolerance = min(dict(self.own.coupling).get("ConvTol", math.inf), _USUAL_TOLERANCE)
        self.accurate = self.own.changed({"ConvTol": tolerance})
        """What the reference refines."""
        tight = [self.own.changed(values) for values in _TIGHT] if decks.model.layout >= 5 else []
        self.schemes = list(dict.fromkeys([*tight, self.own.at(self.own.step), self.accurate]))
        """The couplings to try, the likeliest to be cheap first."""
        output = ("OpenFAST", "DT_Out")
        self._output_interval = self._numbers([output]).get(output) if self._sets(output) else None
        controllers = (
            Controller.of(deck)
            for condition, deck in zip(conditions, self._decks, strict=True)
            if decks.of_condition(condition).loads_controller and "DLL_DT" in deck.modules["ServoDyn"]
        )
        self._controller = min(controllers, default=None)

    def steps(self) -> list[float]:
        """The steps that the study could have, rising. One longer than the output's interval would lose peaks."""
        longest = max(min(_LONGEST_STEP, self._settings.output_step, 5 * self.own.step), self.own.step)
        halved = [self.own.step / 2**halvings for halvings in range(8)]
        apart = [step for step in _ROUND_STEPS if all(abs(math.log(step / own)) > 0.05 for own in halved)]
        return [
            step
            for step in sorted([*halved, *apart])
            if step <= longest
            and divides(step, self._output_interval or step)
            and (self._controller is None or self._controller.allows(step))
        ]

    def keys(self, numerics: Numerics) -> dict[str, dict[str, Any]]:
        """The keys that give the study these settings. Each replaces the study's key of that name, and holds all of it.

        A keyword is changed wherever the study sets it for the trials' conditions, so that nothing can undo it.
        """
        if numerics == self.own:
            return {}
        before = self._settings.model_dump(mode="json", include={"keywords", "overrides"}, exclude_defaults=True)
        after: dict[str, Any] = {"keywords": {}} | copy.deepcopy(before)
        met = (after["overrides"][index].get("keywords", {}) for index in self._overrides(met=True))
        blocks = [after["keywords"], *met]
        for place, value in self._changes(numerics).items():
            if not list(_entries(after["keywords"], place)) and (place != ("OpenFAST", "DT") or self._may_undo_step):
                module = next((name for name in after["keywords"] if name.lower() == place[0].lower()), place[0])
                after["keywords"].setdefault(module, {})[place[1]] = value
            for block in blocks:
                for values, spelling in _entries(block, place):
                    values[spelling] = value
        solver = {key: value for key, value in after.items() if value and value != before.get(key)}
        return {"simulation": {"time_step": numerics.step}} | ({"solver": solver} if solver else {})

    def notes(self) -> list[str]:
        places = [*(("OpenFAST", keyword) for keyword in self.own.keywords), *MODULE_STEPS.items()]
        notes = []
        if self._output_interval:
            notes.append(f"DT_Out is {self._output_interval:g} s, so only steps that divide it are tried.")
        if controller := self._controller:
            notes.append(f"Every run calls the controller every {controller.interval:g} s, as the study does.")
            if not controller.allows(2 * controller.interval):
                notes.append(
                    "ServoDyn's BPCutoff filters the pitch, so only steps that divide that interval are tried."
                )
        for index in self._overrides(met=False):
            block = self._settings.overrides[index].keywords
            if found := [spelling for place in places for _, spelling in _entries(block, place)]:
                notes.append(
                    f"solver.overrides.{index + 1} sets {', '.join(found)} for conditions that were not tried. "
                    "It keeps those values, which are not checked."
                )
        return notes

    def _changes(self, numerics: Numerics) -> dict[Place, Value]:
        """The keywords to set, among them the modules' own steps where those are given as numbers."""
        step, finer = numerics.step, min(numerics.step / self.own.step, 1)
        values: dict[Place, Value] = {("OpenFAST", "DT"): step}
        for keyword, value in numerics.coupling:
            if any(deck.switch("OpenFAST", keyword) != value for deck in self._decks):
                values["OpenFAST", keyword] = int(value) if value == int(value) else value
        values |= self._module_steps(step, finer)
        if finer < 1:  # MoorDyn fits its own steps into OpenFAST's
            values |= {place: round(own * finer, 15) for place, own in self._numbers([("MoorDyn", "dtM")]).items()}
        if self._sets(("HydroDyn", "RdtnDT")):
            values["HydroDyn", "RdtnDT"] = "default"
        values |= dict.fromkeys(self._numbers([("ExtPtfm", "DT")]), "default")  # it cannot take sub-steps
        return values

    def _module_steps(self, step: float, finer: float) -> dict[Place, Value]:
        given, controller = self._numbers(MODULE_STEPS.items()), self._controller
        steps = dict.fromkeys(given, step)
        if controller:
            steps["ServoDyn", "DT"] = controller.servodyn_step(step)
        for place, own in given.items():
            if own < self.own.step:  # a shorter step than OpenFAST's is there for stability, so it never grows
                fitting = (count for count in _DIVISORS if steps[place] / count <= own * finer * (1 + 1e-9))
                steps[place] = round(steps[place] / next(fitting, _DIVISORS[-1]), 15)
        values: dict[Place, Value] = dict.fromkeys(given, "default")
        values |= {place: own for place, own in steps.items() if not math.isclose(own, step)}
        interval = ("ServoDyn", "DLL_DT")
        if controller and steps["ServoDyn", "DT"] != controller.interval and not self._numbers([interval]):
            values[interval] = controller.interval
        return values

    def _numbers(self, places: Iterable[Place]) -> dict[Place, float]:
        """The least value in the decks of each of these steps that is a number."""
        found = {place: [step for deck in self._decks if (step := deck.switch(*place)) > 0] for place in places}
        return {place: min(steps) for place, steps in found.items() if steps}

    def _overrides(self, met: bool) -> list[int]:
        overrides = enumerate(self._settings.overrides)
        return [index for index, override in overrides if any(map(override.where.holds, self._conditions)) == met]

    def _sets(self, place: Place) -> bool:
        blocks = [self._settings.keywords, *(override.keywords for override in self._settings.overrides)]
        return any(list(_entries(block, place)) for block in blocks)

    @property
    def _may_undo_step(self) -> bool:
        """The study's own templates come after `simulation.time_step`, and its keywords after those."""
        return bool(self._settings.templates.operating or self._settings.templates.parked)


def _entries(block: Keywords, place: Place) -> Iterator[tuple[dict[str, Value], str]]:
    """Where a `keywords` block sets a keyword, however it spells it: the module's values, and the key."""
    for module, values in block.items():
        for spelling in values if module.lower() == place[0].lower() else ():
            if normal(place[1]) in normal(spelling).removesuffix("?").split("|"):
                yield values, spelling
