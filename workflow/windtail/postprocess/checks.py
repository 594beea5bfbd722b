"""The checks of a run's soundness: that it has its condition's wind, waves and state, and that no oscillation grows
or is left from the start-up. Runs are judged from their stored measures when they are analysed.
"""

from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Bools, Floats
from windtail.postprocess.envelopes import GROWTH, START_UP, Rule, judge_channel
from windtail.postprocess.measures import Evidence
from windtail.postprocess.verdicts import Verdict, Wording, group_means, worst_of
from windtail.solvers.logs import UNSETTLED_MOORINGS, WARNINGS

_USUAL_RECORD = 600.0  # s, the period to which a mean wind refers
_GUST_LENGTH = 340.0  # m, Kaimal's integral scale in IEC 61400-1
_HS_MARGIN, _HS_SLACK = 1.12, 0.1  # for second-order waves and cut-off frequencies; the slack is in m
_HS_SIGMAS = 4.5
_LOWEST_CUT_OFF = 2.5  # rad/s
_PERIODS_PER_GROUP = 1.7  # the peak periods that give one independent sample of a JONSWAP sea's variance
_FEATHERED = 60.0  # deg
_STOPPED_PITCH, _STOPPED_SPEED = 80.0, 0.5  # deg, and a share of the fastest speed
_IDLE_POWER = 1.0  # kW
_RADIUS_PER_HEIGHT = 0.75
_FALSE_STOP = 1e-4
"""The chance that one check stops a sound study, however many conditions it has."""
_STRAY_RUN = 1e-3
"""A bound on the chance that a sound run seems to be in the wrong state. None of 10,000 did."""
_STEEP_SEA = 1.25
"""Second-order waves in steep, shallow seas may raise Hs by this much without stopping a study."""


def _most_runs(evidence: Evidence, failed: Bools) -> Bools:
    """For each run, whether more than half of its condition's runs fail."""
    return group_means(failed.astype(float), evidence.position)[0] > 0.5


def _independent_runs(evidence: Evidence, values: Floats) -> Floats:
    """For each run, how many different values its condition has. Runs that share a seed are one sample."""
    pairs = np.unique((evidence.position + 1j * values)[np.isfinite(values)])
    counts = np.bincount(pairs.real.astype(np.int64), minlength=len(evidence.conditions))
    return counts[evidence.position].clip(min=1).astype(float)


def _beyond_chance(evidence: Evidence) -> float:
    """The standard deviations by which no condition of a sound study strays."""
    return -NormalDist().inv_cdf(_FALSE_STOP / 2 / len(evidence.conditions))


def _mean_wind(evidence: Evidence) -> Floats:
    return np.hypot(evidence.signs["wind_x"], np.nan_to_num(evidence.signs["wind_y"]))


def _wind_margin(evidence: Evidence) -> Floats:
    return 0.1 * evidence.wind_speed + 0.5


def _wind_scatter(evidence: Evidence) -> Floats:
    """The standard deviation of a record's mean in stationary turbulence, which is that of a few gusts."""
    wanted, duration = evidence.wind_speed, evidence.study.simulation.duration
    return evidence.intensity * wanted * np.sqrt(np.minimum(1, 2 * _GUST_LENGTH / (np.maximum(wanted, 0.1) * duration)))


def _wind(evidence: Evidence) -> Verdict:
    """The mean of n runs may miss the condition's U by 0.1 U + 0.5 m/s, and by 3 / sqrt(n) of a run's own scatter."""
    wanted, found, margin = evidence.wind_speed, _mean_wind(evidence), _wind_margin(evidence)
    # Wind is made with its mean over the usual record.
    scatter = _wind_scatter(evidence) * np.sqrt(max(0.0, 1 - evidence.study.simulation.duration / _USUAL_RECORD))
    verdicts = []
    for mean, count in (found, 1), group_means(found, evidence.position):
        severity = np.abs(mean - wanted) / (margin + 3 * scatter / np.sqrt(count))
        # One wild run must not put its sound neighbours in doubt.
        within = np.abs(found - wanted) <= margin
        verdicts.append(
            Verdict(np.where(within, 0, severity), found, [Wording("its mean wind is {} m/s", "Wind1VelX")])
        )
    return worst_of(verdicts)


def _wind_is_wrong(evidence: Evidence, failed: Bools) -> Bools:
    """This allows for wind that is cut from a longer record, and so has a mean of its own."""
    found = _mean_wind(evidence)
    chance = _beyond_chance(evidence) * _wind_scatter(evidence) / np.sqrt(_independent_runs(evidence, found))
    miss = np.abs(group_means(found, evidence.position)[0] - evidence.wind_speed)
    return _most_runs(evidence, failed) & (miss > np.maximum(chance, _wind_margin(evidence)))


