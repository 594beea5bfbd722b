"""CPU time and memory of the pooled fit and FLTA's interval for one response on the papers' whole grid.

python -m scripts.benchmarks.fit
"""

import pickle
import time
import tracemalloc

from scripts.validation.estimators import Trial, method_of
from tests.support.in_memory import GRID
from tests.support.known_problems import PROBLEMS
from windtail.methods.binned.long_term_sum import binned_return_values
from windtail.stats.fitting import fit_sample


def measured() -> dict[str, float]:
    axes = {"wind_speed": GRID["wind_speed"], "hs": [1, 15, 1], "tp": GRID["tp"]}
    method = method_of(Trial("known-truth", "flta", 1, axes | {"seeds": 90, "min_probability": 0}))
    sample = PROBLEMS["known-truth"].runs(0).only(next(method.rounds())).sample(method.study.response_list[2])
    tracemalloc.start()
    start = time.process_time()
    fit = fit_sample(sample, "pooled")
    binned_return_values(method.bins, fit, [50])
    return {
        "runs": len(sample.maxima),
        "cpu_seconds": time.process_time() - start,
        "peak_mb": tracemalloc.get_traced_memory()[1] / 1e6,
        "pickled_mb": len(pickle.dumps(fit)) / 1e6,
    }


def main() -> None:
    print(*(f"{name}: {value:,.1f}" for name, value in measured().items()), sep="\n")


if __name__ == "__main__":
    main()
