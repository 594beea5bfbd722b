# Li, Gao and Moan (2016): the plain contour misses the loads of an operating turbine, and an inner contour finds them.
# docs/papers.md says what this study shows.
name: li-2016
site: {like: site15, tp_limits: null}  # as published, without limits
turbine: {hub_height: 90, shear: 0.1, cut_in: 3, rated: 11.4, cut_out: 25}
solver: {kind: builtin}
simulation: {duration: 600, turbulence: 0.15, stretching: wheeler}
responses:
  blade flap: {channel: RootMyb1, unit: MN-m}
  tower base: {channel: TwrBsMyt, unit: MN-m}
  mudline moment: {channel: -ReactMYss, unit: MN-m}
  mudline shear: {channel: -ReactFXss, unit: MN}
return_periods: [50]
# recipe: published   # the paper's Gumbel fits by least squares, from the same runs where it can
methods:
  # The paper's 4,500 bins, less those too rare to matter. It ran 90 seeds.
  flta: &bins {wind_speed: [2, 50, 2], hs: [1, 15, 1], tp: [2, 24, 2], seeds: 10}
  superposition: *bins
  ecm: {fractile: 0.9}
  mecm: {form: two-step, seeds: 90}
  slta: {selection: neighbours, bins: 18}