def _found_hs(evidence: Evidence) -> Floats:
    return 4 * evidence.signs["elevation_std"].astype(float)


def _least_hs(evidence: Evidence) -> Floats:
    """Solvers leave out the shortest waves, which leaves this Hs of a Pierson-Moskowitz sea."""
    return evidence.hs * np.sqrt(np.exp(-1.25 * (2 * np.pi / evidence.tp / _LOWEST_CUT_OFF) ** 4))


def _hs_severity(evidence: Evidence, variance: Floats, count: Floats | int, margin: float, sigmas: float) -> Floats:
    """A record's variance is nearly a gamma variable, whose cube root is nearly normal (Wilson and Hilferty, 1931)."""
    wanted, hs = evidence.hs, np.sqrt(variance)
    spread = _PERIODS_PER_GROUP * evidence.tp / (9 * evidence.study.simulation.duration * count)
    high = (wanted * margin + _HS_SLACK) * (1 + sigmas * np.sqrt(spread)) ** 1.5
    low = (_least_hs(evidence) / margin - _HS_SLACK) * np.maximum(1 - spread - sigmas * np.sqrt(spread), 0) ** 1.5
    return np.maximum(hs / np.where(wanted > 0, high, _HS_SLACK), low / np.maximum(hs, 1e-3))


def _waves(evidence: Evidence) -> Verdict:
    found = _found_hs(evidence)
    within = (found >= _least_hs(evidence) / _HS_MARGIN - _HS_SLACK) & (found <= evidence.hs * _HS_MARGIN + _HS_SLACK)
    verdicts = []
    for variance, count, margin in (found**2, 1, 1.05), (*group_means(found**2, evidence.position), _HS_MARGIN):
        severity = _hs_severity(evidence, variance, count, margin, _HS_SIGMAS)
        verdicts.append(Verdict(np.where(within, 0, severity), found, [Wording("its waves have Hs {} m", "Wave1Elev")]))
    return worst_of(verdicts)


def _waves_are_wrong(evidence: Evidence, failed: Bools) -> Bools:
    found = _found_hs(evidence)
    variance, count = group_means(found**2, evidence.position)[0], _independent_runs(evidence, found)
    is_off = _hs_severity(evidence, variance, count, _HS_MARGIN, _beyond_chance(evidence)) > 1
    may_be_steepness = (variance > evidence.hs**2) & (variance < (_STEEP_SEA * evidence.hs) ** 2)
    return _most_runs(evidence, failed) & is_off & ~may_be_steepness


def _state(evidence: Evidence) -> Verdict:
    signs, turbine, speed = evidence.signs, evidence.study.turbine, evidence.wind_speed
    operating, parked = evidence.operating, ~evidence.operating
    # Near cut-in a sound turbine can stand still, and up to about rated a lull can take its power.
    turns = operating & (np.fmin(speed, _mean_wind(evidence)) >= max(turbine.cut_in, 3) + 2)
    produces = operating & (speed >= turbine.rated * (1 + np.maximum(evidence.intensity - 0.15, 0) * 4))
    least, most, mean = np.abs([signs["least_speed"], signs["most_speed"], signs["mean_speed"]])
    least = np.where(signs["least_speed"] * signs["most_speed"] < 0, 0, np.minimum(least, most))
    tip_speed = mean * np.pi / 30 * _RADIUS_PER_HEIGHT * turbine.hub_height
    power, least_power = signs["mean_power"], signs["least_power"]
    tests = (
        (
            operating,
            signs["most_pitch"] / _FEATHERED,
            signs["most_pitch"],
            Wording("its blades feather, to {} deg", "BldPitch1"),
        ),
        (
            turns,
            2 - least / np.maximum(0.1 * most, 0.5),
            least,
            Wording("its rotor stops, or slows to {} rpm", "RotSpeed"),
        ),
        (
            turns,
            2 - np.maximum(power, 0) / _IDLE_POWER,
            power,
            Wording("it makes no power: {} kW on average", "GenPwr"),
        ),
        (
            produces,
            1.5 - np.maximum(least_power, 0) / (2 * _IDLE_POWER),
            least_power,
            Wording("its power drops to {} kW", "GenPwr"),
        ),
        (parked, power / _IDLE_POWER, power, Wording("it makes power, {} kW on average", "GenPwr")),
        (
            parked,
            np.minimum(tip_speed / np.maximum(speed, 1), mean),
            mean,
            Wording("its rotor spins at {} rpm", "RotSpeed"),
        ),
    )
    # A test that does not apply to a run passes it only if the run has that test's channel.
    return worst_of(
        [Verdict(np.where(applies, severity, 0 * value), value, [text]) for applies, severity, value, text in tests]
    )


