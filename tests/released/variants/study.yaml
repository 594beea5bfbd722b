name: variants
site: site15
turbine: {hub_height: 90, cut_in: 3, rated: 11.4, cut_out: 25}
solver:
  kind: command
  inputs: [turbine.awk]
  variables: {gain: 1}
  run:
    [awk, -v, "end={{ end }}", -v, "wind={{ wind_speed }}", -v, "hs={{ hs }}", -v, "gain={{ gain }}",
     -v, "wind_seed={{ wind_seed }}", -v, "wave_seed={{ wave_seed }}", -f, turbine.awk]
  output: out.csv
simulation: {duration: 60, transient: 12}
responses:
  load: {channel: load}
fit: gumbel
methods:
  ecm: {points: 6, screening_seeds: 2, refinements: 0, seeds: 4}
variants:
  slender: {}
  wide: {solver: {variables: {gain: 8}}}
comparison: {seeds: 6}
