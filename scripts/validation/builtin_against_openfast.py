"""Compare the built-in solver with OpenFAST's statistics, averaged over seeds.

    python -m scripts.validation.builtin_against_openfast [--seeds N] [--stats FILE]

Each cell is the built-in solver's difference from OpenFAST, with the standard error of OpenFAST's few seeds.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from tests.support.builtin_statistics import AIMS, CHANNELS, STATS, compare


def table(rows: pd.DataFrame) -> str:
    lines = [f"| Condition | Statistic | {' | '.join(CHANNELS)} |", "|---" * (2 + len(CHANNELS)) + "|"]
    for condition, part in rows.groupby("condition", sort=False):
        for statistic in AIMS:
            cells = {
                row.channel: f"{round(100 * row.difference):+d}"
                + ("" if np.isnan(row.error) else f" ± {100 * row.error:.0f}")
                for row in part[part.statistic == statistic].itertuples()
            }
            label = condition if statistic == "mean" else ""
            lines.append(f"| {label} | {statistic} | {' | '.join(cells.get(name, '') for name in CHANNELS)} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=200, help="of the built-in solver, at each condition")
    parser.add_argument("--stats", type=Path, default=STATS, help="OpenFAST's statistics, a row a run and channel")
    arguments = parser.parse_args()
    rows = compare(arguments.seeds, arguments.stats)
    print(table(rows), end="\n\n")
    for statistic, aim in AIMS.items():
        sizes = rows[rows.statistic == statistic].difference.abs()
        print(f"{statistic}: {(sizes <= aim).sum()} of {len(sizes)} within {aim:.0%}; the largest is {sizes.max():.1%}")


if __name__ == "__main__":
    main()
