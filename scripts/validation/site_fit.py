"""Fit sites to 20 years of independent hours drawn from each preset, and compare the 50-year values.

python -m scripts.validation.site_fit
"""

import numpy as np

from tests.support.synthetic_hindcast import fifty_year_values, sample
from windtail.config.site import presets
from windtail.metocean.hindcast import fit_site
from windtail.metocean.sites import climate_of

REPEATS = 10


def main() -> None:
    print(f"Error in %, mean ± standard deviation of {REPEATS} fits\n\n| Preset | Wind | Hs | Tp |\n|---|---|---|---|")
    for name in presets():
        truth = climate_of(name, hub_height=10)
        fits = [climate_of(fit_site(sample(truth, 20, seed)), hub_height=10) for seed in range(REPEATS)]
        errors = 100 * (np.array([fifty_year_values(fit) for fit in fits]) / fifty_year_values(truth) - 1)
        print(f"| `{name}` |", " | ".join(f"{e.mean():+.1f} ± {e.std(ddof=1):.1f}" for e in errors.T), "|")


if __name__ == "__main__":
    main()
