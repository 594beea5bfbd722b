name: settings
site: site15
turbine: {hub_height: 90, cut_in: 3, rated: 11.4, cut_out: 25}
solver:
  kind: command
  inputs: [sine.awk]
  run: [awk, -v, "wind={{ wind_speed + current }}", -v, "hs={{ hs }}", -v, "seed={{ wave_seed }}", -f, sine.awk]
  output: out.csv
simulation: {duration: 60, transient: 12, current: 0}
responses:
  load: {channel: load, unit: N, wohler_exponent: 4}
fit: gumbel
methods:
  cases:
    conditions: [{wind_speed: 12, hs: 2, tp: 8}, {wind_speed: 12, hs: 2, tp: 8, current: 1.5}]
    seeds: 3
