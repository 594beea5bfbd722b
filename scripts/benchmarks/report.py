"""The report's time and size with all ten methods.

python -m scripts.benchmarks.report [RESPONSES [SITES]]
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from tests.support.in_memory import TURBINE
from tests.support.synthetic_results import ALL_METHODS, synthetic_results, with_responses
from windtail.report.page import write_page


def main(responses: int = 30, sites: int = 1) -> None:
    one = synthetic_results(ALL_METHODS, turbine=TURBINE | {"availability": 0.95}, return_periods=[1, 50])
    results = with_responses(one, [f"response {number}" for number in range(responses)])
    analyses = [replace(analysis, site=f"site {number}") for number in range(sites) for analysis in results.analyses]
    results = replace(results, analyses=analyses)
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        write_page(results, Path(folder))
        seconds = time.process_time() - start
        page, figures = Path(folder, "report.html").read_bytes(), len(list(Path(folder, "figures").iterdir()))
    print(f"{responses} responses at {sites} site(s): {len(page) / 1e6:.1f} MB in {seconds:.1f} CPU s")
    print(f"{figures} figures at {1000 * seconds / figures:.0f} ms each, {page.count(b'<img')} of them in the page")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
