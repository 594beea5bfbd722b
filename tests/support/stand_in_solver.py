#!/usr/bin/env python3
"""A stand-in solver whose extremes follow an exactly known distribution, for scoring estimators.

    stand_in_solver.py WIND_SPEED HS TP STATE SEED TRANSIENT DURATION OUT.csv

Every 30 s each channel has one independent peak, base + spread * E**(1/shape) with E a unit
exponential, and one mirrored trough. The transient holds a start-up spike that must be discarded.
It is no turbine model. known_problems.py integrates the same distribution over a site.
"""

import math
import random
import sys

BLOCK_S = 30.0
SHAPES = {"blade": 1.5, "tower": 2.0, "mudline": 1.0, "shear": 2.0}


def distribution(u, hs, tp, operating, exp=math.exp):
    """Return {channel: (base, spread)}. With exp=numpy.exp it takes arrays."""
    if operating:
        thrust = (1 - exp(-((u / 8.5) ** 3))) * (0.70 + 0.30 * exp(-(((u - 12.5) / 6) ** 2)))
        gust = 0.02 + 0.0026 * u * (1 + 0.35 * exp(-(((u - 15) / 3) ** 2)))
    else:
        thrust = 0.22 * (u / 35) ** 2
        gust = 0.001 + 0.018 * (u / 35) ** 2
    resonance = (0.4 if operating else 1.6) * exp(-(((tp - 4.5) / 2) ** 2))
    wave = hs / 10 * (1 + resonance) * (12 / (tp + 2)) ** 0.5
    return {
        "blade": (0.3 + 9 * thrust, 20 * gust + (0.004 * u**2 if operating else 0)),
        "tower": (1 + 75 * thrust, 150 * gust + 2 * wave),
        "mudline": (1 + 85 * thrust + 25 * wave, ((75 * gust) ** 2 + (4 * wave) ** 2) ** 0.5),
        "shear": (0.05 + 0.7 * thrust, ((1.5 * gust) ** 2 + (1.9 * wave) ** 2) ** 0.5),
    }


def main(u, hs, tp, state, seed, transient, duration, out):
    channels = distribution(float(u), float(hs), float(tp), state == "operating")
    draw = random.Random(f"{u} {hs} {tp} {state} {seed}")
    start, step = float(transient), BLOCK_S / 2
    rows = ["Time," + ",".join(channels)]
    if start > 0:
        rows.append("0," + ",".join(f"{10 * (b + s):.6g}" for b, s in channels.values()))
    for i in range(round(float(duration) / step) + 1):
        sign = 1 if i % 2 else -1
        values = (b + sign * s * draw.expovariate(1) ** (1 / SHAPES[name]) for name, (b, s) in channels.items())
        rows.append(f"{start + i * step:g}," + ",".join(f"{v:.6g}" for v in values))
    with open(out, "w") as file:
        file.write("\n".join(rows) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 9:
        sys.exit(__doc__)
    main(*sys.argv[1:])