def _state_is_wrong(evidence: Evidence, failed: Bools) -> Bools:
    """A lull or a trip can take a single run by chance. No chance gives power when parked, or none above rated."""
    from scipy.special import gammainc

    power, position = evidence.signs["mean_power"], evidence.position
    is_idle = (power < _IDLE_POWER) & (evidence.wind_speed >= evidence.study.turbine.rated)
    is_plain = np.where(evidence.operating, is_idle, power > _IDLE_POWER)
    counts = np.bincount(position)
    chances = np.where(counts > 0, _STRAY_RUN**counts, 0)  # that all of a condition's runs fail
    whole = np.bincount(position, failed) == counts
    # Poisson's chance of so many such conditions, and that of any with so many runs.
    are_many = gammainc(np.count_nonzero(whole & (counts > 0)), chances.sum()) < _FALSE_STOP
    is_unlikely = chances * len(counts) < _FALSE_STOP
    return (whole & (are_many | is_unlikely))[position] | _most_runs(evidence, failed & is_plain)


def _stop(evidence: Evidence) -> Verdict:
    """A run with an event must slow its rotor. Single blades may stick, so the pitch counts only where it does not."""
    pitch, least, most = (evidence.signs[name] for name in ("most_pitch", "least_speed", "most_speed"))
    slowest = least / np.maximum(most, 1) / _STOPPED_SPEED
    lacking = np.where(slowest <= 1, 0, 2 - pitch / _STOPPED_PITCH)
    unfeathered = Verdict(lacking, pitch, [Wording("its blades reach only {} deg", "BldPitch1")])
    verdict = worst_of([unfeathered, Verdict(slowest, least, [Wording("its rotor keeps {} rpm", "RotSpeed")])])
    return verdict._replace(severity=np.where(evidence.stops, verdict.severity, 0))


def _event_is_missing(evidence: Evidence, failed: Bools) -> Bools:
    """No blade comes near the pitch that it was sent to. A rotor that only lacks time to slow down has its event."""
    return _most_runs(evidence, failed & (evidence.signs["most_pitch"] < 0.75 * evidence.feathering))


class Check(NamedTuple):
    code: str
    """The code of its warning."""
    title: str
    fault: str
    """What is wrong with the runs that fail it, to follow "3 of 20 runs have"."""
    advice: str
    needs: str
    """What a run must have to be checked."""
    judge: Callable[[Evidence], Verdict] | None = None
    rules: Sequence[Rule] = ()
    """In place of `judge`, for a check of each channel that a response uses."""
    stationary_only: bool = True
    is_certain: Callable[[Evidence, Bools], Bools] | None = None
    """From the runs that fail, those whose whole condition is not what was asked for. They stop the study."""


class Finding(NamedTuple):
    check: Check
    verdict: Verdict
    channels: dict[str, np.ndarray]
    """For a check of each channel: the positions of the runs in which that channel fails."""
    stops: bool

    @property
    def failed(self) -> np.ndarray:
        """The positions of the runs that fail, worst first."""
        runs = np.flatnonzero(self.verdict.severity > 1)
        return runs[np.argsort(-self.verdict.severity[runs], kind="stable")]


def _log(evidence: Evidence) -> Verdict:
    """A warning counts if its cause may last into the record.

    The tip of a large, sound blade passes ElastoDyn's small angles under the rotor's thrust. A parked one should not.
    """
    transient = evidence.study.simulation.transient
    verdicts = []
    for kind, warning in WARNINGS.items():
        if kind == "mooring_start":
            continue
        time = evidence.signs[kind]
        severity = np.zeros(len(time))
        severity[(time > transient) & ~(evidence.operating & (kind == "blade_angles"))] = 2
        severity[np.isnan(time)] = np.nan
        verdicts.append(Verdict(severity, time, [Wording(warning.meaning)]))
    # The first kinds are the gravest, and of equal verdicts the last stands.
    return worst_of(verdicts[::-1])


def _mooring_start(evidence: Evidence) -> Verdict:
    time = evidence.signs["mooring_start"]
    return Verdict(
        np.where(np.isnan(time), np.nan, 2.0 * (time > 0)), time, [Wording(WARNINGS["mooring_start"].meaning)]
    )


