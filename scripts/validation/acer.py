"""ACER's bias and the coverage of its intervals, on processes whose extremes Rice's formula gives.

python -m scripts.validation.acer [REPEATS]
"""

import sys

import numpy as np

from tests.support.gaussian_processes import PROCESSES, trial


def main(repeats: int) -> None:
    print("records     process     | 1 year: median error, coverage, median width | 50 years: the same")
    for count, duration in ((6, 600), (20, 600), (20, 3600)):
        for process in PROCESSES:
            rng = np.random.default_rng(1)
            value, low, high = np.stack([trial(process, count, duration, rng) for _ in range(repeats)], axis=1)
            columns = np.median(value - 1, 0), np.mean((low <= 1) & (high >= 1), 0), np.median(high - low, 0)
            cells = (f"{error:+6.1%} {hit:5.0%} {width:5.0%}" for error, hit, width in zip(*columns, strict=True))
            print(f"{count:2} x {duration:4} s {process:11} |", " | ".join(cells), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
