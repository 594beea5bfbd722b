"""The one rule by which a run counts, whether it is fresh or imported."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from windtail.core.errors import RunFailed
from windtail.core.series import Series, find_channel
from windtail.solvers.logs import cause_in_log, last_words, log_beside, warnings_in_log
from windtail.solvers.outputs import read_output

_LONGEST_STEP = 1.75  # of the mean step: one missing row makes 2, and rounded times less


def accept_file(
    path: Path,
    transient: float,
    end: float,
    log_text: str | None = None,
    max_rotor_speed: float | None = None,
    used: Iterable[str] | None = None,
) -> Series:
    """Read an output and accept it. Without `log_text`, a log beside the file is used if there is one."""
    log = log_beside(path) if log_text is None else log_text
    check_log(log)
    try:
        return _with_warnings(accept(read_output(path), transient, end, None, max_rotor_speed, used), log)
    except RunFailed as failure:
        # Many programs give up with the status 0, and say why only in their log.
        if log and "terminated normally" not in log and (words := last_words(log)):
            raise RunFailed(f"{failure}. Its log ends: {words}") from None
        raise


def accept(
    series: Series,
    transient: float,
    end: float,
    log_text: str | None = None,
    max_rotor_speed: float | None = None,
    used: Iterable[str] | None = None,
) -> Series:
    """The series with its log's warnings, if it covers `transient` to `end` without a gap. Otherwise `RunFailed`.

    The channels that are `used` must be finite, or all if none are named.
    """
    check_log(log_text)
    _check_clock(series)
    _check_finite(series, used)
    _check_window(series, transient, end)
    if max_rotor_speed is not None:
        _check_rotor(series.window(transient, end), max_rotor_speed)
    return _with_warnings(series, log_text)


def _with_warnings(series: Series, log_text: str | None) -> Series:
    return series if log_text is None else replace(series, warnings=warnings_in_log(log_text))


def check_log(log_text: str | None) -> None:
    if log_text and (cause := cause_in_log(log_text)):
        raise RunFailed(cause)


def _check_clock(series: Series) -> None:
    time = series.time
    if len(time) == 0 or not series.names:
        raise RunFailed("the output holds no data")
    if not np.isfinite(time).all():
        raise RunFailed("the output has a time that is not a number")
    rising = time[1:] > time[:-1]
    if not rising.all():
        row = rising.argmin()
        raise RunFailed(f"time does not rise in the output: {time[row + 1]:g} s follows {time[row]:g} s")


def _check_finite(series: Series, used: Iterable[str] | None) -> None:
    finite = np.isfinite(series.values)
    if used is not None:
        rows = {find_channel(channel, series.names) for channel in used}
        finite[[row for row in range(len(finite)) if row not in rows]] = True
    if not finite.all():
        sample = finite.all(axis=0).argmin()
        channel = finite[:, sample].argmin()
        value = "NaN" if math.isnan(series.values[channel, sample]) else "infinite"
        raise RunFailed(f"the output is not finite: {series.names[channel]} is {value} at {series.time[sample]:g} s")


def _check_window(series: Series, start: float, end: float) -> None:
    first, last = series.time[0], series.time[-1]
    time = series.window(start, end).time
    step = (time[-1] - time[0]) / (len(time) - 1) if len(time) > 1 else 0.0
    # Many solvers leave out the first or the last instant. That is harmless only if the step is short.
    slack = min(1.01 * step, 0.0101 * (end - start)) + 1e-6 * max(end, 1.0)
    if last < end - slack:
        raise RunFailed(f"the output ends at {last:g} s, before the end of the run at {end:g} s")
    if first > start + slack:
        raise RunFailed(f"the output starts at {first:g} s, after the end of the transient at {start:g} s")
    if len(time) < 2:
        raise RunFailed(f"the output has fewer than two samples between {start:g} s and {end:g} s")
    edges = np.concatenate([[start], time, [end]])
    widest = np.diff(edges).argmax()
    if edges[widest + 1] - edges[widest] > _LONGEST_STEP * step:
        raise RunFailed(
            f"the output has a gap from {edges[widest]:g} s to {edges[widest + 1]:g} s: its time step must be constant"
        )


def _check_rotor(series: Series, limit: float) -> None:
    """Refuse a runaway rotor. OpenFAST exits normally from one unless it sees a blade hit the tower."""
    channel = find_channel("RotSpeed", series.names)
    if channel is not None and (fastest := np.fmax.reduce(np.abs(series.values[channel]))) > limit:
        raise RunFailed(f"the rotor ran away: it reached {fastest:.3g} rpm, and the limit is {limit:.3g} rpm")