def _lost_channels(evidence: Evidence) -> Verdict:
    lost = np.nan_to_num(evidence.signs["lost_channels"])  # such runs were refused before this was stored
    return Verdict(np.where(lost > 0, 2.0, 0.0), lost, [Wording("{} of its other channels turned NaN or infinite")])


_ENVELOPE = "a record of 40 s or more, with 80 samples or ten stored blocks"
WIND = Check(
    "wrong-wind",
    "Mean wind",
    "another mean wind than the condition gives",
    "Look for an override or a template that changes the wind (`windtail deck` writes a run's input), "
    "or correct the imported table.",
    "the channel Wind1VelX",
    _wind,
    is_certain=_wind_is_wrong,
)
WAVES = Check(
    "wrong-waves",
    "Wave height",
    "another Hs than the condition gives",
    "Check the sea state and its cut-off frequencies (`windtail deck` writes a run's input), "
    "or correct the imported table.",
    "the channel Wave1Elev",
    _waves,
    stationary_only=False,
    is_certain=_waves_are_wrong,
)
STATE = Check(
    "wrong-state",
    "Operating or parked",
    "a rotor in another state than the condition gives",
    "Check the controller's shutdown limits and the state's template, or correct the imported table.",
    "one of the channels BldPitch1, RotSpeed and GenPwr",
    _state,
    is_certain=_state_is_wrong,
)
STOP = Check(
    "event-missing",
    "Grid loss or stop",
    "a rotor that does not stop after its event",
    "Check that the templates pass the event on (`windtail deck --dlc` writes a run's input), and that the case's "
    "duration leaves the rotor time to slow down.",
    "the channel BldPitch1 or RotSpeed",
    _stop,
    stationary_only=False,
    is_certain=_event_is_missing,
)
MOORING_START = Check(
    UNSETTLED_MOORINGS.code,
    "Moorings at rest",
    "mooring lines that start with the wrong tensions",
    UNSETTLED_MOORINGS.advice,
    "a log, which was read when the run was stored",
    _mooring_start,
    stationary_only=False,
    is_certain=_most_runs,
)
CHECKS = (
    Check(
        "growing-oscillation",
        "Growing oscillation",
        "an oscillation that grows",
        "An unstable run has no stationary extreme, so its fit means nothing. Find the mode that lacks damping. "
        "A parked rotor with a yaw error needs dynamic stall: check AeroDyn's UA_Mod, and compare models in variants.",
        _ENVELOPE,
        rules=GROWTH,
    ),
    STATE,
    WIND,
    WAVES,
    Check(
        "start-up-ringing",
        "Start-up",
        "start-up ringing that has not died away when the record begins",
        "Lengthen simulation.transient, or start the structure from its static deflection.",
        _ENVELOPE,
        rules=START_UP,
    ),
    Check(
        "solver-warnings",
        "Solver's warnings",
        "a warning from the solver",
        "`windtail deck` writes a run's input, to repeat it and read its log. A shorter simulation.time_step helps "
        "convergence, and SeaState's grid must cover every member.",
        "a log, which was read when the run was stored",
        _log,
        stationary_only=False,
    ),
    Check(
        "lost-channels",
        "Finite channels",
        "channels that turn non-finite midway, though no response uses them",
        "A part of the model may have diverged. `windtail deck` writes a run's input, to repeat it and see which.",
        "nothing",
        _lost_channels,
        stationary_only=False,
    ),
)
SHORT_RUN_CHECKS = tuple(check for check in CHECKS if not check.rules and check not in (WIND, WAVES))
"""Chains seek unusual gusts and waves, and loads that grow. Ordinary runs in their weather get the other checks."""


def judge(evidence: Evidence, checks: Sequence[Check] = CHECKS) -> list[Finding]:
    findings = []
    occasional = {STOP: evidence.stops, MOORING_START: evidence.signs["mooring_start"] > 0}
    for check in (*checks, *(check for check, concerned in occasional.items() if concerned.any())):
        applies = evidence.stationary | (not check.stationary_only)
        with np.errstate(all="ignore"):  # NaN stands for what was not measured
            by_channel = {c: judge_channel(evidence, c, check.rules) for c in evidence.envelopes if check.rules}
            verdict = check.judge(evidence) if check.judge else worst_of(list(by_channel.values()))
            verdict = verdict._replace(severity=np.where(applies, verdict.severity, 0))
            failed = verdict.severity > 1
            stops = bool(check.is_certain and failed.any() and check.is_certain(evidence, failed).any())
        channels = {channel: np.flatnonzero(applies & (v.severity > 1)) for channel, v in by_channel.items()}
        findings.append(Finding(check, verdict, channels, stops))
    return findings
