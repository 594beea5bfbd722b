# The model is that of `windtail example oc3-monopile`.
name: openfast
site: site15
turbine: {hub_height: 90, cut_in: 3, rated: 11.4, cut_out: 25}
solver:
  kind: openfast
  model: model/OC3-Monopile.fst
  version: 5.0.0
  wind_grid: {points: 7, time_step: 0.2}
  output_step: 0.2
simulation: {duration: 8, transient: 2, turbulence: B}
responses:
  tower base: {channel: TwrBsMyt, unit: MN-m}
methods:
  cases:
    conditions: [{wind_speed: 12, hs: 2, tp: 8}, {wind_speed: 30, hs: 7, tp: 11, yaw_error: 8}]
    seeds: 1
