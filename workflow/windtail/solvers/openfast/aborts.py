"""What would make OpenFAST stop at a run's start, and cannot be mended without changing the run's physics.

These are the checks of its own modules that a study's settings can fail. Of a hull's files in potential flow, only the
wave headings are checked, since HydroDyn takes the load outside their frequencies as zero.
"""

import io
import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import islice

from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.solvers.input_files import decode
from windtail.solvers.openfast.decks import Decks
from windtail.solvers.openfast.files.deckfile import DeckFile, to_number
from windtail.solvers.openfast.files.references import loads_controller
from windtail.solvers.openfast.files.tables import Member, coefficient_rows, members_of
from windtail.solvers.openfast.files.tree import Part
from windtail.solvers.openfast.mends import MODULE_STEPS, deploys_brake, divides
from windtail.solvers.openfast.model import OpenfastModel

_TOLERANCE = 0.001  # deg, as HydroDyn's
_SECOND_ORDER = {"MnDrift": "d", "NewmanApp": "d", "DiffQTF": "d", "SumQTF": "s"}
_ALIGNED = "give those runs a wave_direction that it holds (in `dlc`, under `changes`)"


def lacking_headings(deck: OpenfastModel, main: Part) -> Iterator[str]:
    """Each reason why HydroDyn would not find the run's waves in the files, with the ways out."""
    sea, hydrodyn = deck.sea, deck.modules.get("HydroDyn")
    if not (sea and hydrodyn and hydrodyn.number("PotMod", 0) == 1) or sea.word("WaveMod") == "0":
        return
    heading, spread = sea.number("WaveDir", 0), _half_spread(sea)
    waves = f"waves that head {heading:g} deg" + f" and spread by {spread:.3g} deg to each side" * bool(spread)
    for body, (stem, files) in enumerate(_bodies(main)):
        turn = _turn(deck, hydrodyn, body)
        for switch, ending, columns in _files_read(hydrodyn):
            said = f"HydroDyn's {switch} {hydrodyn.word(switch)} reads {stem}{ending}"
            if ending not in files:
                yield f"{said}, which does not exist: put it beside the hull's other files, or change {switch}"
                continue
            for low, high in _heading_ranges(files[ending], columns):
                # A state-space model is fitted for one heading, and is not turned with the hull.
                start = heading - spread - (0 if ending == ".ssexctn" else turn) - low + _TOLERANCE
                start = start % 360 if deck.layout >= 4 else start
                if high - low < 360 - _TOLERANCE and not 0 <= start <= high - low - 2 * spread + 2 * _TOLERANCE:
                    held = f"only the heading {low:g}" if low == high else f"the headings {low:g} to {high:g}"
                    turned = f" on a hull that is turned by {turn:g} deg" * bool(turn)
                    yield f"{said}, which holds {held} deg{turned}, and not {waves}. {_choices(hydrodyn, switch)}"
                    break


def _choices(hydrodyn: DeckFile, switch: str) -> str:
    choices = f"Compute the file for more headings, or {_ALIGNED}"
    if switch == "ExctnMod":
        from_table = ". Or add {HydroDyn: {ExctnMod: 1}} to solver.keywords, which takes the forces from the .3 file"
        return choices + from_table * (hydrodyn.number(switch) == 2)
    value = f"{{{{ {hydrodyn.word(switch)} if hs > 0 and wave_heading == 0 else 0 }}}}"
    return (
        f'{choices}. Or add {{HydroDyn: {{{switch}: "{value}"}}}} to solver.keywords, which keeps that second-order '
        "force at the heading 0 only: the other runs then lack it, so their offsets and tensions may be far too low"
    )


def _bodies(main: Part) -> list[tuple[str, Mapping[str, bytes]]]:
    """The stem of each PotFile, and its files by their ending."""
    links = (link for _, child in main.links if child and child.module == "HydroDyn" for link in child.links)
    return [
        (files.path.name, {ending.lower(): data for ending, data in files.verbatim.items()})
        for reference, files in links
        if files and reference.keyword.lower() == "potfile"
    ]


def _files_read(hydrodyn: DeckFile) -> Iterator[tuple[str, str, tuple[int, ...]]]:
    """Each switch that reads headings, with its file's ending and the columns that hold them."""
    if excitation := hydrodyn.number("ExctnMod", 0):
        yield ("ExctnMod", ".3", (1,)) if excitation == 1 else ("ExctnMod", ".ssexctn", ())
    for switch, kind in _SECOND_ORDER.items():
        if number := int(hydrodyn.number(switch, 0)):
            yield (switch, f".{number}", (1, 2)) if number < 10 else (switch, f".{number}{kind}", (2, 3))


