"""A `command` solver whose load is the wave elevation plus a tenth of the wind at the grid's middle.

    weather_solver.py WIND_FILE WAVE_FILE END

It counts its calls, and crashes when the load passes a limit. Its orders are outside the study's inputs.
"""

import json
import os
import struct
import sys
import time
from array import array
from pathlib import Path

control = Path(os.environ["PROBE_CONTROL"])
wind, waves = Path(sys.argv[1]).read_bytes(), Path(sys.argv[2]).read_text().splitlines()[1:]
_, up, across, tower, _, _, _, step, _, _, _, slope, offset, *_, letters = struct.unpack_from("<h4i12fi", wind)
hub = array("h", wind[70 + letters :])[3 * (up * across // 2) :: 3 * (up * across + tower)]
rows = [tuple(map(float, line.split())) for line in waves[: 10 * int(sys.argv[3]) + 1 : 5]]
rows = [(t, elevation, (hub[int(t / step)] - offset) / slope) for t, elevation in rows]
with (control / "calls").open("a") as calls:
    calls.write(f"{rows[-1]}\n")
while (control / "hold").exists():
    time.sleep(0.05)
if max(elevation + speed / 10 for _, elevation, speed in rows) > json.loads((control / "faults.json").read_text()).get(
    "limit", 1e9
):
    sys.exit("the blade hit the tower")
lines = [f"{t},{elevation},{speed},{elevation + speed / 10}" for t, elevation, speed in rows]
Path("out.csv").write_text("\n".join(["Time,Wave1Elev (m),Wind1VelX (m/s),load (kN)", *lines]) + "\n")
