"""Return values of the built-in solver at site 15, counted from about a million runs with no fitted distribution.

    python -m scripts.validation.brute_force FOLDER [--runs 1000000] [--minutes M] [--write]

An hour is six runs at one condition, so the distribution of a run's maximum is raised to the sixth power exactly.
Conditions are drawn from the site's joint distribution within strata. A pilot only decides how many hours each stratum
gets, and is not counted. FOLDER keeps finished hours: the same command continues, and any finished part is a valid
stratified sample.
"""

import argparse
import math
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tests.support.brute_force import (
    FEWEST_EXCEEDANCES,
    PILOT_HOURS,
    REPORTED_PERIODS,
    RESPONSES,
    RETURN_VALUES,
    RUNS_AN_HOUR,
    Hours,
    allocate,
    return_value_table,
)
from windtail.core.units import conversion
from windtail.solvers.builtin.data import CHANNELS


def markdown(table: pd.DataFrame) -> str:
    """Forces in MN and moments in MN-m. A return value that is not resolved is a dash."""
    lines = [f"| Years | {' | '.join(map(str, REPORTED_PERIODS))} |", "|---" * (1 + len(REPORTED_PERIODS)) + "|"]
    for channel, extreme in RESPONSES.items():
        unit = {"kN-m": "MN-m", "N*m": "MN-m", "N": "MN"}.get(CHANNELS[channel], CHANNELS[channel])
        rows = table[table.channel == channel].set_index("return_period")[["value", "low", "high"]]
        cells = {
            period: "{:.4g} ({:.4g} to {:.4g})".format(*row * conversion(CHANNELS[channel], unit))
            for period, row in rows.iterrows()
        }
        lines.append(f"| {extreme} {channel}, {unit} | {' | '.join(cells.get(p, '-') for p in REPORTED_PERIODS)} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="where finished hours are kept")
    parser.add_argument("--runs", type=int, default=1_000_000, help="to count, after the pilot")
    parser.add_argument("--minutes", type=float, default=math.inf, help="stop after this long, and count what is done")
    parser.add_argument(
        "--write", action="store_true", help=f"write the resolved values to tests/data/{RETURN_VALUES.name}"
    )
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    hours = Hours(arguments.folder, time.monotonic() + 60 * arguments.minutes)
    probability = hours.strata.probability

    stratum = hours.strata.schedule(np.sqrt(probability), PILOT_HOURS)
    pilot = hours.make(1, stratum)
    if len(pilot) < len(stratum):
        raise SystemExit(f"{len(pilot)} of the pilot's {len(stratum)} hours are done; run this again")
    shares = allocate(pilot[..., : len(RESPONSES)].astype(float), stratum, probability)
    stratum = hours.strata.schedule(shares, arguments.runs // RUNS_AN_HOUR)
    maxima = hours.make(2, stratum)
    if len(maxima) < 2 * len(probability):
        raise SystemExit("some strata have fewer than two hours; run this again")

    table = return_value_table(maxima, stratum[: len(maxima)], probability)
    table = table[table.exceedances >= FEWEST_EXCEEDANCES]
    print(markdown(table), end="\n\n")
    print(f"{len(maxima):,} of {len(stratum):,} hours, after a pilot of {pilot[..., 0].size:,} runs")
    if arguments.write:
        RETURN_VALUES.parent.mkdir(exist_ok=True)
        table.to_csv(RETURN_VALUES, index=False, float_format="%.5g")


if __name__ == "__main__":
    main()
