"""A stand-in for OpenFAST whose error and cost follow from its step, by laws that tests know.

The load swings by 50 (1 + STEP_ERROR DT^2) about 100. A step costs 1 ms, and a start 2 s.
"""

import math
import os
import re
import struct
import sys
import time
import zlib
from pathlib import Path

if sys.argv[1] == "-v":
    sys.exit(print(" OpenFAST-v5.0.0"))
deck = dict(reversed(pair) for pair in re.findall(r'(?m)^\s*"?([^\s"]+)"?\s+(\w+)', Path(sys.argv[1]).read_text()))
step, end = float(deck["DT"]), float(deck["TMax"])
interval = step if deck["DT_Out"] == "default" else float(deck["DT_Out"])
with open(os.environ["STEP_CALLS"], "a") as calls:
    print(os.getpid(), step, zlib.crc32(Path("wind.bts").read_bytes()), file=calls)
time.sleep(float(os.environ.get("STEP_SLEEP", 0)))
if step >= float(os.environ.get("STEP_ABORTS", "inf")) or abs(math.remainder(interval, step)) > 1e-12:
    sys.exit("Tower strike.\n\nOpenFAST encountered an error at simulation time 1.5\n\n Aborting OpenFAST.")
if step >= float(os.environ.get("STEP_WARNS", "inf")):
    print(f" Time: 0 of 40 seconds.\nFailed to converge in 6 iterations on step {int(end / step)}")

swing = 50 * (1 + float(os.environ["STEP_ERROR"]) * step**2)
gust = 1 if step < float(os.environ.get("STEP_OTHER_WIND", "inf")) else -1
times = [n * interval for n in range(round(end / interval) + 1)]
values = [value for t in times for value in (100 + swing * math.sin(7 * t), 10 + gust * math.sin(t))]
labels = "".join(text.ljust(10) for text in ("Time", "TwrBsMyt", "Wind1VelX", "(s)", "(kN-m)", "(m/s)"))
head = struct.pack("<hiiddi", 3, 2, len(times), 0, interval, 0)
Path("main.outb").write_bytes(head + labels.encode() + struct.pack(f"<{len(values)}d", *values))
stepping = 1e-3 * end / step
print(f"Total CPU Time: {(2 + stepping) / 60} minutes\nSimulation CPU Time: {stepping} seconds")
