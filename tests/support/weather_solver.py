"""A `command` solver whose load is the wave elevation plus a tenth of the wind at the grid's middle.

    weather_solver.py WIND_FILE WAVE_FILE END

It counts its calls, and crashes when the load passes a limit. Its orders are outside the study's inputs.
The tests start it a thousand times, so it does without pathlib, and without json where it can.
"""

import os
import struct
import sys
import time
from array import array

control, limit = os.environ["PROBE_CONTROL"], 1e9
with open(sys.argv[1], "rb") as wind_file, open(sys.argv[2]) as wave_file, open(f"{control}/faults.json") as faults:
    wind, waves, orders = wind_file.read(), wave_file.read().splitlines()[1:], faults.read()
if orders != "{}":
    import json

    limit = json.loads(orders)["limit"]
_, up, across, tower, _, _, _, step, _, _, _, slope, offset, *_, letters = struct.unpack_from("<h4i12fi", wind)
hub = array("h", wind[70 + letters :])[3 * (up * across // 2) :: 3 * (up * across + tower)]
rows = [tuple(map(float, line.split())) for line in waves[: 10 * int(sys.argv[3]) + 1 : 5]]
rows = [(t, elevation, (hub[int(t / step)] - offset) / slope) for t, elevation in rows]
with open(f"{control}/calls", "a") as calls:
    calls.write(f"{rows[-1]}\n")
while os.path.exists(f"{control}/hold"):
    time.sleep(0.05)
if max(elevation + speed / 10 for _, elevation, speed in rows) > limit:
    sys.exit("the blade hit the tower")
lines = [f"{t},{elevation},{speed},{elevation + speed / 10}" for t, elevation, speed in rows]
with open("out.csv", "w") as output:
    output.write("\n".join(["Time,Wave1Elev (m),Wind1VelX (m/s),load (kN)", *lines]) + "\n")
