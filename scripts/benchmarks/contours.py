"""Time windtail's 50-year contours against virocon's, on site 14 with Tp given Hs, which both can hold.

python -m scripts.benchmarks.contours
"""

import time
from collections.abc import Callable
from functools import partial

from tests.support.virocon_site import shared_climate, virocon_model
from windtail.metocean.contours import contour, exceedance, wind_hs_contour


def cpu_seconds(work: Callable[[], object]) -> float:
    """The mean over a third of a second, after one call that pays for imports."""
    work()
    start, calls = time.process_time(), 0
    while calls == 0 or time.process_time() - start < 0.3:
        work()
        calls += 1
    return (time.process_time() - start) / calls


def main() -> dict[str, float]:
    """Prints each case, and returns how many times faster windtail is."""
    from virocon import IFORMContour

    climate, ratios = shared_climate(), {}
    for dimensions, count, ours in ((2, 360, wind_hs_contour), (3, 200, contour)):
        own = cpu_seconds(partial(ours, climate, 50, count))
        peer = cpu_seconds(partial(IFORMContour, virocon_model(dimensions), exceedance(50), count))
        case = f"contour of {count} points in {dimensions} variables"
        ratios[case] = peer / own
        print(f"{case}: windtail {own * 1e3:.2f} ms, virocon {peer * 1e3:.2f} ms, {peer / own:.1f} times faster")
    return ratios


if __name__ == "__main__":
    main()