@lru_cache(maxsize=16)
def _heading_ranges(data: bytes, columns: tuple[int, ...]) -> list[tuple[float, float]]:
    """The lowest and highest heading in each column. A file without columns has one, on its second line."""
    rows = (decode(line).split() for line in io.BytesIO(data))  # a file of QTFs can have millions
    words: list[set[str]] = [set() for _ in columns] or [set(next(islice(rows, 1, 2), [])[:1])]
    for row in rows if columns else ():
        if len(row) > max(columns) and to_number(row[0]) is not None:
            for found, column in zip(words, columns, strict=True):
                found.add(row[column])
    numbers = ([n for n in map(to_number, each) if n is not None] for each in words)
    return [(min(headings), max(headings)) for headings in numbers if headings]


def _turn(deck: OpenfastModel, hydrodyn: DeckFile, body: int) -> float:
    """The degrees by which a body's headings are turned from the sea's."""
    if deck.layout < 4:
        return 0
    own = hydrodyn.numbers("PtfmRefztRot")[body : body + 1] if hydrodyn.number("NBodyMod", 1) == 2 else []
    return hydrodyn.number("PtfmRefY", 0) + sum(own)


def _half_spread(sea: DeckFile) -> float:
    """Degrees from the mean heading to the outermost, which is in the middle of the first share of equal energy.

    For the spreading cos(pi x / range)^(2 s), the sine of that angle has a beta distribution.
    """
    count = sea.number("WaveNDir", 1)
    if sea.number("WaveDirMod", 0) != 1 or count < 2:
        return 0
    from scipy.special import betaincinv

    shape = sea.number("WaveDirSpread") + 0.5
    return sea.number("WaveDirRange") / math.pi * math.asin(1 - 2 * betaincinv(shape, shape, 0.5 / count))


def refuse_aborts(decks: Decks, condition: Condition) -> None:
    deck = decks.as_model(condition)
    reasons = [*_steps(deck), *_brake(deck), *lacking_headings(deck, decks.of_condition(condition).main)]
    if deck.sea:
        reasons += [*_sea(deck, deck.sea), *_members(deck, deck.sea)]
    if reasons:
        raise WindtailError(f"OpenFAST would not start the runs at {condition.label}: {reasons[0]}")
    _refuse_frozen_pitch(deck)
    _refuse_idle_brake(deck)


def filters_pitch(step: float, cutoff: float) -> bool:
    """Whether ServoDyn's filter of the pitch command, with this BPCutoff in Hz, has any effect at its step in s."""
    return math.exp(-2 * math.pi * step * cutoff) >= 1e-6


def _refuse_frozen_pitch(deck: OpenfastModel) -> None:
    """That filter stands still if ServoDyn takes sub-steps. OpenFAST says nothing, and the rotor runs away."""
    if (servodyn := deck.modules.get("ServoDyn")) and loads_controller(servodyn):
        step = deck.switch("OpenFAST", "DT")
        own, cutoff = servodyn.number("DT", step), servodyn.number("BPCutoff", math.inf)
        if own < step * (1 - 1e-9) and filters_pitch(own, cutoff):
            raise WindtailError(
                f"the blades would hardly pitch: in {servodyn.name}, BPCutoff filters at {cutoff:g} Hz, and that "
                f"filter stands still because DT, {own:g} s, is shorter than OpenFAST's step of {step:g} s. Add "
                "{ServoDyn: {DT: DEFAULT}} to solver.keywords, or shorten simulation.time_step"
            )


def _brake(deck: OpenfastModel) -> Iterator[str]:
    mode = deck.switch("ServoDyn", "HSSBrMode")
    if mode and deck.switch("OpenFAST", "ModCoupling") > 1:
        yield (
            "it has a shaft brake (THSSBrDp and HSSBrMode) only with loose coupling. Add {OpenFAST: {ModCoupling: 1}} "
            "to solver.keywords, and check the time step with `windtail tune`, since that may need a shorter one"
        )
    if (mode == 5 or (mode and deploys_brake(deck))) and deck.switch("ElastoDyn", "Method") == 1:
        yield "it has no shaft brake with ElastoDyn's Method 1. Add {ElastoDyn: {Method: 3}} to solver.keywords"


