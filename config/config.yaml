# The demo: the NREL 5 MW on a monopile in the central North Sea, with the built-in screening model.
# Every key is explained in docs/study-reference.md.
name: demo
site: site15
turbine: {hub_height: 90, shear: 0.1, cut_in: 3, rated: 11.4, cut_out: 25}
solver: {kind: builtin}
simulation: {duration: 600, transient: 60, turbulence: 0.15}
responses:
  blade flap: {channel: RootMyb1, unit: MN-m, wohler_exponent: 10}
  tower base: {channel: TwrBsMyt, unit: MN-m, wohler_exponent: 4}
  mudline moment: {channel: -ReactMYss, unit: MN-m, wohler_exponent: 4}
  mudline shear: {channel: -ReactFXss, unit: MN}
return_periods: [50]
methods:
  subset: {budget: 300}
  # Each axis is [first centre, last centre, step].
  flta: {wind_speed: [2, 44, 2], hs: [1, 14, 1], tp: [2, 24, 2], seeds: 5}
  ecm: {fractile: 0.9}
  mecm: {}
  slta: {}
  adaptive: {budget: 1000, tolerance: 0}
