name: imports
site: site15
turbine: {hub_height: 90, cut_in: 3, rated: 11.4, cut_out: 25}
solver:
  kind: command
  inputs: [turbine.awk]
  run:
    [awk, -v, "wind={{ wind_speed }}", -v, "hs={{ hs }}", -v, "seed={{ wave_seed }}",
     -v, "yaw={{ yaw_error }}", -v, "current={{ current }}", -f, turbine.awk]
  output: out.csv
  mixed_builds: true  # the failed runs are tried again, by whichever awk is installed
simulation: {duration: 60, transient: 12, yaw_error: 0, current: 0}
responses:
  load: {channel: load}
fit: gumbel
methods:
  cases:
    conditions:
      - {wind_speed: 12, hs: 2, tp: 8}
      - {wind_speed: 12, hs: 2, tp: 8, yaw_error: -8, current: 1.5}
      - {wind_speed: 30, hs: 7, tp: 11, wind_seed: 101, wave_seed: 202}
      - {wind_speed: 30, hs: 7, tp: 11, current: 2.5}
    seeds: 3
execution: {allow_failed: true, attempts: 1}