def _refuse_idle_brake(deck: OpenfastModel) -> None:
    """A model without a brake has 0 or 9999.9 for its data."""
    if deploys_brake(deck) and deck.switch("ServoDyn", "HSSBrMode") == 1:
        torque, ramp = deck.switch("ServoDyn", "HSSBrTqF"), deck.switch("ServoDyn", "HSSBrDT")
        if torque <= 0 or ramp > deck.switch("OpenFAST", "TMax"):
            raise WindtailError(
                f"the brake would do nothing: in {deck.modules['ServoDyn'].name} it takes {ramp:g} s to reach "
                f"{torque:g} N-m. Add {{ServoDyn: {{HSSBrDT: SECONDS, HSSBrTqF: TORQUE}}}} to solver.keywords"
            )


def _steps(deck: OpenfastModel) -> Iterator[str]:
    step = deck.switch("OpenFAST", "DT")
    for module, keyword in MODULE_STEPS.items():
        if (own := deck.switch(module, keyword)) > 0 and not divides(own, step):
            yield f"the study sets {module}'s {keyword} to {own:g} s, which should divide the time step of {step:g} s"
    if (servodyn := deck.modules.get("ServoDyn")) and loads_controller(servodyn):
        step = servodyn.number("DT", step)
        if not divides(step, interval := servodyn.number("DLL_DT", step)):
            yield (
                f"the controller is called every {interval:g} s (DLL_DT in {servodyn.name}), which is no multiple of "
                f"the step of {step:g} s. Choose a simulation.time_step that divides it, or call the controller at "
                "every step with {ServoDyn: {DLL_DT: DEFAULT}} in solver.keywords"
            )


def _sea(deck: OpenfastModel, sea: DeckFile) -> Iterator[str]:
    has_waves, level = sea.word("WaveMod") != "0", deck.still_water_level
    if deck.switch("OpenFAST", "CompIce") and (has_waves or sea.number("CurrMod", 0)):
        yield "it allows no waves or current with ice. Add {OpenFAST: {CompIce: 0}} to solver.keywords"
    if sea.word("WaveMod") == "5" and (record := sea.number("WaveTMax")) < deck.switch("OpenFAST", "TMax"):
        yield f"the elevation that WaveMod 5 reads ends before the run, at {record:g} s: raise WaveTMax"
    if (grid := sea.number("Z_Depth", math.nan)) <= 0 or grid > (deck.water_depth or math.inf) + level + 1e-6:
        yield (
            f"at a water level of {level:g} m the wave grid would be {grid:g} m deep (Z_Depth in {sea.name}), and it "
            "must end between the surface and the seabed. Set Z_Depth to default in the model"
        )
    if has_waves and (sea.flag("WvDiffQTF") or sea.flag("WvSumQTF")):
        for module, keyword, applies in (
            ("SeaState", "WvCrntMod", sea.number("WvCrntMod", 0) > 0),
            ("HydroDyn", "ExctnMod", deck.switch("HydroDyn", "ExctnMod") == 2 and deck.switch("HydroDyn", "PotMod")),
        ):
            if applies:
                yield (
                    f"it has no second-order waves with {module}'s {keyword} {deck.switch(module, keyword):g}. "
                    f"Set simulation.second_order to false, or change {keyword}"
                )


def _members(deck: OpenfastModel, sea: DeckFile) -> Iterator[str]:
    if (hydrodyn := deck.modules.get("HydroDyn")) is None:
        return
    level = deck.still_water_level
    for member in members_of(hydrodyn):
        if len(member.ends) < 2 or member.in_potential_flow:
            continue
        said = f"at a water level of {level:g} m, member {member.number:g} of {hydrodyn.name}"
        low, high = sorted(z - level for _, _, z in member.ends)
        if (high < 0 or -low < sea.number("MCFD", 0) / 2) and _diffracts(hydrodyn, member):
            yield (
                f"{said} does not reach from a radius below the surface to above it, as MacCamy-Fuchs diffraction "
                "needs. Lengthen the member, or choose another water level"
            )
        lean = math.dist(*(end[:2] for end in member.ends)) / (math.dist(*member.ends) or 1)
        if any(abs(z - level) < radius * lean for (_, _, z), radius in zip(member.ends, member.radii, strict=False)):
            yield (
                f"{said} has an end plate that crosses the surface. Choose another water level, move that joint, "
                "or give the member MHstLMod 2, which OpenFAST has from version 4"
            )


def _diffracts(hydrodyn: DeckFile, member: Member) -> bool:
    rows = coefficient_rows(hydrodyn, member.table, {member.number}) if member.table else []
    return any(word.upper().strip("\"'") == "MCF" for row in rows for word in row)
