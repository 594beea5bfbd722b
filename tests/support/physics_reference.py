"""The built-in turbine's return values at site 15 with 15 % turbulence, found without fitting a distribution."""

import numpy as np
import pandas as pd

from tests.support import brute_force

PERIODS = [1, 10, 50]
BY_SUBSET = {
    "RootMyb1": (14.71e3, 15.39e3, 15.85e3),
    "TwrBsMyt": (146.2e3, 156.3e3, 161.6e3),
    "-ReactMYss": (200.4e6, 216.3e6, 224.7e6),
    "YawBrTAxp": (2.885, 3.211, 3.383),
    "-ReactFXss": (3.771e6, 4.281e6, 4.602e6),
}
"""At `PERIODS`, in the channels' own units. The shear is from the brute-force count. The others are the mean of eight
subset simulations by a separate program, with 1,200 whole runs a level, and are good to about `_SUBSET_REACH` %."""
_SUBSET_REACH = 1.5


def physics_reference() -> pd.DataFrame:
    """The brute-force count where it resolves a value, and else subset simulation's 50-year value.

    `reach` is how far each may be off, in per cent.
    """
    counted = pd.read_csv(brute_force.RETURN_VALUES).rename(columns={"channel": "response", "value": "truth"})
    counted["reach"] = 100 * np.maximum(counted.high - counted.truth, counted.truth - counted.low) / counted.truth
    rows = [(name, PERIODS[-1], values[-1], _SUBSET_REACH) for name, values in BY_SUBSET.items()]
    simulated = pd.DataFrame(rows, columns=["response", "return_period", "truth", "reach"])
    return pd.concat([counted[simulated.columns], simulated]).drop_duplicates(["response", "return_period"])
